"""Scales of words, such as Yes > Maybe > No."""

import re
from collections.abc import Collection, Iterable

from lexnash.errors import InputError, quoted
from lexnash.formats.doubts import Remedy
from lexnash.formats.tables import ordinals
from lexnash.formats.tables.words import NO_NUMBER, fold

UNWANTED = 0
#: A cell with one of these is never given, whatever the scale.
CONFLICT = frozenset(["conflict", "coi", "conflict of interest"])
REFUSALS = frozenset(["no", "n", "nein", "non", "nee", "false", "cannot", "unavailable", "busy", "veto"])

#: "=" joins words of one level, and "=0" marks a level as unwanted.
KNOWN = (
    "Yes=Y>Maybe>If need be=If needed=If necessary>No=N>Conflict=COI=Conflict of interest=0",
    "Eager>Willing>In a pinch>Not willing>Conflict=COI=0",
    "Strongly prefer>Prefer=Preferred>Neutral=Acceptable=OK=Indifferent>Dislike=Rather not=Prefer not"
    ">Strongly dislike>Unacceptable=0",
    "Love=Love it>Like=Like it>Neutral=OK=Okay=Don't mind>Dislike=Dislike it>Hate=Hate it",
    "Very high>High>Medium=Moderate>Low>Very low",
    "Excellent>Very good=Great>Good>Fair=Average=OK>Poor=Bad>Very poor=Very bad",
    "Strongly agree>Agree>Somewhat agree>Neutral=Neither agree nor disagree"
    ">Somewhat disagree>Disagree>Strongly disagree",
    "Extremely interested>Very interested>Interested>Somewhat interested=Moderately interested>Neutral"
    ">Slightly interested>Not very interested>Not interested>Not at all interested",
    "Must have=Essential>Want=Would like>Nice to have>Don't want=Do not want=0",
    "Ja=Oui=Sí>Vielleicht=Peut-être=Quizás>Nein=Non=No",
    "◎>○=〇=◯>△>×=✕=0",
    "X=✓=✔=True>False=0",
)


_MOST_WORDS = 12
_LABELLED = re.compile(r"(\d\d?) ?[-–=:(.)] ?(\D.{1,60})")
#: What a rating may hold → how good that sounds. The first that is found counts.
_FEELINGS = {
    r"\b(?:minor|soft) conflict|last resort": -2.5,
    r"\bnot\b.* at all\b": -3,
    r"\b(?:never|cannot|can'?t|can not|unavailable|not available|impossible|conflict|veto|hate|worst|least|nie)\b": -3,
    r"\b(?:rather not|prefer not|if|pinch|maybe|could|possibly|vielleicht|notfalls|misschien)\b|^\(": -1,
    r"\b(?:not?|don'?t|dis\w+|un\w+ed|avoid|bad|poor|low\w*|last|nicht|nein|ungern|pas|non|niet|nee)\b|×|✕": -2,
    r"\b(?:ok\w*|neutral|indifferent|fine|acceptable|willing|medium|mind|egal|somewhat|slight\w*)\b|△": 0,
    r"\b(?:love|best|most|top|very|really|strong\w*|favou?rite|ideal\w*|extremely|must|highest|sehr|tr[eè]s)\b|◎": 3,
    r"\b(?:prefer\w*|like|want|great|good|high|interest\w*|gerne?|graag|first)\b": 2,
    r"\b(?:yes|can|available|ja|oui|s[ií]m?)\b|[○〇◯]": 1,
}


def feeling(text: str) -> float | None:
    return next((worth for pattern, worth in _FEELINGS.items() if re.search(pattern, fold(text))), None)


def labelled(cell: str) -> tuple[int, float] | None:
    """The number and the feeling of a rating such as "5 - Love it"."""
    found = _LABELLED.fullmatch(cell) if cell[:1].isdigit() else None
    return (int(found[1]), worth) if found and (worth := feeling(found[2])) is not None else None


def by_labels(cells: Collection[str]) -> dict[str, int] | None:
    """A scale of numbers, some with a label, if the labels say which end is the good one."""
    numbered = {cell: found for cell in cells if (found := _LABELLED.fullmatch(cell) or re.fullmatch(r"(\d\d?)", cell))}
    feelings = sorted(filter(None, map(labelled, cells)))
    if len(numbered) < len(cells) or not feelings:
        return None
    numbers = sorted(int(found[1]) for found in numbered.values())
    (low, first), (high, last) = feelings[0], feelings[-1]
    rise = last - first if low < high else first * ((low == numbers[-1]) - (low == numbers[0]))
    return (
        {fold(cell): 100 - int(own[1]) if rise > 0 else 1 + int(own[1]) for cell, own in numbered.items()}
        if rise
        else None
    )


def remedies(cells: Iterable[str]) -> list[Remedy]:
    """A scale of these cells in the order that their words suggest, or both ways where they suggest none."""
    spelt: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if cell and fold(cell) not in NO_NUMBER:
            spelt.setdefault(fold(cell), cell)
        if len(spelt) > _MOST_WORDS:
            return []
    found = sorted(own for word, own in spelt.items() if word not in CONFLICT)
    is_known = sum(feeling(word) is not None for word in found) >= max(1, len(found) - 1)
    found.sort(key=lambda word: -(feeling(word) or 0) if is_known else 0)
    if 2 * sum(bool(ordinals.split(word)[0]) for word in found) > len(found):
        found.sort(key=lambda word: ordinals.split(word)[0][:1] or (99,))
        is_known = False
    scale = nearest_scale(spelt)
    found.sort(key=lambda word: scale[fold(word)] or 99 if scale.keys() >= spelt.keys() else 0)
    return [
        Remedy("the cells are ratings in this order, best first (else reorder them)", {"scale": ">".join(order)})
        for order in ([found] if is_known else [found, found[::-1]])
        if order
    ]


def parse_scale(text: str) -> dict[str, int]:
    """Map each folded word to its rank from 1, or to UNWANTED."""
    ranks: dict[str, int] = {}
    for rank, level in enumerate(text.split(">"), 1):
        words = [fold(word) for word in level.split("=")]
        is_unwanted = len(words) > 1 and words[-1] == "0"
        for word in words[:-1] if is_unwanted else words:
            if not word or word in ranks:
                cause = f"{quoted(word)} stands twice" if word else "a word is missing"
                raise InputError(f'--scale: {cause}. Write it best first, as "Prefer>Neutral>Dislike".')
            ranks[word] = UNWANTED if is_unwanted else rank
    return ranks


def nearest_scale(words: Collection[str]) -> dict[str, int]:
    """The known scale that has the most of these folded words."""
    return max(map(parse_scale, KNOWN), key=lambda scale: sum(word in scale for word in words))
