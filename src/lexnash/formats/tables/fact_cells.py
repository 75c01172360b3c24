"""What the cells of a column of facts hold: numbers, ranges, lists or names. The column as a whole decides."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from gmpy2 import mpq

from lexnash.errors import InputError
from lexnash.formats.tables import words
from lexnash.formats.tables.numerals import Numerals, is_numeral
from lexnash.formats.tables.spelling import key_of
from lexnash.model import facts, numbers
from lexnash.model.facts import Cell, Value

Cells = dict[str, Cell]  # each distinct text → what it holds
Span = tuple[float, float]

_WIDEST = 120  # of a range
_NUMBER = r"(0|[1-9]\d{0,3})"
_SPANS = (
    (re.compile(_NUMBER), lambda n: (n, n)),
    (re.compile(rf"{_NUMBER} ?(?:[-–—]|to|bis|à|\.\.) ?{_NUMBER}"), lambda low, high: (low, high)),
    (re.compile(rf"{_NUMBER} ?(?:\+|(?:and|or) (?:up|over|above|older|more))"), lambda low: (low, math.inf)),
    (re.compile(rf"(?:≥|>=|from|ab) ?{_NUMBER}"), lambda low: (low, math.inf)),
    (re.compile(rf"(?:≤|<=|up to|bis) ?{_NUMBER}"), lambda high: (-math.inf, high)),
)
_BETWEEN_NUMBERS = re.compile(r" ?(?:[;,/&|\n]|and(?= ?\d)) ?")
_LABEL = re.compile(r"^(?:only )?(?:years?|yrs?|grades?|ages?|class(?:es)?|y)? ?(?=\d)| only$")
_NO_PLAIN_NUMBER = re.compile(r"0\d|\+|.*/|.*\d{16}|.*\d[eE]\d|.* \d")
_JOINTS = (re.compile(r"[;|\n]"), re.compile(r"[;|\n,]"), re.compile(r"[;|\n,/&+]| and "))


def as_numbers(texts: Collection[str], separator: str, decimal: str | None) -> Cells | None:
    """None unless each is a number. "007", "+44 20" and "7/8" are names, and so is "7.10" beside "7.1"."""
    if not all(is_numeral(text) and not _NO_PLAIN_NUMBER.match(text) for text in texts):
        return None
    numerals = Numerals(texts, separator, decimal)
    try:
        found = {text: numbers.expand(numerals.read(text)) for text in texts}
    except InputError:
        return None
    fractions = [number for number in found.values() if number.denominator > 1]
    return {text: (number,) for text, number in found.items()} if len(set(fractions)) == len(fractions) else None


def spans_of(texts: Iterable[str]) -> dict[str, list[Span]] | None:
    """None unless each is made of whole numbers and rising ranges."""
    found = {}
    for text in texts:
        spans = [_span(_LABEL.sub("", part)) for part in _BETWEEN_NUMBERS.split(words.fold(text[:200]).strip(" ;,"))]
        if not all(spans):
            return None
        found[text] = list(filter(None, spans))
    return found


def _span(text: str) -> Span | None:
    for pattern, span in _SPANS:
        if found := pattern.fullmatch(text):
            low, high = span(*map(int, found.groups()))  # type: ignore[operator]
            return (low, high) if len(found.groups()) < 2 or 0 < high - low <= _WIDEST else None
    return None


def show_sets(spans: Mapping[str, list[Span]]) -> bool:
    """Whether the cells bear each other out. Times such as 9-10 and 10-11 do not, nor do decimals such as 7,5."""
    several = {text: own for text, own in spans.items() if len(own) > 1 or own[0][0] < own[0][1]}
    if any(high == math.inf or len(own) > 2 or ";" in text for text, own in several.items() for _, high in own):
        return True
    if any(own != sorted(own) for own in several.values()):
        return False
    is_comma_only = all(re.fullmatch(r"\d+,\d+", text) for text in several)
    if is_comma_only and len({own[-1] for own in several.values()}) == 1:
        return False
    ranges = [span for own in several.values() for span in own]
    if any(low <= own[0][0] <= high for text, own in spans.items() if text not in several for low, high in ranges):
        return True
    pairs = itertools.combinations(list(several.values())[:60], 2)
    return any(max(a[0], b[0]) < min(a[1], b[1]) or a == b for x, y in pairs for a in x for b in y)


def expanded(spans: Mapping[str, list[Span]], known: Collection[Value]) -> Cells:
    """`known` has the values that the column is to be matched with. An open range goes as far as any of them."""
    given = [key for key in map(facts.key_of, known) if not isinstance(key, str)]
    ends = [*given, *(end for own in spans.values() for span in own for end in span if abs(end) < math.inf)]
    labels = [] if given else [(int(n[0]), v) for v in known if len(n := re.findall(r"\d{1,4}", str(v))) == 1]
    ends += [number for number, _ in labels]
    lowest, highest, cells = math.ceil(min(ends)), math.floor(max(ends)), {}
    for text, own in spans.items():
        values: dict[Value, None] = {}
        for low, high in own:
            first, last = int(max(low, min(lowest, high))), int(min(high, max(highest, low)))
            whole = range(first, last + 1) if last - first <= _WIDEST else (first, last)
            named = [label for number, label in labels if low <= number <= high]  # such as "Year 7"
            values |= dict.fromkeys(named or sorted({*map(mpq, whole), *(n for n in given if low <= n <= high)}))
        cells[text] = tuple(values)
    return cells


def _parts(text: str, joint: re.Pattern[str]) -> list[str]:
    return [part for each in joint.split(text) if (part := " ".join(each.split()))]


def as_lists(texts: Collection[str], known: Collection[str]) -> Cells | None:
    """None unless most parts also stand in other cells, or among the `known` keys. "Berg, Ana" is one name."""
    for joint in _JOINTS[1::-1]:
        parts = {text: _parts(text, joint) for text in texts}
        keys = [frozenset(map(key_of, own)) for own in parts.values()]
        joined = [list(map(key_of, own)) for text, own in parts.items() if len(own) > 1 and key_of(text) not in known]
        counts, items = Counter(key for own in set(keys) for key in own), {key for own in joined for key in own}
        is_borne_out = 2 * sum(counts[key] > 1 or key in known for key in items) >= len(items) > 0
        are_names = len(joined) == len(texts) and all(len(own) == 2 for own in joined) and items.isdisjoint(known)
        are_names = are_names and {own[0] for own in joined}.isdisjoint(own[1] for own in joined)
        is_marked = joint is _JOINTS[0] and joined and all(len(key) < 30 for key in items)
        if is_marked or (is_borne_out and not are_names):
            parts = {text: [each for part in own for each in _known_parts(part, counts)] for text, own in parts.items()}
            return {
                text: tuple(dict.fromkeys(own)) if key_of(text) not in known else (text,) for text, own in parts.items()
            }
    return None


def _known_parts(text: str, keys: Collection[str]) -> list[str]:
    """Split "CAD & Code" only if both stand alone elsewhere, which "R&D" does not."""
    parts = _parts(text, _JOINTS[2])
    return parts if parts and all(key_of(part) in keys for part in parts) else [text]


def as_names(texts: Iterable[str], names: Mapping[str, str]) -> Cells:
    """`names` goes by key. Each cell is split in the way that finds most of them, and a stranger stays as typed."""
    cells = {}
    for text in texts:
        ways = ([text], *(_parts(text, joint) for joint in _JOINTS))
        parts = max(ways, key=lambda way: sum(key_of(part) in names for part in way))
        kept = (part for part in parts if key_of(part) in names or words.fold(part) not in words.NO_FRIEND)
        cells[text] = tuple(dict.fromkeys(names.get(key_of(part), part) for part in kept))
    return cells
