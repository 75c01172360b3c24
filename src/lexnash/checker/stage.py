"""One aim, with the earlier ones held at their values, and the bound that prices put on it."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lexnash.checker.bundles import Decision, Menu
from lexnash.checker.parties import Party, Problem, Shape
from lexnash.checker.regions import NO_DECISIONS, Region
from lexnash.checker.sieve import Sieve
from lexnash.model.aims import SERVED, WELFARE, Aim
from lexnash.model.certificate import BadCertificate, Prices, index
from lexnash.model.numbers import Bundles
from lexnash.model.scores import Scores


class Stage:
    """Maximises `aim` where the first aims have the `held` values. A *total* is its value in units of 2^−bits.

    `total` is at most that of `bundles`, which are valid, if it `is_in_range`. A higher total is so by at least `step`.
    """

    def __init__(
        self, problem: Problem, aim: Aim, held: Sequence[int], bundles: Bundles, shift: float, bits: int
    ) -> None:
        self.problem, self.aim, self.held, self.bundles, self.bits = problem, aim, list(held), bundles, bits
        aims, self.first_aim = problem.aims, len(problem.layout.shared)
        self.scores = Scores(aims.mean, shift, bits) if aim == WELFARE else None
        self._worths: dict[int, tuple[list[int], list[int]]] = {}
        self.is_in_range = True
        if self.scores is None:
            self.total, self.step = aims.values(bundles)[len(held)] << bits, 1 << bits
            return
        total = self.scores.total(problem.instance.utilities(bundles))
        self.is_in_range = total is not None
        self.total, self.step = total or 0, max(1, self.scores.halving() if aims.utilities_are_powers_of_two else 0)

    def limit(self, row: int, price: int) -> Any:
        """The limit of a row at which its price adds most to the bound."""
        if row >= self.first_aim:
            return self.held[row - self.first_aim]
        return self.problem.layout.shared[row].most if price > 0 else self.problem.layout.shared[row].least

    def worths(self, party: Party, shapes: list[Shape], reward: int) -> list[int]:
        """At least the score and reward of each of the party's listed shapes."""
        if party.pattern not in self._worths:
            scores, members = [0] * len(shapes), list(zip(party.weights, party.denominators))
            for place, shape in enumerate(shapes) if self.scores else ():
                assert self.scores is not None
                scores[place] = sum(self.scores.of(w, u, d)[1] for (w, d), u in zip(members, shape.utilities))
            self._worths[party.pattern] = scores, [sum(itertools.compress(party.units, s.utilities)) for s in shapes]
        return [score + reward * units for score, units in zip(*self._worths[party.pattern])]


@dataclass(eq=False)
class Choice:
    """No bundle of the `teams` has a surplus above the ceiling. `listed` has that of every shape, if they are few."""

    teams: list[int]
    menu: Menu
    ceiling: int
    listed: list[tuple[int, Shape]] | None


