"""A start for the LP near a good allocation: the prices too small for floating point, and the likeliest moves."""

import math

import numpy as np

from lexnash.model.aims import Aims
from lexnash.model.numbers import Bundles

_SMALL = math.log(1e-7)
_KEENEST = 3
_BELOW_THE_WORST = 3


class Margins:
    """What each good adds for each agent at an allocation, as the logarithm of its value times the agent's slope."""

    def __init__(self, aims: Aims, bundles: Bundles, shift: float) -> None:
        instance, flat, p = aims.instance, aims.instance.flat, float(aims.mean.p)
        holdings, weights = instance.holdings(bundles), np.array(aims.units, dtype=float)
        logs = np.where(holdings.best_ranks > 0, holdings.utility_logs, shift)
        slopes = np.where(
            holdings.best_ranks > 0, np.log(weights / weights.mean()) + p * (logs - shift) - logs, -np.inf
        )
        self._flat, self._bids, held = (
            flat,
            flat.spread(slopes) + flat.logs(),
            holdings.positions[holdings.positions >= 0],
        )
        self._loss = np.full(len(instance.goods), np.inf)
        np.minimum.at(self._loss, flat.goods[held], self._bids[held])
        # An agent with no room bids only for what it ranks above its worst good, or just below.
        worst, has_room = np.zeros(len(bundles), dtype=np.int64), holdings.sizes < instance.rules.max_goods
        np.maximum.at(worst, holdings.agents, holdings.ranks)
        self._bids[held] = self._bids[
            ~flat.spread(has_room) & (flat.tiers > flat.spread(worst) + _BELOW_THE_WORST)
        ] = -np.inf
        self._has_room = flat.spread(has_room)

    def small_prices(self, bits: int) -> dict[int, int]:
        """Good → a price between what it would add for an outsider with room and what it adds for its holders.

        At these sizes the score is its tangent. Each price has a scale of its own, so all are found at once.
        """
        gain = np.full(len(self._loss), -np.inf)
        np.maximum.at(gain, self._flat.goods, np.where(self._has_room, self._bids, -np.inf))
        goods = np.flatnonzero((self._loss < _SMALL) & (gain > -np.inf))
        places = (self._loss[goods] + gain[goods]) / (2 * math.log(2)) + bits
        return {
            g: int(2 ** (50 + place % 1)) << max(0, int(place)) >> 50
            for g, place in zip(goods.tolist(), places.tolist())
        }

    def wishes(self) -> dict[int, list[int]]:
        """Agent → the goods where it is one of the keenest outsiders, or of the least keen with no room."""
        flat, owners, wishes = self._flat, self._flat.owners(), dict[int, list[int]]()
        for is_wanted, sign in ((self._has_room, -1), (~self._has_room, 1)):
            positions = np.flatnonzero(is_wanted & (self._bids > -np.inf))
            positions = positions[np.lexsort((sign * self._bids[positions], flat.goods[positions]))]
            goods = flat.goods[positions]
            for position in positions[
                np.arange(len(goods)) - goods.searchsorted(goods) < _KEENEST * (1 if sign < 0 else 2)
            ].tolist():
                wishes.setdefault(owners.item(position), []).append(flat.goods.item(position))
        return wishes
