"""What the routes of one server share."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from lexnash.web.access import Organiser
from lexnash.web.jobs import Jobs
from lexnash.web.polls import Polls


@dataclass
class Site:
    """`url` is the address that people are given, if it is not the one that the organiser uses."""

    organiser: Organiser
    polls: Polls
    jobs: Jobs
    url: str | None


async def _site(request: Request) -> Site:
    return request.app.state.site


OurSite = Annotated[Site, Depends(_site)]
