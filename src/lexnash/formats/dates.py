"""Dates and times as forms and spreadsheets write them."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta

from lexnash.formats.tables import words

#: Each order of a date's numbers → the places of the year, the month and the day.
ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}

_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_MONTH = re.compile(rf"(?<![a-z])(?:{'|'.join(f'({own})' for own in _MONTHS)})[a-z]{{0,7}}(?![a-z])")
_TIME = re.compile(
    r"(?<!\d)(\d\d?)(?: ?[:h時时] ?(\d\d)(?:[:分](\d\d)(?:[.,](\d{1,9}))?)?|"
    r"(?:(?<=[^.] \d)|(?<=[^.] \d\d))\.(\d\d)(?:\.(\d\d))?(?=$| ?[a-z]))(?!\d)"
)
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?$")
#: Hours ahead of UTC. They matter when the clocks change while a form is open.
_ZONES = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "bst": 1, "wesz": 1}
_ZONES |= {"west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}
_ZONES |= {"nzst": 12, "nzdt": 13}
_NUMBERS = re.compile(r"(?:[^\W\d]{2,10}[.,]{0,2} )?(\d{1,4})([-/.年년]) ?(\d\d?)[-/.月월] ?(\d{1,4})\D{0,16}")
_LONGEST = 60

Moments = dict[str, datetime]


def readings(texts: Collection[str]) -> dict[str, Moments]:
    """For each of ORDERS under which every text is a date or a time of day, what they are."""
    parsed = {}
    for text in texts:
        if (parts := _parts(text)) is None:
            return {}
        parsed[text] = parts
    if len({numbers is None for numbers, _, _ in parsed.values()}) != 1:
        return {}
    found = {}
    for order in ORDERS:
        try:
            found[order] = {text: _day(own, fixed or order) + time for text, (own, fixed, time) in parsed.items()}
        except (ValueError, OverflowError):
            continue
    # 24/12/03 may begin with its year, but that is rare, and so is believed only if it keeps the dates closer.
    spans = {order: max(own.values()) - min(own.values()) for order, own in found.items()}
    if "year-first" in found and any(span <= spans["year-first"] for key, span in spans.items() if key != "year-first"):
        del found["year-first"]
    return found


def is_date(text: str) -> bool:
    return bool(readings([text]))


def _day(numbers: list[str] | None, order: str) -> datetime:
    if numbers is None:
        return datetime(2000, 1, 1)
    year, month, day = (numbers[place] for place in ORDERS[order])
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 50 else 1900
    return datetime(century + int(year), int(month), int(day))


def _parts(text: str) -> tuple[list[str] | None, str | None, timedelta] | None:
    """The numbers of the date, their order if the text shows it, and the time of day."""
    if len(text) > _LONGEST:
        return None
    date, time = words.plain(words.fold(text)), timedelta()
    if clock := _TIME.search(date):
        hour, minute, second, fraction = [*(part for part in clock.groups() if part), "0", "0"][:4]
        if int(hour) > 24 or int(minute) > 59:
            return None
        is_late, hours = words.AFTERNOON.search(date) is not None, int(hour)
        hours = hours % 12 + 12 * is_late if is_late or words.MORNING.search(date) else hours
        time = timedelta(hours=hours, minutes=int(minute), seconds=float(f"{second}.{fraction}"))
        date, rest = date[: clock.start()].strip(), date[clock.end() :]
        if offset := _OFFSET.search(rest):
            time -= int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        else:
            time -= timedelta(hours=_ZONES.get(rest.rpartition(" ")[2], 0))
            date = f"{date} {rest}" if re.search(r"\d", rest) else date
        if not re.search(r"\d", date):
            return (None, None, time) if len(date) < 3 else None
    if found := _NUMBERS.fullmatch(date):
        is_dotted = found[2] == "." and len(found[4]) == 4  # no country puts the month first with dots
        order = "year-first" if len(found[1]) == 4 else "day-first" if is_dotted else None
        return [found[1], found[3], found[4]], order, time
    months, numbers = list(_MONTH.finditer(date)), re.findall(r"\d+", date)
    if not months or len(numbers) != 2:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return [year, str(months[-1].lastindex), day], "year-first", time  # "mardi" and "martes" come before the month
