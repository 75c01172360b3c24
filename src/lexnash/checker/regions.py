"""The parts into which a tree splits all allocations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from lexnash.checker.bundles import Decision
from lexnash.checker.parties import Problem
from lexnash.model.certificate import BadCertificate, Leaf, Proof, Split, index

NO_DECISIONS: frozenset[Decision] = frozenset()


@dataclass(frozen=True)
class Region:
    """What is decided for some parties, and which switches are on."""

    decisions: Mapping[int, frozenset[Decision]] = field(default_factory=dict)
    switches: Mapping[int, bool] = field(default_factory=dict)

    @staticmethod
    def whole(problem: Problem) -> "Region":
        """Every valid allocation. No price can show that a party is too large for a good, so that is stated here."""
        layout, decisions = problem.layout, {}
        for team, party in problem.clock.watch(enumerate(problem.parties), "listing the choices"):
            if len(party.team) > 1 or layout.memberships(party.team):
                too_small = (good for good in party.allowed if problem.overfills(party.entries(good)))
                decisions[team] = frozenset(Decision(good, None, False) for good in too_small)
        return Region({team: own for team, own in decisions.items() if own}, dict.fromkeys(layout.shut, False))

    def split(self, problem: Problem, split: Split) -> list["Region"]:
        """With `twins`, the first part decides for the earlier twins too, and the second for the later ones.

        Twins can trade places, so any allocation has an equal one in which those that take more come first.
        """
        if split.agent is None:
            if split.good not in problem.layout.switch_rows:
                raise BadCertificate("its tree splits on a good that is no choice")
            return [Region(self.decisions, {**self.switches, split.good: is_on}) for is_on in (True, False)]
        team = problem.team_of[index(split.agent, len(problem.team_of))]
        party, old = problem.parties[team], self.decisions.get(team, NO_DECISIONS)
        if split.good not in party.slot_of:
            raise BadCertificate("its tree splits on a good that is no choice")
        others = range(len(problem.parties)) if split.twins else [team]
        twins = [t for t in others if problem.parties[t] is party and self.decisions.get(t, NO_DECISIONS) == old]
        sides = (True, twins[: twins.index(team) + 1]), (False, twins[twins.index(team) :])
        return [
            Region(
                {**self.decisions, **dict.fromkeys(teams, old | {Decision(split.good, split.count, is_more)})},
                self.switches,
            )
            for is_more, teams in sides
        ]


def leaves(problem: Problem, proof: Proof) -> Iterator[tuple[Region, Leaf]]:
    """They cover every allocation, or this raises."""
    waiting = [Region.whole(problem)]
    for node in proof.tree:
        problem.clock.check()
        if not waiting:
            raise BadCertificate("its tree is malformed")
        if isinstance(node, Leaf):
            yield waiting.pop(), node
        elif isinstance(node, Split):
            waiting += reversed(waiting.pop().split(problem, node))
        else:
            raise BadCertificate("its tree has a cut-off, and the instance has no priorities")
    if waiting:
        raise BadCertificate("its tree leaves a branch out")
