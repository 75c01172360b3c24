"""What the words of headings and cells are taken to mean."""

import re
import unicodedata
from datetime import datetime

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth".split()  # noqa: E501, SIM905
_CHOICE = r"(?:choice|preference|pref|pick|wish|priority|wahl|wunsch|choix|voeu|vœu|keuze|scelta|opci[oó]n)"
_WEAK_CHOICE = r"(?:option|rank|place|position|favou?rite)"
_ORDINAL = rf"(\d{{1,6}}(?: ?(?:st|nd|rd|th)|er|ère|ème|e|\.|º|ª)|{'|'.join(_ORDINALS)})"
_PEOPLE = (
    "agent|student|person|people|reviewer|participant|respondent|voter|member|applicant|candidate|heir|team|"
    "employee|pupil|bidder|player|user|who|nom|nombre|naam|nome|teilnehmer|étudiant"
)
_GOODS = (
    "good|item|object|project|course|paper|submission|option|alternative|topic|module|lot|room|shift|slot|thing|task"
)


#: Full-width letters and digits, as East Asian keyboards type them, and typographic signs.
PLAIN_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {ord("’"): ord("'"), ord("−"): ord("-")}


def _pattern(expression: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\w)(?:{expression})(?!\w)")


#: These are searched for in a folded heading, or matched against all of it.
NAME = _pattern(
    rf"(?:(?:what is|what's|please enter|enter) )?(?:(?:your|full|{_PEOPLE})(?:'s)? )*"
    rf"(?:names? ?\d?|{_PEOPLE})s?|who are you"
)
NAME_LIKE = _pattern(r"name\d?")
FIRST_NAME = _pattern(r"(?:your )?(?:first|given|fore) ?name|vorname|prénom")
LAST_NAME = _pattern(r"(?:your )?(?:last|family|sur) ?name|nachname")
GOOD = _pattern(rf"(?:{_GOODS})s?(?: (?:name|title|id|code|number|no))?")
EMAIL = _pattern(r"e-? ?mail(?: address)?|mail|user ?name|courriel")
PERSONAL_ID = _pattern(
    rf"(?:your )?(?:{_PEOPLE}|staff|matric\w*|registration|roll|id) ?(?:id|number|no|nr|#)|matrikelnummer"
)
TIME = _pattern(
    r"time ?stamp|(?:start|end|completion|last modified|submission|recorded) ?(?:time|date)|"
    r"submitted(?: at| on)?|date|time|zeitstempel|horodateur|marca temporal"
)
BOOKKEEPING = _pattern(
    r"(?:response |respondent |row )?(?:id|no|nr|#|number|index)|totals?(?: points| score)?|sum|average|mean|"
    r"score|quiz feedback|(?:tele)?phone(?: number)?|mobile|age|year(?: of study)?|grade|gpa|semester|unnamed: \d+"
)
COMMENT = _pattern(
    r"comments?|notes?|remarks?|feedback|why|reasons?|explain|motivation|anything else|justif\w+|"
    r"kommentar|commentaires?"
)
SUMMARY_ROW = _pattern(r"(?:grand )?totals?|sum|average|mean|count")
WEIGHT = _pattern(r"weights?|entitlements?|shares?")
MAX_GOODS = _pattern(rf"max(?:imum)?(?: number of)?(?: (?:{_GOODS})s?| load)?|limit|quota|capacity")
COPIES = _pattern(r"copies|seats|places|capacity|quantity|qty|spots|supply|stock")
GROUP = _pattern(r"groups?|supervisors?")
GROUP_MAX = _pattern(
    r"(?:group|supervisor)(?:'s)? (?:max(?:imum)?|limit|capacity|quota)|max(?:imum)?(?: per)? (?:group|supervisor)"
)
RANKS = _pattern(r"rank(?:s|ing|ed)?|order|priorit\w+|position|choices?|rang|reihenfolge")
VALUES = _pattern(
    r"values?|valuations?|points?|scores?|rat(?:e|ings?)|bids?|worth|utility|utilities|stars?|how much|price|amount"
)
PREFERENCE = _pattern(r"pref\w*|wish\w*|interest\w*|answer|response|list")
ONE_IS_BEST = _pattern(
    r"1 ?(?:=|is|being|for|as|:|-) ?(?:the |your )?(?:best|top|first|highest|most|favou?rite)|lower is better"
)
ONE_IS_WORST = _pattern(
    r"1 ?(?:=|is|being|for|as|:|-) ?(?:the |your )?(?:worst|lowest|least)|(?:higher|more) is better|"
    r"(?:[2-9]|\d\d+) ?(?:=|is|being|for|as|:|-) ?(?:the |your )?(?:best|top|highest|most|favou?rite)"
)

