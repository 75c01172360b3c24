"""One quota, as it is read and written."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from lexnash import limits
from lexnash.errors import InputError, quoted
from lexnash.model import numbers
from lexnash.model.names import as_name, check_keys
from lexnash.model.numbers import Rational
from lexnash.model.rules.rule import NO_LIMIT, Scope, read_flag
from lexnash.model.rules.selection import Selection

_LIMITS = ("min", "max", "min_share", "max_share")
_KEYS = ("name", "agents", "goods", "agents_by", "goods_by", "each", "sum", *_LIMITS, "or_none")


class Quota:
    """A limit is None where there is none. `amounts` has the numbers of the column `summed`, by agent or by good."""

    def __init__(self, entry: Any, count: int, scope: Scope) -> None:
        self.place, place = count - 1, f"quotas, entry {count}"
        if isinstance(entry, Mapping):
            check_keys(entry, _KEYS, f"{place}: ")
            entry = {key: value for key, value in entry.items() if value is not None}
        if not isinstance(entry, Mapping) or entry.keys().isdisjoint(_LIMITS):
            raise InputError(f'{place}: expected an object with "min", "max", "min_share" or "max_share".')
        self.name = as_name(entry.get("name", f"quota {count}"), place)
        place = f"quota {quoted(self.name)}" if "name" in entry else place
        self.each = entry.get("each")
        if self.each not in (None, "agent", "good"):
            raise InputError(f'{place}: "each" is "agent" or "good", not {quoted(self.each)}.')
        self.agents, self.goods = (Selection(entry, kind, scope, place) for kind in ("agents", "goods"))
        self._facts = scope.facts
        self.summed = scope.facts.column(entry["sum"], f"{place}, sum") if "sum" in entry else None
        self.amounts: dict[int, Rational] = {}
        if self.summed is not None:
            number_of = getattr(scope, self.summed.kind).numbers
            self.amounts = {number_of[name]: amount for name, amount in self.summed.numbers(place).items()}
            _check_digits(list(self.amounts.values()), f"{place}: the numbers of {quoted(self.summed.name)}")
        self.least, self.most = (self._limit(entry.get(key), key, place) for key in _LIMITS[:2])
        self.least_share, self.most_share = (_share(entry.get(key), f"{key} of {place}") for key in _LIMITS[2:])
        if self.has_share and self.each == "agent":
            raise InputError(f'{place}: a share is a part of all agents, so it does not go with "each": "agent".')
        self.or_none = read_flag(entry.get("or_none"), f"or_none of {place}")

    def _limit(self, raw: object, key: str, place: str) -> Rational | None:
        if raw is None:
            return None
        if self.summed is not None:
            return numbers.rational(raw, f"{key} of {place}")
        count = numbers.whole_number(raw, f"{key} of {place}")
        return None if count == (0 if key == "min" else NO_LIMIT) else count

    @cached_property
    def meaning(self) -> str | None:
        return self._facts.meaning(self.name, self.goods.listed or [])

    @property
    def has_share(self) -> bool:
        return self.least_share is not None or self.most_share is not None

    @property
    def title(self) -> str:
        return f"the quota {quoted(self.name)}"

    def amount(self, kind: str, number: int) -> Rational:
        """An agent's or a good's factor in what a pair counts as, sizes aside."""
        return self.amounts.get(number, 0) if self.summed is not None and self.summed.kind == kind else 1

    def is_kept_by(self, count: Rational, total: Rational = 0) -> bool:
        """`total` is the same count over all agents."""
        lows = (self.least, None if self.least_share is None else self.least_share * total)
        highs = (self.most, None if self.most_share is None else self.most_share * total)
        is_within = all(count >= low for low in lows if low is not None)
        return (is_within and all(count <= high for high in highs if high is not None)) or (self.or_none and not count)

    def written(self) -> dict[str, Any]:
        values = (self.least, self.most, self.least_share, self.most_share)
        given = {key: numbers.written(value) for key, value in zip(_LIMITS, values) if value is not None}
        entry = {"name": self.name, **self.agents.written(), **self.goods.written(), "each": self.each}
        entry |= {"sum": self.summed and self.summed.name, **(given or {"min": 0}), "or_none": self.or_none or None}
        return {key: value for key, value in entry.items() if value is not None}


def _share(raw: object, place: str) -> Rational | None:
    if raw is None:
        return None
    is_per_cent = type(raw) is str and raw.rstrip().endswith("%")
    share = numbers.rational(str(raw).rstrip(" %"), place) / 100 if is_per_cent else numbers.rational(raw, place)
    if not 0 <= share <= 1:
        hint = f" Did you mean {numbers.decimal_text(share / 100)}?" * (1 < share <= 100 and not is_per_cent)
        raise InputError(f'{place}: {quoted(raw)} is not a share. Give one from 0 to 1, as 0.25 or "1/3".{hint}')
    _check_digits([share, mpq(1)], f"{place}: a share and the whole")
    return share


def _check_digits(values: list[Rational], what: str) -> None:
    if any(values) and max(map(abs, values)) / numbers.common_step(filter(None, values)) > 10**limits.SUM_DIGITS:
        raise InputError(f"{what} need over {limits.SUM_DIGITS} digits when written side by side. Round them.")
