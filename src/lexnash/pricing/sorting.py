"""The order of some keys, as plain Python does it best and as a compiled kernel does. Both give the same."""

from typing import Any

from lexnash.jit import compiled_as

_FEW = 24


def _cheapest(order: Any, keys: Any, count: int, wanted: int) -> None:
    if wanted <= _FEW:  # insertion into a short list
        filled = 0
        for each in range(count if wanted > 0 else 0):
            if filled < wanted or keys[each] < keys[order[filled - 1]]:
                filled = place = min(filled + 1, wanted)
                while place > 1 and keys[each] < keys[order[place - 2]]:
                    order[place - 1] = order[place - 2]
                    place -= 1
                order[place - 1] = each
        return
    for each in range(count):  # Shell's sort, as it needs no memory
        order[each] = each
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for each in range(gap, count):
            moving, place = order[each], each
            while place >= gap:
                other = order[place - gap]
                if keys[other] < keys[moving] or (keys[other] == keys[moving] and other < moving):
                    break
                order[place] = other
                place -= gap
            order[place] = moving
        gap //= 3


@compiled_as(_cheapest)
def cheapest(order: Any, keys: Any, count: int, wanted: int) -> None:
    """Begin `order` with the `wanted` of 0…count − 1 that have the lowest keys, by rising key and then index."""
    for rank, each in enumerate(sorted(range(count), key=keys.__getitem__)[: max(wanted, 0)]):
        order[rank] = each
