"""An instance: agents, goods, values, weights and rules."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from lexnash import limits
from lexnash.errors import InputError, counted, quoted
from lexnash.model import classes, frames, numbers
from lexnash.model.facts import Facts
from lexnash.model.flat import Holdings, Preferences
from lexnash.model.names import Names, as_list, check_keys, is_list
from lexnash.model.numbers import Ints, Rational
from lexnash.model.preferences import read_rankings, read_valuations
from lexnash.model.rules import RULE_KEYS, UPPER_LIMITS, Rules
from lexnash.model.rules.rule import filled
from lexnash.model.valuation import Valuation
from lexnash.model.words import Words

FORMAT = 1
_CROWD = 1000
#: What `with_rules` and a file of rules may set.
SETTINGS = ("weights", "facts", "words", *RULE_KEYS)
KEYS = ("format", "rankings", "valuations", "agents", "goods", *SETTINGS, "notes")


class Frozen(list[list[int]]):
    """Bundles that will not change any more."""

    holdings: Holdings | None = None


@dataclass
class Source:
    """What a file says beyond its rankings and rules.

    `barred[agent]` has the goods that it marks as never to be given, and `omits_conflicts` says that of all that
    are not ranked. `periods` and `options` have the goods of each period and of each option.
    For a PrefLib file of categories, `categories[agent]`
    has the number of the category of each of the agent's tiers.
    `words` are the nouns of its headings. `unlisted` has the facts, by kind and name, that rosters have no use for.
    """

    barred: dict[str, list[str]] = field(default_factory=dict)
    omits_conflicts: bool = False
    periods: dict[str, list[str]] = field(default_factory=dict)
    options: dict[str, list[str]] = field(default_factory=dict)
    category_names: list[str] = field(default_factory=list)
    categories: dict[int, tuple[int, ...]] = field(default_factory=dict)
    words: Words = field(default_factory=Words)
    unlisted: set[tuple[str, str]] = field(default_factory=set)


class Instance:
    """Who wants what, and under which rules.

    Make one with `from_rankings`, `from_valuations`, `from_dict` or `lexnash.read`. Keyword arguments
    carry the names of the JSON keys. An instance is not changed after it is made.

    >>> instance = Instance.from_rankings({"Ana": ["Piano", ["Desk", "Rug"]], "Ben": ["Desk"]})
    >>> instance.value("Ana", "Rug")
    Fraction(1, 3)
    """

    def __init__(
        self, agents: Sequence[str], goods: Sequence[str], valuations: Sequence[Valuation], **spec: Any
    ) -> None:
        check_keys(spec, (*SETTINGS, "notes"), "")
        if not agents:
            raise InputError("there are no agents.")
        self.agent_names, self.good_names = Names("agent", agents), Names("good", goods)
        self.agents: tuple[str, ...] = tuple(self.agent_names.numbers)
        self.goods: tuple[str, ...] = tuple(self.good_names.numbers)
        self.valuations = tuple(valuations)
        self.entitlements = _read_weights(spec.get("weights"), self.agent_names)
        self.facts = Facts.read(spec.get("facts"), self.agent_names, self.good_names)
        self.rules = Rules(spec, self.agent_names, self.good_names, self.facts, self.valuations)
        self._nouns = spec.get("words") or {}
        Words().with_nouns(self._nouns)
        self.notes = spec.get("notes")
        self.source = Source()

    @classmethod
    def from_rankings(cls, rankings: Any, **keys: Any) -> "Instance":
        """From agent → goods, best first, with an inner list for a tie; or from a pandas frame of ranks."""
        if frames.is_pandas(rankings):
            keys = {"goods": list(rankings.columns), **keys}
            rankings = {agent: _tiers(agent, row) for agent, row in frames.rows(rankings, across="good").items()}
        return cls.from_dict({"rankings": rankings, **keys})

    @classmethod
    def from_valuations(cls, valuations: Any, **keys: Any) -> "Instance":
        """From agent → {good → value}, or a matrix, NumPy array or pandas frame with a row an agent."""
        if frames.is_pandas(valuations):
            keys = {"goods": list(valuations.columns), **keys}
            valuations = frames.rows(valuations, across="good")
        return cls.from_dict({"valuations": valuations, **keys})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """From the contents of a JSON instance file."""
        if not isinstance(data, Mapping):
            raise InputError('expected an object with "rankings" or "valuations".')
        check_format(data)
        check_keys(data, KEYS, "")
        spec = {key: value for key, value in data.items() if value is not None and key != "format"}
        if ("rankings" in spec) == ("valuations" in spec):
            raise InputError('give exactly one of "rankings" and "valuations".')
        agents, goods = (
            Names(kind, as_list(spec.pop(key), key, "names") if key in spec else None)
            for kind, key in (("agent", "agents"), ("good", "goods"))
        )
        if "rankings" in spec:
            valuations = read_rankings(spec.pop("rankings"), agents, goods)
        else:
            valuations = read_valuations(spec.pop("valuations"), agents, goods)
        return cls(list(agents.numbers), list(goods.numbers), valuations, **spec)

    def with_rules(self, **rules: Any) -> "Instance":
        """A copy in which each rule given, or `weights`, replaces the present one. `facts` are added.

        `place_everyone=True` allows unranked goods and asks for at least one good each, or one in each period.
        """
        check_keys(rules, (*SETTINGS, "place_everyone"), "")
        if rules.get("facts") is not None:
            more = Facts.read(rules["facts"], self.agent_names, self.good_names)
            rules["facts"] = Facts.of([*self.facts.columns, *more.columns])
        places_everyone = rules.pop("place_everyone", None)
        changed = Instance(self.agents, self.goods, self.valuations, **{**self.extras(), **rules})
        changed.source = self.source
        if "flat" in vars(self):
            changed.flat = self.flat
        if places_everyone:
            return changed.with_rules(allow_unranked=True, **changed._a_place_for_everyone())
        if changed.rules.allow_unranked:
            changed._forbid_what_is_barred()
        return changed

    def relaxed(self) -> "Instance":
        """The same instance under its upper limits alone."""
        others = {key: None for key in self.rules.in_force if key not in UPPER_LIMITS}
        return self.with_rules(**others) if others else self

    def _a_place_for_everyone(self) -> dict[str, Any]:
        if not self.source.periods:
            least = self.rules.min_goods
            return {"min_goods": dict(zip(self.agents, least.clip(min=1).tolist())) if least.max() > 1 else 1}
        quotas = self.rules.to_dict().get("quotas", [])
        wanted = [{"name": name, "goods": own, "each": "agent", "min": 1} for name, own in self.source.periods.items()]
        return {"quotas": quotas + [quota for quota in wanted if quota not in quotas]}

    def _forbid_what_is_barred(self) -> None:
        """Only a part of making an instance."""
        forbidden, everything = self.rules.forbidden, frozenset(range(len(self.goods)))
        for name, goods in self.source.barred.items():
            forbidden[self.agent_names.numbers[name]] |= frozenset(map(self.good_names.numbers.__getitem__, goods))
        for agent, valuation in enumerate(self.valuations if self.source.omits_conflicts else ()):
            forbidden[agent] |= everything.difference(valuation.order.tolist())

    def to_dict(self) -> dict[str, Any]:
        """The contents of a JSON instance file."""
        data: dict[str, Any] = {"format": FORMAT, "goods": list(self.goods)}
        if all(valuation.is_ranking for valuation in self.valuations):
            data["rankings"] = {
                agent: [tier[0] if len(tier) == 1 else tier for tier in self.ranking(agent)] for agent in self.agents
            }
        else:
            data["valuations"] = {
                agent: {
                    self.goods[good]: valuation.ladder.written(tier)
                    for good, tier in zip(valuation.order.tolist(), valuation.tiers.tolist())
                }
                for agent, valuation in zip(self.agents, self.valuations)
            }
        return data | self.extras() | ({"facts": self.facts.written()} if self.facts else {})

    def value(self, agent: str, good: str) -> Fraction:
        """What `good` is worth to `agent`."""
        valuation = self.valuations[self.agent_names.number(agent, "agent")]
        return numbers.fraction(valuation.value(self.good_names.number(good, "good")))

    def ranking(self, agent: str) -> list[list[str]]:
        """The goods that `agent` wants, in tiers, best first."""
        valuation = self.valuations[self.agent_names.number(agent, "agent")]
        return [[self.goods[good] for good in tier] for tier in valuation.ranking()]

    @property
    def weights(self) -> dict[str, Fraction]:
        return dict(zip(self.agents, map(numbers.fraction, self.entitlements)))

    @property
    def words(self) -> Words:
        return self.source.words.with_nouns(self._nouns)

    @cached_property
    def keeps(self) -> list[frozenset[int]]:
        """For each agent, the goods that count as kept."""
        if not self.rules.move_up:
            return self.rules.keep
        if self.rules.layout.most_goods.max() > 1:
            raise InputError("move_up needs everyone to take at most one good. Pass --max-goods 1.")
        keeps = list(self.rules.keep)
        for agent, kept in filled(self.rules.keep):
            valuation = self.valuations[agent]
            lowest = max(valuation.rank(good) or len(self.goods) + 1 for good in kept)
            keeps[agent] = kept.union(valuation.order[valuation.tiers < lowest - 1].tolist())
        return keeps

    @cached_property
    def weighted(self) -> bool:
        return self.entitlements.count(self.entitlements[0]) < len(self.entitlements)

    @cached_property
    def lexicographic(self) -> bool:
        """Each good that an agent wants is worth more to it than all lower goods together."""
        return classes.lexicographic_breach(self.valuations) is None

    @cached_property
    def ordered(self) -> bool:
        """Lexicographic, and one order of the goods agrees with every agent's."""
        return self.lexicographic and classes.common_order(self.valuations, len(self.goods)) is not None

    @cached_property
    def doubling(self) -> bool:
        """Each good that an agent wants is worth at least twice the next."""
        return classes.doubling_breach(self.valuations) is None

    @cached_property
    def identical(self) -> bool:
        """All agents have the same values."""
        return classes.identical_breach(self.valuations) is None

    @cached_property
    def largest_log(self) -> float:
        """A bound that needs no prices: a mean is at most the largest utility that anyone could have."""
        flat = self.flat
        totals = np.logaddexp.reduceat(flat.logs(), flat.start[:-1][flat.lengths > 0]) if len(flat.goods) else [-np.inf]
        return float(np.max(totals)) + 1e-9 + 1e-15 * flat.lengths.max() * (100 + np.abs(flat.rung_logs).max(initial=0))

    @cached_property
    def flat(self) -> Preferences:
        return Preferences(self.valuations)

    def holdings(self, bundles: Sequence[Sequence[int]]) -> Holdings:
        """Those of Frozen bundles are worked out once."""
        if isinstance(bundles, Frozen):
            bundles.holdings = bundles.holdings or Holdings(self.flat, self.valuations, bundles)
            return bundles.holdings
        return Holdings(self.flat, self.valuations, bundles)

    def kind(self, agent: int) -> Hashable:
        """Agents of one kind could trade places in any allocation, along with their teams."""
        rules = self.rules
        return self.valuations[agent].key, self.entitlements[agent], rules.layout.signature(agent), self.keeps[agent]

    def score_classes(self, agents: Ints, ranks: Ints) -> tuple[Ints, list[tuple[Rational, Rational]]]:
        """For agents with one good each, of these ranks: which (weight, utility) each has, and those pairs."""
        numbered: dict[Rational, int] = {}
        weights = np.array([numbered.setdefault(weight, len(numbered)) for weight in self.entitlements])
        keys, which = np.unique(
            self.flat.rungs_at(agents, ranks) * len(numbered) + weights[agents], return_inverse=True
        )
        rungs, by_number = keys // len(numbered), list(numbered)
        values = [numbers.ZERO] * int((rungs == 0).sum()) + self.flat.values(rungs[rungs > 0] - 1)
        distinct: dict[tuple[Rational, Rational], int] = {}
        pairs = zip(map(by_number.__getitem__, (keys % len(numbered)).tolist()), values)
        return np.array([distinct.setdefault(pair, len(distinct)) for pair in pairs], np.int64)[which], list(distinct)

    def utilities(self, bundles: Sequence[Sequence[int]]) -> list[Rational]:
        if len(bundles) > _CROWD:
            return list(self.holdings(bundles).utilities)
        return [valuation.utility(bundle) for valuation, bundle in zip(self.valuations, bundles)]

    def named(self, bundles: Sequence[Sequence[int]]) -> dict[str, list[str]]:
        """Bundles of numbers as an allocation of names, each best good first."""
        holdings = self.holdings(bundles)
        names, start = list(map(self.goods.__getitem__, holdings.best_first().tolist())), holdings.start.tolist()
        return dict(zip(self.agents, map(names.__getitem__, map(slice, start, start[1:]))))

    def numbered(self, allocation: object) -> list[list[int]]:
        """An allocation of names as bundles of numbers. An agent that is not named holds nothing."""
        bundles: list[list[int]] = [[] for _ in self.agents]
        for agent, bundle, place in self.agent_names.entries(allocation, "allocation"):
            bundles[agent] = self.good_names.distinct(bundle, place)
        return bundles

    def extras(self) -> dict[str, Any]:
        """The keyword arguments that make it again. All but the facts are as in a JSON file."""
        extras = self.rules.to_dict()
        if self.weighted or self.entitlements[0] != 1:
            extras["weights"] = {a: numbers.plain(w) for a, w in zip(self.agents, self.entitlements) if w != 1}
        extras |= {key: value for key, value in (("facts", self.facts), ("words", self._nouns)) if value}
        if self.notes is not None:
            extras["notes"] = self.notes
        return extras

    def __repr__(self) -> str:
        parts = [counted(len(self.agents), "agent"), counted(len(self.goods), "good")]
        return f"<Instance: {', '.join(parts + ['weights'] * self.weighted + self.rules.in_force)}>"


