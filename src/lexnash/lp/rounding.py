"""Rounding a solution of the configuration LP, as in Section 3.1 of the paper."""

from collections.abc import Iterator, Sequence

import numpy as np

from lexnash.model.numbers import Bundles

_DUST = 1e-9


def shmoys_tardos_groups(shares: dict[int, float]) -> list[dict[int, float]]:
    """Lay one agent's shares of goods end to end, best good first, and cut them into units."""
    groups: list[dict[int, float]] = []
    room = 0.0
    for good, share in shares.items():
        while share > _DUST:
            if room <= _DUST:
                groups.append({})
                room = 1.0
            groups[-1][good] = piece = min(share, room)
            share, room = share - piece, room - piece
    return groups


def lottery(marginals: Sequence[dict[int, float]]) -> Iterator[tuple[float, Bundles]]:
    """Write the shares as a distribution over matchings between groups and goods.

    Each agent gets each good with the probability of its share, up to dust of about 1e-9, and in
    every outcome one good from each of its full groups. Goods must have one copy. There is at most one
    outcome for each fractional entry, and each costs a bipartite matching (Birkhoff 1946; Shmoys and
    Tardos 1993).
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    owners: list[int] = []
    entries = []
    for agent, shares in enumerate(marginals):
        for group in shmoys_tardos_groups(shares):
            entries += [(len(owners), good, share) for good, share in group.items()]
            owners.append(agent)
    if not entries:
        yield 1.0, [[] for _ in marginals]
        return
    groups, goods, amounts = (np.array(column) for column in zip(*entries))
    group_count, good_count = len(owners), int(goods.max()) + 1
    size = group_count + good_count

    # With its transpose and the slacks on the diagonals, the matrix is doubly stochastic.
    slack = 1 - np.concatenate([np.bincount(groups, amounts), np.bincount(goods, amounts, good_count)])
    rows = np.concatenate([groups, group_count + goods, np.arange(size)])
    columns = np.concatenate([goods, good_count + groups, good_count + np.arange(group_count), np.arange(good_count)])
    amounts = np.concatenate([amounts, amounts, slack])
    while (is_left := amounts > _DUST).any():
        ends = (rows[is_left].astype(np.int32), columns[is_left].astype(np.int32))
        graph = csr_array((np.ones(len(ends[0])), ends), shape=(size, size))
        partner = maximum_bipartite_matching(graph, perm_type="column")
        if (partner < 0).any():
            return
        is_used = partner[rows] == columns
        probability = float(amounts[is_used].min())
        amounts[is_used] -= probability
        bundles: Bundles = [[] for _ in marginals]
        for agent, good in zip(owners, partner.tolist()):
            if good < good_count:
                bundles[agent].append(good)
        yield probability, bundles
