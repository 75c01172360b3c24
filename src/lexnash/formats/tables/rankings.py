"""One person's ranking from the ranks that they stated."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from lexnash.errors import listing, quoted
from lexnash.formats.options import Notes
from lexnash.model.valuation import Valuation


def ranking_of(
    agent: str,
    goods: Sequence[int],
    ranks: Sequence[int],
    names: Sequence[str],
    notes: Notes,
    *,
    has_gaps: bool = False,
) -> Valuation:
    """A ranking from stated ranks, with a warning for a good named twice and for a skipped rank."""
    if not has_gaps and max(ranks, default=0) > len(set(ranks)):
        steps = enumerate(pairwise([0, *sorted(ranks)]), 1)
        # After a tie, both 1, 1, 2 and 1, 1, 3 are in order.
        if skipped := next((rank - 1 for place, (last, rank) in steps if rank > max(last + 1, place)), None):
            notes.warn(f"{quoted(agent)} skipped rank {skipped}; the order of the others is kept.")
    if len(set(goods)) < len(goods):
        best = best_of(agent, goods, ranks, names, notes)
        goods, ranks = list(best), list(best.values())
    return Valuation.from_ranks(goods, ranks)


def best_of(
    agent: str, goods: Sequence[int], marks: Sequence[Any], names: Sequence[str], notes: Notes
) -> dict[int, Any]:
    best: dict[int, Any] = {}
    repeated = dict[str, None]()
    for good, mark in zip(goods, marks):
        if good in best:
            repeated[quoted(names[good])] = None
        best[good] = min(best.get(good, mark), mark)
    notes.warn(f"{quoted(agent)} named {listing(list(repeated))} twice or more; the better rank counts.")
    return best
