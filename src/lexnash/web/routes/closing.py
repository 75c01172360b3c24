"""The fields of a closing time."""

import functools
import sqlite3
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from lexnash.errors import InputError
from lexnash.web.workspace.blanks import Fields
from lexnash.web.workspace.pasting import Question


@functools.cache
def zones() -> list[str]:
    return sorted(
        zone for zone in available_timezones() if zone == "UTC" or ("/" in zone and not zone.startswith("Etc"))
    )


def fields_of(poll: sqlite3.Row) -> dict[str, Any]:
    return {"time": (poll["closes"] or "")[:16], "zone": poll["zone"] or "", "zones": zones()}


def moment_from(fields: Fields) -> datetime | None:
    if not fields.text("time"):
        return None
    if fields.text("zone") not in zones():
        raise InputError("Choose a time zone.")
    try:
        moment = datetime.strptime(fields.text("time")[:16], "%Y-%m-%dT%H:%M").replace(
            tzinfo=ZoneInfo(fields.text("zone"))
        )
        is_real = moment.astimezone(UTC).astimezone(moment.tzinfo).replace(fold=0) == moment
    except (ValueError, OverflowError):
        raise InputError("Give a day and a time.") from None
    if not is_real:
        raise InputError("There is no such time on that day, because the clocks go forward. Choose another.")
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        if fields.text("fold") not in ("0", "1"):
            raise Question(
                "That time comes twice, because the clocks go back.", "fold", {"0": "The first", "1": "The second"}
            )
        moment = moment.replace(fold=int(fields.text("fold")))
    if moment <= datetime.now(UTC):
        raise InputError("That time has passed. To close at once, press “Close now”.")
    return moment