def check_format(data: Mapping[str, Any]) -> None:
    if data.get("format") is not None and numbers.rational(data["format"], "format") != FORMAT:
        raise InputError(f"format: this release reads format {FORMAT}, not {quoted(data['format'])}. Upgrade lexnash.")


def _read_weights(raw: Any, agents: Names) -> tuple[Rational, ...]:
    if frames.is_pandas(raw, "Series"):
        raw = raw.to_dict()
    if is_list(raw):
        if len(raw) != len(agents):
            raise InputError(f"weights: {counted(len(raw), 'weight')} for {counted(len(agents), 'agent')}.")
        raw = dict(zip(agents.numbers, raw))
    weights = [mpq(1)] * len(agents)
    largest = mpq(10) ** limits.WEIGHT_EXPONENT
    for agent, value, place in agents.entries({} if raw is None else raw, "weights"):
        weights[agent] = numbers.rational(value, place)
        if weights[agent] <= 0:
            raise InputError(f"{place}: {quoted(value)} is not positive.")
        if not 1 / largest <= weights[agent] <= largest:
            raise InputError(f"{place}: {quoted(value)} is past the limit of 1e±{limits.WEIGHT_EXPONENT}.")
    return tuple(weights)


def _tiers(agent: str, ranks: Mapping[str, Any]) -> list[list[str]]:
    tiers: dict[Rational, list[str]] = {}
    for good, raw in ranks.items():
        place = f"rankings of {quoted(agent)}, good {quoted(good)}"
        rank = numbers.rational(raw, place)
        if rank < 1:
            raise InputError(f"{place}: {quoted(raw)} is not a rank. 1 is best; leave an unwanted good empty.")
        tiers.setdefault(rank, []).append(good)
    return [tiers[rank] for rank in sorted(tiers)]