#: Cells that stand for no answer. "NA" may be a name, so it counts only among numbers and ratings.
NO_ANSWER = frozenset(["-", "--", "–", "—", "n/a", "none", "(none)", "(blank)", "no preference", "no choice"])
NO_NUMBER = NO_ANSWER | {"na", "null", ".", "not ranked", "unranked"}

_RANK_CELL = re.compile(
    rf"(?:(?:{_CHOICE}|{_WEAK_CHOICE}|no\.?) ?#? ?|#)(\d{{1,6}})|{_ORDINAL}(?: ?(?:{_CHOICE}|{_WEAK_CHOICE}))?|"
    rf"(\d{{1,6}}) {_CHOICE}|(top) {_CHOICE}"
)
_STRONG_CHOICE = _pattern(
    rf"{_CHOICE} ?(?:no\.? ?|number |#)?(\d{{1,6}})|{_ORDINAL}[ -]?(?:\w+ )?{_CHOICE}|"
    rf"(\d{{1,6}}) {_CHOICE}|(top) {_CHOICE}"
)
_WEAK_HEADING = re.compile(rf"(?:(?:{_WEAK_CHOICE}|{_GOODS}) ?)?#?(\d{{1,6}})|{_ORDINAL}(?: \w+)?")
_CLOCK = re.compile(
    r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?:[ t,]+(\d\d?)[:.](\d\d)(?:[:.](\d\d))?(?:\.\d+)? ?([ap])?)?"
)


def fold(text: str) -> str:
    """One spelling for all that differ only in letter case and spacing."""
    return " ".join(
        (text if text.isascii() else unicodedata.normalize("NFC", text).translate(PLAIN_FORMS)).casefold().split()
    )


def heading(text: str) -> str:
    """A heading, folded and without the punctuation that forms add."""
    return fold(text[:300].replace("_", " ")).strip(" *:?.")


def _rank_in(found: re.Match[str] | None) -> int | None:
    if found is None:
        return None
    word = next(group for group in found.groups() if group)
    digits = re.match(r"\d+", word)
    return int(digits[0]) if digits else 1 if word == "top" else _ORDINALS.index(word) + 1


def rank_in_cell(cell: str) -> int | None:
    """The rank that "2nd choice", "Second" or "#2" states. A bare number states none."""
    return _rank_in(_RANK_CELL.fullmatch(re.sub(r" ?\([^()]*\)$", "", fold(cell[:80]))))


def choice_in_heading(text: str) -> tuple[int, bool] | None:
    """The rank that a heading such as "Choice 2" asks for, and whether it could not be a good's name."""
    folded = heading(split_question(text)[1])
    if COMMENT.search(folded):
        return None
    strong, weak = _rank_in(_STRONG_CHOICE.search(folded)), _rank_in(_WEAK_HEADING.fullmatch(folded))
    return (strong, True) if strong is not None else None if weak is None else (weak, False)


def split_question(text: str) -> tuple[str | None, str]:
    """Split "Question [Option]". The option may have brackets of its own."""
    depth = 0
    for index in reversed(range(len(text)) if text.endswith("]") else ()):
        depth += {"]": 1, "[": -1}.get(text[index], 0)
        if not depth:
            option = text[index + 1 : -1].strip()
            return (text[:index].strip(), option) if option else (None, text)
    return None, text


def is_question(text: str) -> bool:
    folded = fold(text)
    return "?" in folded or len(folded.split()) > 3 or any(each.search(folded) for each in (RANKS, VALUES, PREFERENCE))


def moment(cell: str, *, day_first: bool) -> datetime | None:
    if not (found := _CLOCK.match(fold(cell))):
        return None
    first, second, third, hour, minute, seconds = (int(part or 0) for part in found.groups()[:6])
    date = (first, second, third) if first > 31 else (third, second, first) if day_first else (third, first, second)
    try:
        return datetime(*date, hour % 12 + 12 * (found[7] == "p") if found[7] else hour, minute, seconds)
    except ValueError:
        return None
