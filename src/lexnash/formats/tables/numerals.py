"""Numbers as people type them: with a decimal comma, separated thousands, or a currency sign."""

import re
from collections.abc import Iterable

from lexnash.errors import InputError, quoted
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.tables.words import PLAIN_FORMS
from lexnash.model import numbers
from lexnash.model.numbers import Numeral, Rational, Scientific

_DRESSING = re.compile(r"^[$€£¥₹']\s?|\s?[$€£¥₹]$|\s?(?:points?|pts?)$|(?<=\d)[ \xa0\u202f'](?=\d{3}(?!\d))")
_SHAPE = re.compile(r"[+-]?(?:(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?(?: ?%)?|\d+ ?/ ?\d+)", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}


def _is_plain(cell: str) -> bool:
    return cell.isascii() and cell.replace(".", "", 1).isdigit() and cell[-1] != "."


def _bare(cell: str) -> str:
    return cell if _is_plain(cell) else _DRESSING.sub("", cell.translate(PLAIN_FORMS))


def is_numeral(cell: str) -> bool:
    return _is_plain(cell) or _SHAPE.fullmatch(_bare(cell)) is not None


class Numerals:
    """Reads the numbers of one table, whose cells must agree on the decimal mark."""

    def __init__(self, cells: Iterable[str], separator: str, decimal: str | None) -> None:
        self.mark = {"point": ".", "comma": ","}.get(decimal or "")
        self._is_given = self.mark is not None
        self._separator = separator
        shown = set()
        for cell in () if self._is_given else cells:
            if ("." in cell or "," in cell) and not isinstance(cell, Numeral) and is_numeral(cell):
                text = _bare(cell).rstrip(" %")
                last = max(".,", key=text.rfind)
                if not _GROUPED[last].fullmatch(text):
                    shown.add(last)
                elif text.count(last) > 1:
                    shown.add(_other(last))
        self._shown = shown
        if len(shown) == 1:
            self.mark = shown.pop()

    def read(self, cell: str) -> Scientific | Rational:
        if isinstance(cell, Numeral) or not is_numeral(cell):
            return numbers.parse(cell)
        text = _bare(cell)
        is_percent, text = text.endswith("%"), text.rstrip(" %")
        if "." in text or "," in text:
            text = self._with_point(cell, text)
        value = numbers.parse(text)
        return numbers.expand(value) / 100 if is_percent else value

    def _with_point(self, cell: str, text: str) -> str:
        last = max(".,", key=text.rfind)
        mark = self.mark
        if mark is None:
            is_usual = last == "." and self._separator != ";" and not self._shown
            if _GROUPED[last].fullmatch(text) and not is_usual:
                large, small = text.replace(last, ""), int(text.split(last)[0]) + 1
                raise Doubt(
                    f"{quoted(cell)} could be {large} or a number below {small}.",
                    *(Remedy(f"decimals follow a {own}", {"decimal": own}) for own in ("point", "comma")),
                )
            mark = last
        whole, _, fraction = text.partition(mark)
        if _other(mark) in whole and not _GROUPED[_other(mark)].fullmatch(whole):
            raise InputError(f"{quoted(cell)} is not a number with a decimal {'point' if mark == '.' else 'comma'}.")
        return whole.replace(_other(mark), "") + ("." + fraction if mark in text else "")


def _other(mark: str) -> str:
    return "," if mark == "." else "."
