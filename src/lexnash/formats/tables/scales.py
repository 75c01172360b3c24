"""Scales of words, such as Yes > Maybe > No."""

from collections.abc import Collection

from lexnash.errors import InputError, quoted
from lexnash.formats.tables.words import fold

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
    "X=✓=✔=True>False=0",
)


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
