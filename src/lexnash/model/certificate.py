"""The certificate of a result, and its form in JSON. docs/checker.md says what it means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lexnash.clock import Clock

VERSION = 2
MOST_BITS = 100_000

_NUMBER = re.compile(r"(-?[0-9a-f]{1,60000})(?:p([0-9]{1,6}))?")
_LARGEST_SHIFT = 1e9
_ANY = 2**62
_LARGEST_LOAD = 2**200


class BadCertificate(Exception):
    """The certificate is malformed, or is for another instance."""


@dataclass(frozen=True, eq=False)
class Prices:
    """In units of 2^−bits: for rows, for links by (agent, good), and for a loose party's caps by (agent, cap)."""

    bits: int
    rows: Mapping[int, int] = field(default_factory=dict)
    links: Mapping[tuple[int, int], int] = field(default_factory=dict)
    caps: Mapping[tuple[int, int], int] = field(default_factory=dict)


class Split(NamedTuple):
    """Without an agent, `good` is a switch. With a `count`, it stands for its slot."""

    good: int
    agent: int | None = None
    count: int | None = None  # type: ignore[assignment]
    twins: bool = False


class Cut(NamedTuple):
    """A split under priorities, at a `tier` of the queue that `good` has. docs/checker.md says what it asks."""

    good: int
    row: int
    tier: int
    load: int | None = None


class Sift(NamedTuple):
    """Under priorities, drops the options that these prices show to be in no better allocation. It has one branch."""

    prices: Prices


class Leaf(NamedTuple):
    """One that `is_empty` has prices that show so with the aim left out."""

    prices: Prices
    is_level: bool = False
    is_empty: bool = False


@dataclass
class Proof:
    """A bound on one aim. The tree is listed depth first. The caps of the `loose` agents' parties have prices."""

    tree: Sequence[Split | Cut | Sift | Leaf]
    shift: float = 0.0
    loose: tuple[int, ...] = ()


@dataclass
class Certificate:
    """`stages` has a proof for each aim in turn, or None where the aim is plainly at its best.

    If an aim before the welfare is left unproved, `bound` is for the welfare, with the first `holds` aims held.
    `method` names an exact method that may be run again instead. `seed` is that of the lot which numbered all this.
    If it `lacks_fillers`, all is for the aims of `thrift.without_fillers`.
    """

    stages: list[Proof | None] = field(default_factory=list)
    bound: Proof | None = None
    holds: int = 0
    method: str | None = None
    seed: int | None = None
    lacks_fillers: bool = False

    def written(self) -> dict[str, Any]:
        data = {
            "kind": "search" if self.method else "stages",
            "version": VERSION,
            "method": self.method,
            "stages": [proof and _written(proof) for proof in self.stages] if self.stages or not self.method else None,
            "bound": self.bound and _written(self.bound) | {"holds": self.holds},
            "seed": self.seed,
            "without_fillers": self.lacks_fillers or None,
        }
        return {key: value for key, value in data.items() if value is not None}

    @classmethod
    def read(cls, data: Mapping[str, Any], clock: Clock) -> "Certificate":
        """Checks the form alone. Whether the numbers fit an instance is for the checker to say."""
        method = data.get("method") if data.get("kind") == "search" else None
        stages, bound = data.get("stages", [] if method else None), data.get("bound")
        if type(stages) is not list:
            raise BadCertificate("its stages are missing or malformed")
        found = cls([None if entry is None else _proof(entry, clock) for entry in stages], method=method)
        found.lacks_fillers = data.get("without_fillers") is True
        if bound is not None:
            found.bound, found.holds = _proof(bound, clock), index(bound.get("holds"))
        return found


