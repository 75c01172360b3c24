"""Why the rules cannot be met: a small set of them that clash, and the least change that would help."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from lexnash.checks.validity import is_valid
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.cutoffs.search import CutoffSearch
from lexnash.engine.outcome import NoAllocation
from lexnash.engine.search import Search
from lexnash.errors import InfeasibleError, counted, listing, quoted
from lexnash.flows.network import NoFlow
from lexnash.flows.one_each import OneEach, nested_rows
from lexnash.model import numbers
from lexnash.model.aims import Aims
from lexnash.model.instance import Instance
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual

_SECONDS = 8.0
_STEPS_A_TEST = 1_500_000
_MOST_SAID = 8
_MOST_SPLITS = 30  # tests that look within one rule
_COUNTS = ("min_copies", "min_goods", "copies", "max_goods")
_LISTS = ("quotas", "together", "groups", "categories", "conflicts")  # the last are the first to be dropped
_AS_THEY_ARE = ("optional", "allow_unranked", "sizes")
_UNDER_PRIORITIES = ("min_copies", "min_goods", "quotas", "priorities")
_NO_OBSTACLE = (*_AS_THEY_ARE, "keep", "move_up")

#: A key of the rules → the names or the places in its list that are in force.
Selection = dict[str, list[Any]]


class Remedy(NamedTuple):
    """A change that was tried, and helps. `text` says it in the words of a file of rules.

    A count moves `by` so much for each of the `parts`, and the `limit` of a rule moves `to` a number.
    Without either, the key is set or dropped for those parts.
    """

    text: str
    key: str
    parts: list[Any]
    by: int = 0
    limit: str = ""
    to: str = ""


class Clash(NamedTuple):
    """`counts` has a sentence for each key of the `selection` that is a count of places or of goods."""

    selection: Selection
    counts: dict[str, str]
    remedies: list[Remedy]


def explained_clash(instance: Instance, clock: Clock) -> InfeasibleError:
    """The rules must be known to clash. A rule is left out only once the rest are proved to clash without it."""
    clock = Clock(min(_SECONDS, clock.remaining))
    if instance.rules.layout.queues and _is_met(plain := instance.with_rules(priorities=None), clock) is False:
        instance = plain
    clash = _Clash(instance, clock)
    clash.shrink()
    lines = [f"- {line}." for key, parts in clash.selection.items() for line in clash.describe(key, parts)]
    if instance.rules.sizes.of_agents and clash.selection.keys() & {"copies", "min_copies", "groups", "quotas"}:
        lines += [f"- {instance.rules.sentences(instance.words, 'sizes')[0].removesuffix('.')} (sizes)."]
    if "priorities" in clash.selection:
        lines.append("To meet those minimums, someone would have to give way to a person who stands lower.")
    remedies = list(clash.remedies())
    *others, last = [remedy.text for remedy in remedies] or ["loosen one of them"]
    advice = f"{', '.join(others)}{', or ' * bool(others)}{last}"
    error = InfeasibleError("\n".join(["the rules cannot be met:", *lines, f"{advice[0].upper()}{advice[1:]}."]))
    counts = {key: clash.describe_counts(key, parts) for key, parts in clash.selection.items() if key in _COUNTS}
    error.rules, error._clash = list(clash.selection), Clash(clash.selection, counts, remedies)
    return error


def clash_in(error: InfeasibleError) -> Clash | None:
    return error._clash if isinstance(error._clash, Clash) else None


def check_rules(instance: Instance, clock: Clock) -> bool:
    """Whether an allocation that keeps the rules was found. Raises InfeasibleError if it is proved that none does."""
    if (verdict := _is_met(instance, clock)) is False:
        raise explained_clash(instance, Clock())
    return bool(verdict)


def _is_met(instance: Instance, clock: Clock) -> bool | None:
    """Whether the rules can be, or None if a short search does not tell."""
    if clock.expired():
        return None
    try:
        residual, layout = Residual(instance), instance.rules.layout
        if is_valid(instance, residual.base):
            return True
        if not layout.queues and (parents := nested_rows(layout)) is not None:
            flows = OneEach(residual, parents, clock)
            flows.network.minimise(np.zeros(len(flows.network.arcs), dtype=np.int64), 0)
            if is_valid(instance, flows.bundles(flows.first_goods())):
                return True
        aims = Aims(instance, PowerMean(instance.entitlements))
        if layout.queues:
            return CutoffSearch(aims, clock).find_any(_STEPS_A_TEST) or None
        (search := Search(aims, residual, clock)).find_any(_STEPS_A_TEST)
    except (InfeasibleError, NoFlow, NoAllocation):
        return False
    except OutOfTime:
        return None
    return search.incumbent.bundles is not None or None


class _Clash:
    """Under priorities only minimums and rankings are dropped. To drop another rule could add claims or rivals."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self._instance, self._clock, self._spec = instance, clock, instance.rules.to_dict()
        rules, agents, goods = instance.rules, instance.agents, instance.goods
        self._counts = {
            key: dict(zip(goods if "copies" in key else agents, getattr(rules, key).tolist())) for key in _COUNTS
        }
        self._closed = {good: 0 for good, count in self._counts["copies"].items() if not count}
        selection: Selection = {
            key: [name for name, count in self._counts[key].items() if count] for key in _COUNTS[:3]
        }
        selection["max_goods"] = [name for name, count in self._counts["max_goods"].items() if count < len(goods)]
        for key in (key for key in (*_LISTS, *self._spec) if key not in (*_COUNTS, *_NO_OBSTACLE)):
            entry = self._spec.get(key, [])
            selection[key] = list(entry if isinstance(entry, dict) else range(len(entry) if type(entry) is list else 1))
        self._kept: Selection = {}
        if rules.layout.queues:
            selection["priorities"] = [queue.name for queue in rules.layout.queues]
            quotas = [quota.place for quota in rules.quotas if quota.least]
            self._kept = {key: own for key, own in selection.items() if key not in _UNDER_PRIORITIES and own}
            selection = {key: quotas if key == "quotas" else selection[key] for key in _UNDER_PRIORITIES}
        self.selection = {key: parts for key, parts in selection.items() if parts}
        self._whole = dict(self.selection)

    def _rules(self, selection: Selection) -> dict[str, Any]:
        spec: dict[str, Any] = {key: self._spec[key] for key in _AS_THEY_ARE if key in self._spec}
        spec["facts"] = self._instance.facts
        for key, parts in (self._kept | selection).items():
            source = self._counts.get(key) or self._spec[key]
            if key == "priorities" and type(source) is list:
                spec[key] = source
            elif isinstance(source, dict):
                spec[key] = {part: source[part] for part in parts}
            else:
                spec[key] = [source[part] for part in parts] if type(source) is list else source
        if self._instance.rules.layout.queues:  # a quota that is dropped keeps its maximum
            chosen = selection.get("quotas", ())
            quotas = enumerate(self._spec.get("quotas", ()))
            spec["quotas"] = [own if k in chosen or "min" not in own else own | {"min": 0} for k, own in quotas]
        unlimited = dict.fromkeys(self._instance.goods, self._instance.rules.sizes.total)
        return spec | {"copies": unlimited | self._closed | spec.get("copies", {})}

    def can_be_met(self, spec: dict[str, Any]) -> bool | None:
        if self._clock.expired():
            return None
        old = self._instance
        return _is_met(Instance(old.agents, old.goods, old.valuations, **spec), self._clock)

    def _clashes_without(self, key: str, dropped: list[Any]) -> bool:
        """If the rest still clash, those parts are dropped."""
        gone = set(dropped)
        rest = self.selection | {key: [part for part in self.selection[key] if part not in gone]}
        rest = {name: parts for name, parts in rest.items() if parts}
        if self.can_be_met(self._rules(rest)) is False:
            self.selection = rest
        return self.selection is rest

    def shrink(self) -> None:
        """Drop whole keys, upper limits first, and then ever smaller parts of those that are left."""
        for key in reversed(list(self.selection)):
            self._clashes_without(key, self.selection[key])
        # An upper limit that is one number for all is clearest as a whole.
        for key in [key for key in self.selection if key not in _COUNTS[2:] or type(self._spec.get(key)) is not int]:
            pending = [self.selection[key]]
            for _ in range(_MOST_SPLITS):
                has_time = self._clock.elapsed < self._clock.seconds / 3  # the rest is for the remedies
                if has_time and pending and len(parts := pending.pop(0)) > 1:
                    halves = parts[len(parts) // 2 :], parts[: len(parts) // 2]
                    pending += [
                        half for half in halves if key in self.selection and not self._clashes_without(key, half)
                    ]
        for key in reversed(list(self.selection)):
            self._clashes_without(key, self.selection[key])

    def describe(self, key: str, parts: list[Any]) -> Iterator[str]:
        rules, words = self._instance.rules, self._instance.words
        if key in _COUNTS:
            yield f"{self.describe_counts(key, parts)} ({key})"
            return
        sentences = rules.sentences(words, key, parts)
        yield from (f"{sentence.removesuffix('.')} ({key})" for sentence in sentences[:_MOST_SAID])
        if len(sentences) > _MOST_SAID:
            yield f"and {len(sentences) - _MOST_SAID:,} more of these"

    def describe_counts(self, key: str, names: list[str]) -> str:
        counts, is_one = [self._counts[key][name] for name in names], len(names) == 1
        words, has_sizes = self._instance.words, self._instance.rules.sizes.of_agents is not None
        many = (words.options if "copies" in key else words.people)(len(names))
        who = listing(names) if len(names) <= 6 else f"{many} ({listing(names, 4)})"
        verb = {"min_copies": "need", "min_goods": "need", "copies": "take", "max_goods": "take"}[key] + "s" * is_one
        amount = words.people(sum(counts)) if "copies" in key else counted(sum(counts), "place")
        amount = f"a size of {sum(counts):,}" if has_sizes and "copies" in key else amount
        text = f"{who} {verb} {'at most ' * ('min' not in key)}{amount}{' in all' * (not is_one)}"
        if is_one and len(self.selection) == 1 and not self._instance.rules.allow_unranked:
            flat, instance = self._instance.flat, self._instance
            if key == "min_copies":
                text += f", and only {int((flat.goods == instance.good_names.numbers[names[0]]).sum())} ranked it"
            elif key == "min_goods":
                text += f", and ranked only {flat.lengths[instance.agent_names.numbers[names[0]]]}"
        return text

    def remedies(self) -> Iterator[Remedy]:
        """Each is tried before it is named: on all the rules, or if they hold further clashes, on this one."""
        for selection in (self._whole, self.selection):
            if found := list(self._remedies(self._rules(selection))):
                yield from found
                return

    def _remedies(self, spec: dict[str, Any]) -> Iterator[Remedy]:
        for key in (key for key in _COUNTS if key in self.selection):
            names, sign = self.selection[key], -1 if "min" in key else 1
            is_for_all = "priorities" in self.selection and names != list(spec[key])
            names = list(spec[key]) if is_for_all else names  # there, each minimum bears on all the others

            def changed(by: int, key: str = key, names: list[str] = names, sign: int = sign) -> dict[str, Any]:
                return spec | {key: spec[key] | {name: max(0, spec[key][name] + sign * by) for name in names}}

            most = (
                max(map(spec[key].get, names))
                if sign < 0
                else max(self._instance.rules.sizes.total, len(self._instance.goods))
            )
            if (by := self._least_change(changed, most)) is not None:
                limit = {"min_copies": "minimum", "min_goods": "minimum", "copies": "copies", "max_goods": "limit"}[key]
                if len(names) == 1:
                    what = f"the {limit} of {names[0]} to {changed(by)[key][names[0]]}"
                elif is_for_all:
                    what = f"every {limit} by {by}"
                else:
                    what = f"the {limit} by {by} for each of those"
                yield Remedy(f"{'lower' if sign < 0 else 'raise'} {what}", key, names, sign * by)
        yield from self._larger_groups(spec)
        for key in ("quotas", "running"):
            for part in self.selection.get(key, [])[:2]:
                yield from self._loosenings(spec, key, part)
        for key in (key for key in ("friends", "eligible") if key in self.selection):
            parts = self.selection[key]
            rest = {name: own for name, own in spec[key].items() if name not in parts} if key == "friends" else None
            if self.can_be_met(spec | {key: rest}):
                text = f"drop the friends of {listing(parts)}" if key == "friends" else "drop the rule eligible"
                yield Remedy(text, key, parts)
        if parts := self.selection.get("priorities", []):
            is_common = parts == [""]
            rest = None if is_common else {name: own for name, own in spec["priorities"].items() if name not in parts}
            if self.can_be_met(spec | {"priorities": rest}):
                yield Remedy("drop the priorities" + f" of {listing(parts)}" * bool(rest), "priorities", parts)
        names = [] if spec.get("optional") is True else self.selection.get("min_copies", [])
        if names and self.can_be_met(spec | {"optional": list({*spec.get("optional", ()), *names})}):
            yield Remedy(f"make {names[0] if len(names) == 1 else 'them'} optional", "optional", names)
        if not spec.get("allow_unranked"):
            with contextlib.suppress(InfeasibleError):
                barred = self._instance.with_rules(allow_unranked=True).rules.to_dict().get("forbidden", {})
                if self.can_be_met(spec | {"allow_unranked": True, "forbidden": barred}):
                    yield Remedy("pass --allow-unranked", "allow_unranked", [])

    def _larger_groups(self, spec: dict[str, Any]) -> Iterator[Remedy]:
        parts = self.selection.get("groups", [])
        groups = [self._spec["groups"][part] for part in parts]

        def raised(by: int) -> dict[str, Any]:
            return spec | {"groups": [own | {"max": own["max"] + by * (own in groups)} for own in spec["groups"]]}

        if groups and (by := self._least_change(raised, self._instance.rules.sizes.total)) is not None:
            names = listing([quoted(group["name"]) for group in groups])
            yield Remedy(f"raise the limit of {names} by {by}{' each' * (len(groups) > 1)}", "groups", parts, by)

    def _loosenings(self, spec: dict[str, Any], key: str, part: int) -> Iterator[Remedy]:
        """Counts and sums move by whole steps, and shares by hundredths."""
        entry = self._spec[key][part]
        for limit in (limit for limit in ("min", "max", "min_share", "max_share") if limit in entry):
            old, step = numbers.rational(entry[limit], limit), mpq(-1 if "min" in limit else 1)
            step /= 100 if "share" in limit else 1
            farthest = self._instance.rules.sizes.total * len(self._instance.goods) * (1 + 100 * ("sum" in entry))
            end = 0 if step < 0 else 1 if "share" in limit else old + farthest

            def loosened(by: int, limit: str = limit, old: Any = old, step: Any = step) -> dict[str, Any]:
                changed = entry | {limit: numbers.written(old + by * step)}
                return spec | {key: [changed if each is entry else each for each in spec[key]]}

            if (by := self._least_change(loosened, max(0, int((end - old) // step)))) is not None:
                new = numbers.decimal_text(old + by * step)
                is_named = self._instance.words.title(entry["name"], key.removesuffix("s"))
                name = quoted(entry["name"]) if is_named else entry["name"].replace("running", "running rule")
                text = f"{'lower' if step < 0 else 'raise'} the {limit} of {name} to {new}"
                yield Remedy(text, key, [part], limit=limit, to=new)

    def _least_change(self, changed: Callable[[int], dict[str, Any]], most: int) -> int | None:
        if not most or not self.can_be_met(changed(most)):
            return None
        too_little = 0
        while most - too_little > 1:
            middle = min((too_little + most) // 2, 2 * too_little + 1)
            too_little, most = (too_little, middle) if self.can_be_met(changed(middle)) else (middle, most)
        return most
