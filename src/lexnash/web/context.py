"""What the routes of one server share."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from lexnash.web.access import Organiser
from lexnash.web.jobs import Jobs
from lexnash.web.polls import Polls
from lexnash.web.uploads import Uploads


@dataclass
class Site:
    """`url` is the address that people are given, if it is not the one that the organiser uses."""

    organiser: Organiser
    polls: Polls
    jobs: Jobs
    uploads: Uploads
    url: str | None

    def delete(self, poll: str) -> bool:
        """Returns whether its data is overwritten already."""
        self.jobs.stop(poll)
        self.uploads.forget(poll)
        return self.polls.delete(poll)


async def _site(request: Request) -> Site:
    return request.app.state.site


OurSite = Annotated[Site, Depends(_site)]
