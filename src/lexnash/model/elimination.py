"""Whether linear equations in prices and scores have a solution, decided exactly."""

import heapq
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from gmpy2 import mpq

#: A linear form: a `Score`, or any other key for an unknown price → its coefficient.
Form = dict[Any, Any]


class Score(tuple[Any]):
    """The symbol for the score of a utility."""

    def __new__(cls, utility: Any) -> "Score":
        return super().__new__(cls, (utility,))


def add_to(form: Form, other: Form, factor: Any = 1) -> Form:
    for key, coefficient in other.items():
        if total := form.get(key, 0) + factor * coefficient:
            form[key] = total
        else:
            form.pop(key, None)
    return form


class System:
    """Sparse Gaussian elimination over the rationals. Each form is to be 0. `sign_of` judges a sum of scores."""

    def __init__(self, sign_of: Callable[[Form], int]) -> None:
        self._sign_of = sign_of
        self._forms: list[tuple[Hashable, Form]] = []
        self._index_of: dict[Hashable, int] = {}
        self._seen: set[frozenset[Any]] = set()
        self.steps = 0

    def reduced(self, form: Form) -> tuple[Form, Form]:
        """What is left of its prices, and of its scores. A form holds no pivot of an earlier one, so this ends."""
        waiting = sorted(self._index_of[key] for key in form if key in self._index_of)
        while waiting:
            pivot, other = self._forms[heapq.heappop(waiting)]
            if pivot in form:
                self.steps += len(other)
                add_to(form, other, -mpq(form[pivot]) / other[pivot])
                for key in other:
                    if key in self._index_of and key in form:
                        heapq.heappush(waiting, self._index_of[key])
        prices = {key: coefficient for key, coefficient in form.items() if type(key) is not Score}
        return prices, {key[0]: coefficient for key, coefficient in form.items() if type(key) is Score}

    def levels(self, options: list[Form]) -> Form | None:
        """Require one surplus of all these, and return one of them. None if that cannot be.

        Of those that use the rows alike, only the one with the highest score counts, as it bounds the others.
        """
        best: dict[frozenset[Any], Form] = {}
        for form in options:
            use = frozenset(term for term in form.items() if not isinstance(term[0], Score))
            if use not in best or self._sign_of(self.reduced(add_to(dict(form), best[use], -1))[1]) > 0:
                best[use] = form
        first, *others = best.values()
        return first if all(self.admits(add_to(other, first, -1)) for other in others) else None

    def exceeds(self, total: Form, weights: Mapping[Any, Any]) -> bool:
        """Whether a total of forms, less the limits of its rows, is above the score of these utilities and weights.

        With a row left in it, no choice of the forms meets the limits.
        """
        rows, scores = self.reduced(add_to(dict(total), {Score(u): weight for u, weight in weights.items() if u}, -1))
        return not rows and self._sign_of(scores) > 0

    def admits(self, form: Form) -> bool:
        """Add the equation, and say whether the system still has a solution."""
        if not form or (key := frozenset(form.items())) in self._seen:
            return True
        self._seen.add(key)
        prices, scores = self.reduced(form)
        if prices:
            self._index_of[pivot := max(prices, key=hash)] = len(self._forms)
            self._forms.append((pivot, form))
        return bool(prices) or self._sign_of(scores) == 0