class Priced:
    """Any prices give a bound. No allocation in the region has a total above it, and it is None if there is none.

    `gains` has what each switch adds when it is on.
    """

    def __init__(self, stage: Stage, region: Region, prices: Prices) -> None:
        self.stage, self.region, problem = stage, region, stage.problem
        self.rows = self._checked_rows(prices)
        self.links, self.caps = self._by_team(prices.links), self._by_team(prices.caps)
        self._check_own_prices()
        self._all_rows = {**self.rows, problem.aim_rows[stage.aim]: -1 << stage.bits}
        self._reward = -self._all_rows.get(problem.aim_rows.get(SERVED, -1), 0)
        self._costs = [sum(self.rows.get(row, 0) * amount for row, amount in own) for own in problem.layout.common]
        switched_off = (switch for switch, is_on in region.switches.items() if not is_on)
        self._closed = problem.full | problem.layout.closable.intersection(switched_off)
        self._sieves: dict[int | None, Sieve] = {}
        self.gains = dict.fromkeys(problem.layout.switch_rows, 0)
        self.choices: list[Choice] = []
        self.bound: int | None = None
        if self._choose_all():
            self.bound = self._rents() + sum(choice.ceiling * len(choice.teams) for choice in self.choices)

    def _checked_rows(self, prices: Prices) -> dict[int, int]:
        stage, problem, rows = self.stage, self.stage.problem, dict(prices.rows)
        for row, price in rows.items():
            if abs(stage.limit(index(row, stage.first_aim + len(stage.held)), price)) == math.inf:
                raise BadCertificate("it puts a price on a limit that is not there")
        if stage.held and problem.aims.order[0] == SERVED and stage.held[0] == problem.aims.ideal([]):
            # All are served, so any reward for that is free. A huge one rules out the bundles that fail to.
            every = itertools.chain(rows.values(), prices.links.values(), prices.caps.values())
            largest = sum(map(abs, every)) + (1 << stage.bits + 620 * bool(problem.aims.mean.p))
            rows[stage.first_aim] = rows.get(stage.first_aim, 0) - (largest * sum(problem.aims.units) << 64)
        return rows

    def _by_team(self, prices: Mapping[tuple[int, int], int]) -> dict[int, dict[int, int]]:
        found, team_of = dict[int, dict[int, int]](), self.stage.problem.team_of
        for (agent, number), price in prices.items():
            found.setdefault(team_of[index(agent, len(team_of))], {})[number] = price
        return found

    def _check_own_prices(self) -> None:
        problem = self.stage.problem
        for own in self.links.values():
            if min(own.values()) < 0 or not problem.layout.closable.issuperset(own):
                raise BadCertificate("a link is malformed")
        for team, own in self.caps.items():
            is_its_own = problem.parties[team].is_loose and set(problem.parties[team].rules.caps).issuperset(own)
            if not is_its_own or any(self.cap_limit(cap, price) == math.inf for cap, price in own.items()):
                raise BadCertificate("it puts a price on a limit that is not there")

    def cap_limit(self, cap: int, price: int) -> Any:
        return self.stage.problem.layout.caps[cap].most if price > 0 else self.stage.problem.layout.caps[cap].least

    def _rents(self) -> int:
        """What the prices of the limits add to the bound."""
        stage, shared = self.stage, self.stage.problem.layout.shared
        total = sum(price * self.cap_limit(cap, price) for own in self.caps.values() for cap, price in own.items())
        for row, price in self.rows.items():
            if row < len(shared) and shared[row].switch is not None:
                self.gains[shared[row].switch] += price * stage.limit(row, price)  # type: ignore[index]
            else:
                total += price * stage.limit(row, price)
            for switch, amount in shared[row].switches.items() if row < len(shared) else ():
                self.gains[switch] -= price * amount
        for good, price in (link for own in self.links.values() for link in own.items()):
            self.gains[good] += price
        return total + sum(gain for switch, gain in self.gains.items() if self.region.switches.get(switch, gain > 0))

    def _choose_all(self) -> bool:
        problem, known = self.stage.problem, dict[Hashable, Choice]()
        for team, party in enumerate(problem.clock.watch(problem.parties, "pricing", len(problem.parties))):
            decisions = self.region.decisions.get(team, NO_DECISIONS)
            key = team if team in self.links or team in self.caps else (party, decisions)
            if key not in known:
                if (choice := self._choose(team, decisions)) is None:
                    return False
                known[key] = choice
            known[key].teams.append(team)
        self.choices = list(known.values())
        return True

    def _choose(self, team: int, decisions: frozenset[Decision]) -> Choice | None:
        menu = self._menu(team, decisions, None)
        if (shapes := menu.party.shapes) is not None:
            listed = menu.among(shapes, self.stage.worths(menu.party, shapes, self._reward))
            return Choice([], menu, max(surplus for surplus, _ in listed), listed) if listed else None
        ceiling = menu.ceiling(self._hint(team, menu))
        dust = menu.party is not self.stage.problem.parties[team]
        return None if ceiling is None else Choice([], menu, ceiling + dust, None)

    def _hint(self, team: int, menu: Menu) -> Shape | None:
        return menu.party.shape_of(self.stage.bundles[self.stage.problem.teams[team][0]])

    def _menu(self, team: int, decisions: frozenset[Decision], gap: int | None) -> Menu:
        """It may lack goods that are in no bundle within `gap` of the best. With no gap it may lack dust too."""
        stage, problem = self.stage, self.stage.problem
        party, links, caps = problem.parties[team], self.links.get(team, {}), self.caps.get(team, {})
        costs: Mapping[int, int] | list[int] = self._costs
        if links or not party.pays_common_prices:
            rows, caps_with = self._all_rows, problem.layout.caps_with
            costs = {
                g: sum([rows.get(row, 0) * n for row, n in party.entries(g)], links.get(g, 0)) for g in party.allowed
            }
            for good in party.allowed if caps else ():
                costs[good] += sum(caps.get(cap, 0) * amount for cap, amount in caps_with[good])
        elif stage.scores is not None and not decisions:
            if gap not in self._sieves:
                self._sieves[gap] = Sieve(self._costs, self._closed, gap or 0, stage.scores)
            sieve, held = self._sieves[gap], stage.bundles[problem.teams[team][0]]
            if sieve.suits(party) and (goods := sieve.survivors(party, held, drops_dust=gap is None)) is not None:
                party = Party(problem, party.team, False, goods)
        return Menu(party, costs, decisions, self._closed, stage.scores, self._reward, problem.clock.check)

    def near(self, choice: Choice, gap: int, most: int) -> tuple[Menu, list[Shape] | None]:
        """The shapes that may come within `gap` of the ceiling, or None if a search finds more than `most`."""
        if choice.listed is not None:
            return choice.menu, [shape for surplus, shape in choice.listed if surplus >= choice.ceiling - gap]
        menu, team = choice.menu, choice.teams[0]
        if menu.party is not self.stage.problem.parties[team]:
            menu = self._menu(team, NO_DECISIONS, gap)
        shapes = list(itertools.islice(menu.near(choice.ceiling, gap, self._hint(team, menu)), most + 1))
        return menu, shapes if len(shapes) <= most else None
