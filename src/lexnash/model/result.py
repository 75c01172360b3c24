"""The result of a run."""

import html
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from lexnash.errors import LexnashError, counted, listing
from lexnash.model.instance import FORMAT, Instance

Allocation = dict[str, list[str]]

_ROWS_IN_A_NOTEBOOK = 30
_WHERE_THEY_APPLY = ("lottery", "objective", "seed", "unranked", "moved")
_BEST_BY = {
    "worst-off": "is better for the worst off",
    "first-choices": "gives more first choices, or as many and more of the next",
}


@dataclass(frozen=True, repr=False)
class Result:
    """An allocation and what is proved of it. The fields are the keys of the JSON result.

    `status` is "optimal" only if it is proved, free of rounding error, that no allocation is better.
    """

    instance: Instance = field(compare=False)
    allocation: Allocation
    utilities: dict[str, Fraction]
    unserved: list[str]
    unallocated: list[str]
    status: str
    log_welfare: float | None
    log_upper_bound: float | None
    ratio: float | None
    method: str
    p: Fraction | None
    fairness: dict[str, bool | None]
    why_unserved: dict[str, str]
    shortages: list[dict[str, Any]]
    certificate: dict[str, Any]
    stats: dict[str, Any]
    lottery: list[dict[str, Any]] | None = None
    profile: list[int | str] = field(default_factory=list)
    closed: list[str] = field(default_factory=list)
    objective: str | None = None
    seed: int | None = None
    unranked: Allocation | None = None
    moved: list[str] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The JSON result."""
        data = {"format": FORMAT} | {key: value for key, value in vars(self).items() if key != "instance"}
        # gmpy2 prints numbers past Python's limit of 4,300 digits.
        written = {key: str(mpq(utility)) for key, utility in {id(u): u for u in self.utilities.values()}.items()}
        data["utilities"] = {agent: written[id(utility)] for agent, utility in self.utilities.items()}
        data["p"] = None if self.p is None else str(mpq(self.p))
        return {key: value for key, value in data.items() if value is not None or key not in _WHERE_THEY_APPLY}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each agent and good that it gets, and one for each unserved agent."""
        try:
            import pandas
        except ImportError:
            raise LexnashError("to_frame needs pandas: pip install pandas") from None
        rows = [
            (agent, good, rank, None if good is None else self.instance.value(agent, good))
            for agent, good, rank in assignments(self)
        ]
        return pandas.DataFrame(rows, columns=["agent", "good", "rank", "value"]).astype({"rank": "Int64"})

    def __repr__(self) -> str:
        served = f"{len(self.allocation) - len(self.unserved)} of {counted(len(self.allocation), 'agent')} served"
        welfare = "" if self.log_welfare is None else f", log welfare {self.log_welfare:.9g}"
        gap = "" if self.status == "optimal" or self.ratio is None else f", gap {1 - self.ratio:.2g}"
        return f"<Result: {self.status}, {served}{welfare}{gap}>"

    def _repr_html_(self) -> str:
        bundles: dict[str, list[str]] = {}
        for agent, good, rank in assignments(self):
            bundles.setdefault(agent, []).extend([] if good is None else [f"{good} ({ordinal(rank)})"])
        rows = [(agent, listing(goods, 10) or "nothing") for agent, goods in bundles.items()]
        if len(rows) > _ROWS_IN_A_NOTEBOOK:
            rows[_ROWS_IN_A_NOTEBOOK:] = [("…", f"{len(rows) - _ROWS_IN_A_NOTEBOOK} more agents; see to_frame()")]
        cell = '<td style="text-align:left">{}</td>'
        body = "".join(f"<tr>{''.join(cell.format(html.escape(text)) for text in row)}</tr>" for row in rows)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(guarantee(self))}</p>'
            f"<table><thead><tr><th>Agent</th><th>Goods (own rank)</th></tr></thead><tbody>{body}</tbody></table></div>"
        )


def assignments(result: Result) -> Iterator[tuple[str, str | None, int | None]]:
    """Yield (agent, good, the agent's rank for it). An agent with nothing has one row, with no good."""
    instance = result.instance
    numbers = instance.good_names.numbers
    bundles = [[numbers[good] for good in result.allocation[agent]] for agent in instance.agents]
    ranks = iter(instance.holdings(bundles).ranks.tolist())
    for agent in instance.agents:
        for good in result.allocation[agent]:
            yield agent, good, next(ranks) or None
        if not result.allocation[agent]:
            yield agent, None, None


def ordinal(rank: int | None) -> str:
    if rank is None:
        return "unranked"
    return f"{rank}{'th' if 10 < rank % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(rank % 10, 'th')}"


def welfare_name(instance: Instance, p: Fraction | None) -> str:
    if p is None:
        return "welfare"
    return "weighted " * instance.weighted + (f"p-mean welfare (p = {mpq(p)})" if p else "Nash welfare")


def guarantee(result: Result) -> str:
    """What is proved of the result, in a sentence or two that never round in its favour."""
    welfare = welfare_name(result.instance, result.p)
    if len(result.unserved) == len(result.allocation) and result.status == "optimal":
        if not result.instance.rules.are_upper_limits:
            return "Nobody can be served: the rules let no one have a good that they ranked."
        return "Nobody can be served: no one ranked a good that they may have."
    rivals = "allocation that keeps the rules" if result.instance.rules.in_force else "allocation"
    serves = ""
    if result.unserved and result.p is not None and result.p <= 0:
        more = "more weight" if result.instance.weighted else "more agents"
        serves = f" No {rivals} serves {more}."
        if result.stats.get("served_weight_proved") is False:
            serves = f" Another allocation may serve {more}."
        rivals = "allocation that serves as " + ("much weight" if result.instance.weighted else "many")
    firsts = ["gives as few unranked goods"] * bool(result.unranked) + ["keeps as many earlier places"] * (
        result.moved is not None
    )
    if firsts := firsts or ["gives no unranked good"] * result.instance.rules.may_need_unranked:
        rivals += f"{' and' if rivals != 'allocation' else ' that'} {' and '.join(firsts)}"
    if result.status == "optimal":
        return f"Proved optimal.{serves} No {rivals} {_BEST_BY.get(result.objective or '', f'has a higher {welfare}')}."
    if result.ratio is None:
        return f"This allocation is not proved optimal.{serves}"
    return f"The {welfare} is proved to be {closeness(result.ratio)} the best possible.{serves}"


def closeness(ratio: float) -> str:
    """ "at least 99.5% of" or "within one part in a billion of"."""
    for parts, name in ((1e9, "a billion"), (1e6, "a million")):
        if (1 - ratio) * parts <= 1:
            return f"within one part in {name} of"
    places = max(1, 1 - math.floor(math.log10(100 * (1 - ratio))))
    return f"at least {math.floor(ratio * 10 ** (places + 2)) / 10**places:.{places}f}% of"
