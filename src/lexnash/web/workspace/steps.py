"""The states of the board. Each solve, move or pin makes a step, and undoing drops one."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from lexnash.errors import InputError
from lexnash.web.workspace.problem import Frame, Pair, Problem


@dataclass
class Proof:
    """What a solve showed of the problem with this `mark`. Its saved result has the names with the mark `names`."""

    mark: str
    names: str
    is_optimal: bool
    ratio: float | None
    serves_most: bool
    headline: str
    saved: int = 0  # the step with which that result was saved

    @classmethod
    def of(cls, claims: dict[str, Any], mark: str, names: str, headline: str) -> "Proof":
        serves_most = claims["stats"].get("served_weight_proved") is not False
        return cls(mark, names, claims["status"] == "optimal", claims["ratio"], serves_most, headline)


@dataclass
class Step:
    """One that was changed by hand has no `proof`. `frame` is that of the last solve."""

    places: list[Pair]
    pins: list[Pair]
    frame: Frame
    proof: Proof | None

    def dumps(self) -> str:
        return json.dumps(self, default=vars, separators=(",", ":"))

    @classmethod
    def loads(cls, text: str) -> "Step":
        data = json.loads(text)
        frame = Frame(**data["frame"] | {key: pairs(data["frame"][key]) for key in ("pins", "kept")})
        return cls(pairs(data["places"]), pairs(data["pins"]), frame, data["proof"] and Proof(**data["proof"]))

    def is_solved_for(self, problem: Problem) -> bool:
        return self.proof is not None and self.proof.mark == problem.mark

    def moved(self, problem: Problem, taken: list[Pair], given: list[Pair]) -> "Step":
        """Those who are moved are pinned, so that the next solve does not undo it."""
        places, names = set(problem.present(self.places)), problem.book.labels
        if len(problem.present(given)) < len(given) or not places.issuperset(taken):
            raise InputError("That place is no longer there. Load the page again.")
        places.difference_update(taken)
        for person, option in (pair for pair in given if pair in places):
            raise InputError(f"{names['agents'][person]} has {names['goods'][option]} already.")
        places.update(given)
        if places == set(problem.present(self.places)):
            raise InputError("That changes nothing.")
        return Step(sorted(places), sorted(places.intersection([*self.pins, *given])), Frame(), None)

    def pinned(self, chosen: list[Pair], *, is_on: bool) -> "Step":
        pins = set(self.pins).union(chosen) if is_on else set(self.pins).difference(chosen)
        return replace(self, pins=sorted(pins.intersection(self.places)))


@dataclass
class Publication:
    """The places that people can see, and the `mark` of the problem then."""

    places: list[Pair]
    mark: str
    named: dict[str, list[str]] | None = None

    def dumps(self) -> bytes:
        return json.dumps(vars(self)).encode()

    @classmethod
    def loads(cls, data: bytes) -> "Publication":
        given = json.loads(data)
        return cls(**given | {"places": pairs(given["places"])})

    def shows(self, problem: Problem, step: Step) -> bool:
        return self.mark == problem.mark and set(problem.present(self.places)) == set(problem.present(step.places))


def pairs(lists: Iterable[Any]) -> list[Pair]:
    return [(person, option) for person, option in lists]
