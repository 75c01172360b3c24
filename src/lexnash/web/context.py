"""What the routes of one server share."""

from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from lexnash.web import caps
from lexnash.web.access import Guesses, RateLimit
from lexnash.web.desk import Desk
from lexnash.web.jobs import Jobs
from lexnash.web.keyring import Keyring
from lexnash.web.mail import Mailer, Smtp
from lexnash.web.storage.ballots import Ballots
from lexnash.web.storage.boards import Boards
from lexnash.web.storage.polls import Polls
from lexnash.web.storage.rankers import Rankers
from lexnash.web.storage.sessions import Sessions
from lexnash.web.storage.store import Store
from lexnash.web.uploads import Uploads


class Site:
    """`url` is the address that people are given, if it is not the one that the organiser uses."""

    def __init__(self, data: Path, key: str = "", url: str | None = None, smtp: Smtp | None = None) -> None:
        self.store, self.url = Store(data), url
        self.keyring = Keyring(data, key)
        self.sessions, self.ballots = Sessions(self.store, self.keyring), Ballots(self.store, self.keyring)
        self.rankers = Rankers(self.store, self.keyring)
        self.polls = Polls(self.store, self.ballots, self.rankers)
        self.boards = Boards(self.polls)
        self.desk = Desk(self.polls, self.boards)
        self.jobs, self.uploads = Jobs(self.polls, self.boards, self.desk), Uploads(self.polls, self.desk)
        self.mailer = smtp and Mailer(smtp, self.ballots)
        self.guesses, self.ballot_rate = Guesses(), RateLimit(*caps.BALLOT_RATE)

    def delete(self, poll: str) -> bool:
        """Returns whether its data is overwritten already."""
        self.jobs.stop(poll)
        self.desk.forget(poll)
        if self.mailer:
            self.mailer.forget(poll)
        return self.polls.delete(poll)

    def close(self) -> bool:
        """Returns whether the database's one file now holds everything."""
        for part in filter(None, (self.mailer, self.desk, self.jobs)):
            part.close()  # type: ignore[attr-defined]
        return self.store.close()


async def _site(request: Request) -> Site:
    return request.app.state.site


OurSite = Annotated[Site, Depends(_site)]