def _written(proof: Proof) -> dict[str, Any]:
    numbers: dict[Prices, int] = {}
    tree = []
    for node in proof.tree:
        if isinstance(node, Leaf):
            entry = {"prices": numbers.setdefault(node.prices, len(numbers)), "level": node.is_level}
            entry["empty"] = node.is_empty
        elif isinstance(node, Sift):
            entry = {"sift": numbers.setdefault(node.prices, len(numbers))}
        else:
            entry = node._asdict()
        tree.append({key: value for key, value in entry.items() if value is not None and value is not False})
    extras = {"shift": proof.shift, "loose": list(proof.loose)}
    return {key: value for key, value in extras.items() if value} | {
        "prices": list(map(_written_prices, numbers)),
        "tree": tree,
    }


def _written_prices(prices: Prices) -> dict[str, Any]:
    data = {"bits": prices.bits, "rows": {str(row): _text(price) for row, price in prices.rows.items() if price}}
    for name, own in (("links", prices.links), ("caps", prices.caps)):
        if own:
            data[name] = [[*key, _text(price)] for key, price in own.items()]
    return data


def _text(number: int) -> str:
    zeros = (number & -number).bit_length() - 1
    return f"{number >> zeros:x}p{zeros}" if zeros > 12 else f"{number:x}"


def _proof(entry: Any, clock: Clock) -> Proof:
    if type(entry) is not dict or any(type(entry.get(key)) is not list for key in ("prices", "tree")):
        raise BadCertificate("a stage is malformed")
    shift, loose = entry.get("shift", 0.0), entry.get("loose", [])
    if type(shift) not in (int, float) or not abs(shift) < _LARGEST_SHIFT:
        raise BadCertificate("its shift is not a number within a billion of 0")
    if type(loose) is not list:
        raise BadCertificate("a stage is malformed")
    prices = [_prices(raw, entry.get("bits")) for raw in clock.watch(entry["prices"], "reading the prices")]
    tree: list[Split | Cut | Sift | Leaf] = []
    for node in clock.watch(entry["tree"], "reading the prices"):
        if type(node) is not dict:
            raise BadCertificate("its tree is malformed")
        if "prices" in node:
            tree.append(
                Leaf(prices[index(node["prices"], len(prices))], *(node.get(key) is True for key in ("level", "empty")))
            )
        elif "sift" in node:
            tree.append(Sift(prices[index(node["sift"], len(prices))]))
        elif "tier" in node:
            load = index(node["load"], _LARGEST_LOAD) if "load" in node else None
            tree.append(Cut(index(node.get("good")), index(node.get("row")), index(node["tier"]), load))
        else:
            agent, count = (index(node[key]) if key in node else None for key in ("agent", "count"))
            tree.append(Split(index(node.get("good")), agent, count, node.get("twins") is True))
    return Proof(tree, float(shift), tuple(map(index, loose)))


def _prices(raw: Any, bits_of_stage: Any) -> Prices:
    rows = raw.get("rows") if type(raw) is dict else None
    if type(rows) is dict and all(type(key) is str and re.fullmatch("[0-9]{1,15}", key) for key in rows):
        numbered = [(int(key), price) for key, price in rows.items()]
    elif type(rows) is list:
        numbered = list(enumerate(rows))
    else:
        raise BadCertificate("its prices are malformed")
    bits = index(raw.get("bits", bits_of_stage), MOST_BITS + 1)
    prices = {row: price for row, text in numbered if (price := _number(text))}
    return Prices(bits, prices, _by_pair(raw.get("links", [])), _by_pair(raw.get("caps", [])))


def _by_pair(raw: Any) -> dict[tuple[int, int], int]:
    if type(raw) is not list or any(type(each) is not list or len(each) != 3 for each in raw):
        raise BadCertificate("its prices are malformed")
    return {(index(agent), index(number)): _number(price) for agent, number, price in raw}


def _number(raw: Any) -> int:
    if type(raw) is not str or not (parts := _NUMBER.fullmatch(raw)) or int(parts[2] or 0) > 2 * MOST_BITS:
        raise BadCertificate("a price is not a whole number in hexadecimal")
    return int(parts[1], 16) << int(parts[2] or 0)


def index(raw: Any, size: int = _ANY) -> int:
    if type(raw) is not int or not 0 <= raw < size:
        raise BadCertificate("a number in it is out of range")
    return raw
