"""How many may hold each good, how many must, and which goods may close."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lexnash.errors import counted, listing
from lexnash.model.names import is_list
from lexnash.model.rows import NO_TERMS, Row
from lexnash.model.rules.rule import Allocation, Rule, breach, by_count, read_counts, read_flag, written_counts
from lexnash.model.rules.sizes import Sizes
from lexnash.model.words import Words, about_counts


class Supply(Rule):
    keys = ("copies", "min_copies", "optional")

    def read(self, spec: Mapping[str, Any]) -> None:
        goods = self.scope.goods
        self.copies = read_counts(spec.get("copies"), "copies", goods, 1)
        self.min_copies = read_counts(spec.get("min_copies"), "min_copies", goods, 0)
        self.optional = np.zeros(len(goods), dtype=bool)
        if is_list(optional := spec.get("optional")) or isinstance(optional, set | frozenset):
            self.optional[goods.distinct(optional, "optional")] = True
        else:
            self.optional[:] = read_flag(optional, "optional", ", or a list of goods")
        #: For each good its number if it may be closed, which is its switch, and otherwise None.
        self.switches = [g if may else None for g, may in enumerate((self.optional | (self.copies == 0)).tolist())]

    def written(self) -> dict[str, Any]:
        optional = list(map(self.good, np.flatnonzero(self.optional).tolist()))
        return {
            "copies": written_counts(self.copies, self.scope.goods, 1),
            "min_copies": written_counts(self.min_copies, self.scope.goods, 0),
            "optional": True if optional and self.optional.all() else optional,
        }

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        if key == "optional":
            some = listing(list(map(self.good, np.flatnonzero(self.optional).tolist())))
            yield f"{f'Any {words.good}' if self.optional.all() else some} may be closed."
        elif key == "copies":
            counts = by_count(self.copies, self.scope.goods, parts)
            yield from about_counts(counts, len(self.copies), words.good, "has", "have", lambda n: counted(n, "place"))
        else:
            counts, noun = by_count(self.min_copies, self.scope.goods, parts), "open " * bool(self.optional.any())
            counts.pop(0, None)
            size = words.people if self.scope.rule(Sizes).of_agents is None else lambda n: f"{n:,} places taken"
            yield from about_counts(
                counts, len(self.copies), noun + words.good, "needs at least", "need at least", size
            )

    def rows(self) -> Iterator[Row]:
        row, counted_goods = self.scope.rule(Sizes).row, self.scope.counted
        for good, (least, most) in enumerate(zip(self.min_copies.tolist(), self.copies.tolist())):
            switch = good if good in counted_goods else self.switches[good]
            yield row({good: 1}, max(least, int(counted_goods.get(good, 0))), most, ("copies", good), switch)
        for good in counted_goods:
            if self.min_copies[good] and self.switches[good] is None:
                yield Row(NO_TERMS, NO_TERMS, 1, switches={good: 1}, origin=("copies", good))

    def is_closed(self, good: int, allocation: Allocation) -> bool:
        return self.switches[good] is not None and not allocation.holders[good]

    def overdrawn(self, allocation: Allocation) -> Iterator[str]:
        for good, count in allocation.holders.items():
            if count > self.copies[good]:
                takers = listing([self.agent(a) for a, own in enumerate(allocation.bundles) if good in own])
                copies = counted(self.copies.item(good), "copy", "copies")
                takers += f", who take up {count:,}" * (self.scope.rule(Sizes).of_agents is not None)
                text = f"{self.good(good)} goes to {takers}, but copies gives it {copies}"
                yield breach(text, "copies", self.good(good), self.good(good), count)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        yield from self.overdrawn(allocation)
        for good in np.flatnonzero(self.min_copies).tolist():
            if (held := allocation.holders[good]) < self.min_copies[good] and not self.is_closed(good, allocation):
                holders = counted(self.min_copies.item(good), "holder")
                text = f"min_copies gives {self.good(good)} at least {holders}, not {held}"
                yield breach(text, "min_copies", self.good(good), self.good(good), held)
