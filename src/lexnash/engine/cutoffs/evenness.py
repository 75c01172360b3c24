"""Whether a move between goods of equal value would pass someone over."""

import numpy as np

from lexnash.engine.cutoffs.lines import Lines
from lexnash.model.numbers import Bundles
from lexnash.model.tally import Move


class Watch:
    """Such moves leave the unmet claims as they are, so only one that touches a row with any needs a closer look."""

    def __init__(self, lines: Lines, bundles: Bundles) -> None:
        options = lines.options
        self._lines, self._chosen = lines, options.chosen(bundles)
        is_unmet = options.discontent(options.marked(self._chosen).astype(float)) > 0.5
        self._is_claimed = lines.of_any(np.isin(lines.row, lines.row[is_unmet[lines.option]]))
        self._party_of = {agent: party for party, team in enumerate(options.teams) for agent in team}

    def makes(self, moves: list[Move]) -> bool:
        """Make the move of one party, unless it passes someone over."""
        options, (agent, good, _) = self._lines.options, moves[-1]
        party = self._party_of[agent]
        first, old = options.start[party], self._chosen[party]
        goods = options.good[first : options.start[party + 1]].tolist()
        if good not in goods or len({self._party_of[mover] for mover, _, _ in moves}) > 1:
            return False
        self._chosen[party] = new = first + goods.index(good)
        if (self._is_claimed[[old, new]].any() or options.is_team[party]) and self._lines.passed_over(
            self._chosen
        ).any():
            self._chosen[party] = old
        elif options.is_team[party]:  # its members may have gained and lost
            self._is_claimed[:] = True
        return bool(self._chosen[party] == new)
