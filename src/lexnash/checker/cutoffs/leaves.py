"""The bound that prices put on an aim in one part, and the exact test of a part whose bound is only rounding."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lexnash.checker.cutoffs.parts import Part, Splitter
from lexnash.checker.cutoffs.picks import added, exact_array
from lexnash.model.aims import WELFARE
from lexnash.model.certificate import BadCertificate, Cut, Prices, Proof
from lexnash.model.elimination import Form, Score, System, add_to
from lexnash.model.numbers import Bundles, Flags
from lexnash.model.scores import Scores


class Term(NamedTuple):
    """A row with a price. `amounts` is None for a shared row. Links are numbered from −1 down."""

    row: int
    price: int
    limit: int
    amounts: np.ndarray | None


class Verdict(NamedTuple):
    """`highest` is at least the log welfare in the leaf, if it is not closed. It is None if the aim is a count."""

    is_closed: bool
    highest: float | None


class Judge:
    """Judges the leaves of one proof, for the aim at `place`. The `held` aims are at least at those values."""

    def __init__(self, splitter: Splitter, place: int, held: Sequence[int], bundles: Bundles, proof: Proof) -> None:
        self._splitter, self._picks, self._place, self._held, self._proof = splitter, splitter.picks, place, held, proof
        self._aims = self._picks.problem.aims
        self._utilities, self._values = self._aims.instance.utilities(bundles), self._aims.values(bundles)
        self._is_welfare = self._aims.order[place] == WELFARE
        self._known: dict[int, tuple[np.ndarray, int | None, int, Scores | None]] = {}

    def _at(self, bits: int) -> tuple[np.ndarray, int | None, int, Scores | None]:
        """At least what each pick adds, at most the total in hand, the least gain, and the welfare's scores."""
        if bits not in self._known:
            picks, aims = self._picks, self._aims
            if not self._is_welfare:
                profits = exact_array([gain << bits for gain in picks.gains[self._place].tolist()])
                self._known[bits] = profits, self._values[self._place] << bits, 1 << bits, None
            else:
                scores = Scores(aims.mean, self._proof.shift, bits)
                profits = exact_array(
                    [
                        sum(scores.of(w, u.numerator, u.denominator)[1] for w, u in picks.members(pick))
                        for pick in picks.problem.clock.watch(range(picks.count), "scoring")
                    ]
                )
                step = max(1, scores.halving() if aims.values_are_powers_of_two else 0)
                self._known[bits] = profits, scores.total(self._utilities), step, scores
        return self._known[bits]

    def verdicts(self, *, is_last_open: bool) -> Iterator[Verdict]:
        """If the last aim that is held is unproved, no leaf is closed, and more may be served in it."""
        weight = self._aims.mean.served_weight(self._utilities)
        if not is_last_open and weight:  # what is closed, or sifted out, may be as good as the allocation in hand
            yield Verdict(True, self._aims.mean.log_welfare(self._utilities) if self._is_welfare else None)
        promising = (lambda part, _: part.left) if is_last_open else self._promising
        for part, leaf in self._splitter.leaves(self._proof, promising):
            profits, total, step, scores = self._at(leaf.prices.bits)
            terms = list(self._terms(part, leaf.prices))
            if leaf.is_empty and self._bound(part, terms, 0 * profits)[0] < 0:
                continue
            bound, losses = self._bound(part, terms, profits)
            is_closed = total is not None and not is_last_open and bound < total + step
            if total is not None and not (is_closed or is_last_open) and leaf.is_level and scores is not None:
                is_closed = self._is_level(part.left & (losses <= bound - total), terms, bound - total)
            if scores is None or not weight or is_closed:
                yield Verdict(is_closed, None)
            else:  # if more are served, a total below 0 makes a higher mean
                yield Verdict(False, scores.log_welfare(max(bound, 0) if is_last_open else bound, weight))

    def _promising(self, part: Part, prices: Prices) -> Flags:
        """The picks that could be in a better allocation."""
        profits, total, step, _ = self._at(prices.bits)
        bound, losses = self._bound(part, list(self._terms(part, prices)), profits)
        return part.left if total is None else losses <= bound - total - step

    def _terms(self, part: Part, prices: Prices) -> Iterator[Term]:
        picks, lower = self._picks, self._splitter.lower_limits(part)
        if prices.caps:
            raise BadCertificate("it puts a price on a limit that is not there")
        for number, ((agent, good), price) in enumerate(prices.links.items()):
            if price < 0 or good >= picks.none or agent not in picks.problem.team_of:
                raise BadCertificate("a link is malformed")
            is_taken = (picks.party == picks.problem.team_of[agent]) & (picks.good == good)
            yield Term(~number, -price, 0, picks.added_to(good) - picks.least[[good]] * is_taken)
        for row, price in prices.rows.items():
            aim, depth = row - picks.row_count, row - picks.row_count - len(self._aims.order)
            if aim < 0 and (price < 0 or picks.is_limited(row)):
                yield Term(row, price, int(lower[row] if price < 0 else picks.most[row]), None)
            elif 0 <= aim < len(self._held) and price < 0:
                yield Term(row, price, self._held[aim], picks.gains[aim])
            else:
                cut, is_yes = part.path[depth] if 0 <= depth < len(part.path) else (None, False)
                if not isinstance(cut, Cut) or cut.load is None or is_yes != (price < 0):
                    raise BadCertificate("it puts a price on a limit that is not there")
                yield Term(row, price, cut.load if is_yes else cut.load - 1, self._splitter.counted(cut))

    def _bound(self, part: Part, terms: list[Term], profits: np.ndarray) -> tuple[int, np.ndarray]:
        """Also how far each pick's surplus is below the best that its party has left."""
        picks = self._picks
        amounts = [picks.entry_amount, *(term.amounts for term in terms if term.amounts is not None)]
        largest = max((abs(term.price) for term in terms), default=0) * (
            1 + sum(int(abs(own).sum()) for own in amounts)
        )
        is_small = largest < 2**61 and all(own.dtype != object for own in (profits, *amounts))
        prices, surpluses = np.zeros(picks.row_count, dtype=np.int64 if is_small else object), profits
        for term in terms:
            if term.amounts is None:
                prices[term.row] = term.price
            else:
                surpluses = surpluses - term.amounts.astype(prices.dtype) * term.price
        surpluses = surpluses - added(picks.entry_pick, prices[picks.entry_row] * picks.entry_amount, picks.count)
        best = np.maximum.reduceat(np.where(part.left, surpluses, surpluses.min()), picks.first_of_party[:-1])
        return sum(best.tolist()) + sum(term.price * term.limit for term in terms), best[picks.party] - surpluses

    def _is_level(self, is_near: np.ndarray, terms: list[Term], gap: int) -> bool:
        """An allocation that is as good has only near picks, and meets each limit whose price is above the gap."""
        picks, mean = self._picks, self._aims.mean
        tight = {term.row: term for term in terms if abs(term.price) > gap}
        tight |= {
            row: Term(row, 0, own, picks.gains[k]) for k, own in enumerate(self._held) for row in [picks.row_count + k]
        }
        forms: dict[int, Form] = {pick: {} for pick in np.flatnonzero(is_near).tolist()}
        is_used = is_near[picks.entry_pick] & np.isin(picks.entry_row, list(tight))
        for pick, row, amount in zip(
            *(own[is_used].tolist() for own in (picks.entry_pick, picks.entry_row, picks.entry_amount))
        ):
            add_to(forms[pick], {row: amount})
        others = [(term.row, term.amounts.tolist()) for term in tight.values() if term.amounts is not None]
        by_party: dict[int, list[Form]] = {}
        for pick, form in picks.problem.clock.watch(forms.items(), "checking the ties"):
            add_to(form, {row: amounts[pick] for row, amounts in others})
            for weight, utility in picks.members(pick):
                add_to(form, {Score(utility): weight} if utility else {})
            by_party.setdefault(picks.party.item(pick), []).append(form)
        system, excess = System(mean.sign_of), add_to({}, {term.row: -term.limit for term in tight.values()})
        for options in picks.problem.clock.watch(by_party.values(), "checking the ties"):
            if (common := system.levels(options)) is None:
                return False
            add_to(excess, common)
        return not system.exceeds(excess, mean.weight_by_utility(self._utilities))
