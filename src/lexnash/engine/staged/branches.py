"""Where to split a fractional solution."""

from typing import NamedTuple

from lexnash.engine.staged.master import Master


class Split(NamedTuple):
    """As the arguments of `Region.split`."""

    good: int
    team: int | None = None
    most: int | None = None


def choose_split(master: Master) -> tuple[Split, int] | None:
    """A split, and which child is the likelier. Whether a good is open comes first, then shapes, then flows."""
    for least in (1e-2, 2e-4):
        for choices in (_openings, _slots, _flows):
            ranked = [
                (min(share, 1 - share) * stake, split, share)
                for split, share, stake in choices(master)
                if least < share < 1 - least
            ]
            if ranked:
                _, split, share = max(ranked, key=lambda choice: choice[0])
                return split, int(share < 0.5)
    return None


def _openings(master: Master) -> list[tuple[Split, float, float]]:
    """Only a minimum makes it matter that a good is partly open."""
    problem = master.stage.problem
    goods = [good for good, rows in problem.optional.items() if any(problem.counts[row].least for row in rows)]
    return [(Split(good), master.lp.values.item(master.opening[good]), 1.0) for good in goods]


def _slots(master: Master) -> list[tuple[Split, float, float]]:
    """The stake is the slot's part in the party's utility."""
    mixes: dict[int, list[tuple[dict[int, int], int, float]]] = {}
    for team, what, amount in master.support(master.lp.values):
        if not isinstance(what, int):
            mixes.setdefault(team, []).append((dict(what.takes), sum(what.utilities), amount))
    choices = []
    for team, mix in mixes.items():
        party = master.stage.problem.parties[team]
        for slot in {slot for counts, _, _ in mix for slot in counts} if len(mix) > 1 else ():
            taken = [counts.get(slot, 0) for counts, _, _ in mix]
            most = min(int(sum(count * amount for count, (_, _, amount) in zip(taken, mix)) + 1e-3), max(taken) - 1)
            above = sum(amount for count, (_, _, amount) in zip(taken, mix) if count > most)
            stake = sum(party.slots[slot].values) / max(1, *(utility for _, utility, _ in mix))
            choices.append(
                (Split(party.slots[slot].goods[0], team, most), above, max(stake, 1e-300) * len(party.weights))
            )
    return choices


def _flows(master: Master) -> list[tuple[Split, float, float]]:
    support = master.support(master.lp.values)
    return [(Split(what, team), amount, 1.0) for team, what, amount in support if isinstance(what, int)]
