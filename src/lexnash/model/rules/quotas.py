"""Limits on the pairs among some agents and goods: in all, or for each of either."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lexnash.errors import InputError, counted, quoted
from lexnash.model.names import as_list, as_name, check_keys
from lexnash.model.numbers import whole_number
from lexnash.model.rows import Row, ones
from lexnash.model.rules.rule import NO_LIMIT, Allocation, Rule, limit
from lexnash.model.rules.supply import Supply


@dataclass(frozen=True)
class Quota:
    """None stands for all agents or goods."""

    name: str
    agents: frozenset[int] | None
    goods: tuple[int, ...] | None
    each: str | None
    least: int
    most: int

    @property
    def title(self) -> str:
        return f"the quota {quoted(self.name)}"

    @property
    def limits(self) -> str:
        if self.most == NO_LIMIT or not self.least:
            return f"at least {self.least}" if self.least else f"at most {self.most}"
        return f"exactly {self.most}" if self.least == self.most else f"from {self.least} to {self.most}"

    def among(self, goods: Collection[int]) -> Collection[int]:
        return goods if self.goods is None else self._good_set.intersection(goods)

    @cached_property
    def _good_set(self) -> frozenset[int]:
        return frozenset(self.goods or ())


class Quotas(Rule):
    keys = ("quotas",)

    def read(self, spec: Mapping[str, Any]) -> None:
        entries = as_list([] if spec.get("quotas") is None else spec["quotas"], "quotas", "objects")
        self.quotas = [self._read_one(entry, count) for count, entry in enumerate(entries, 1)]
        self._for_each_agent = [quota for quota in self.quotas if quota.each == "agent"]

    def _read_one(self, entry: Any, count: int) -> Quota:
        place = f"quotas, entry {count}"
        if isinstance(entry, Mapping):
            check_keys(entry, ("name", "agents", "goods", "each", "min", "max"), f"{place}: ")
            entry = {key: value for key, value in entry.items() if value is not None}
        if not isinstance(entry, Mapping) or not {"min", "max"} & set(entry):
            raise InputError(f'{place}: expected an object with "min", "max" or both.')
        name = as_name(entry.get("name", f"quota {count}"), place)
        place = f"quota {quoted(name)}"
        if entry.get("each") not in (None, "agent", "good"):
            raise InputError(f'{place}: "each" is "agent" or "good", not {quoted(entry["each"])}.')
        who = frozenset(self.scope.agents.distinct(entry["agents"], place)) if "agents" in entry else None
        what = tuple(self.scope.goods.distinct(entry["goods"], place)) if "goods" in entry else None
        least, most = (whole_number(entry.get(k, d), f"{k} of {place}") for k, d in (("min", 0), ("max", NO_LIMIT)))
        return Quota(name, who, what, entry.get("each"), least, most)

    def written(self) -> dict[str, Any]:
        return {"quotas": list(map(self._written_one, self.quotas))}

    def _written_one(self, quota: Quota) -> dict[str, Any]:
        entry = {
            "name": quota.name,
            "agents": None if quota.agents is None else list(map(self.agent, sorted(quota.agents))),
            "goods": None if quota.goods is None else list(map(self.good, quota.goods)),
            "each": quota.each,
            "min": quota.least if quota.least or quota.most == NO_LIMIT else None,
            "max": None if quota.most == NO_LIMIT else quota.most,
        }
        return {key: value for key, value in entry.items() if value is not None}

    def _goods(self, quota: Quota) -> Collection[int]:
        return range(len(self.scope.goods)) if quota.goods is None else quota.goods

    def rows(self) -> Iterator[Row]:
        switches = self.scope.rule(Supply).switches
        for quota in self.quotas:
            agents, most = ones(quota.agents), limit(quota.most)
            if quota.each == "good":
                yield from (Row(agents, {g: 1}, quota.least, most, switch=switches[g]) for g in self._goods(quota))
            else:
                yield Row(agents, ones(quota.goods), quota.least, most, each_agent=quota.each == "agent")

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        for quota in self._for_each_agent:
            if quota.agents is None or agent in quota.agents:
                yield from self._excess(quota, agent, quota.among(bundle))

    def _excess(self, quota: Quota, agent: int, held: Collection[int]) -> Iterator[str]:
        if len(held) > quota.most:
            yield f"{quota.title} (at most {quota.most}) keeps {self.agent(agent)} from holding {self.listed(held)}"

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for quota in self.quotas:
            yield from (self._own_breaches if quota.each == "agent" else self._shared_breaches)(quota, allocation)

    def _own_breaches(self, quota: Quota, allocation: Allocation) -> Iterator[str]:
        for agent in range(len(allocation.bundles)) if quota.agents is None else sorted(quota.agents):
            yield from self._excess(quota, agent, held := quota.among(allocation.bundles[agent]))
            if len(held) < quota.least:
                goods = counted(quota.least, "good")
                yield f"{quota.title} gives {self.agent(agent)} at least {goods}, not {len(held)}"

    def _shared_breaches(self, quota: Quota, allocation: Allocation) -> Iterator[str]:
        held, supply = allocation.holders, self.scope.rule(Supply)
        if quota.agents is not None:
            held = Counter(good for agent in quota.agents for good in allocation.bundles[agent])
        if quota.each is None:
            counts = {"": sum(held[good] for good in quota.among(held))}
        else:
            broken = (good for good in self._goods(quota) if not quota.least <= held[good] <= quota.most)
            counts = {f" on {self.good(good)}": held[good] for good in broken if not supply.is_closed(good, allocation)}
        for where, count in counts.items():
            if not quota.least <= count <= quota.most:
                yield f"{quota.title} has a count of {count}{where}, and must have {quota.limits}"
