"""What the words of headings and cells are taken to mean."""

import re
import unicodedata
from datetime import datetime

from lexnash.formats.tables import lexicon
from lexnash.model.words import plural

_ORDINALS = lexicon.LANGUAGES["English"]["ordinals"].split()
_CHOICE = f"(?:{lexicon.of('choice')})"
_WEAK_CHOICE = r"(?:option|rank|place|position)"
_ORDINAL = rf"(\d{{1,6}}(?: ?(?:st|nd|rd|th)|er|ère|ème|e|\.|º|ª)|{'|'.join(_ORDINALS)})"
_PEOPLE = f"{lexicon.of('person')}|{lexicon.of('name')}"
_GOODS = lexicon.of("good")

#: Full-width letters and digits, as East Asian keyboards type them, and typographic signs.
PLAIN_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {ord("’"): ord("'"), ord("−"): ord("-")}


def plain(text: str) -> str:
    """Without accents, and with one form of each digit and letter."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


def _pattern(expression: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\w)(?:{plain(expression)})(?!\w)")


#: These are searched for in a folded heading, or matched against all of it.
NAME = _pattern(
    rf"(?:(?:what is|what's|please enter|enter|wat is) )?(?:(?:your|full|je|dein|ihr|votre|{_PEOPLE})(?:'s)? )*"
    rf"(?:names? ?\d?|{_PEOPLE})s?|who are you"
)
NAME_LIKE = _pattern(rf"name\d?|{lexicon.of('name')}")
FIRST_NAME, MIDDLE_NAME, LAST_NAME = (
    _pattern(rf"(?:your |recipient ?)?(?:{lexicon.of(f'{part} name')})") for part in ("first", "middle", "last")
)
CHOICE_WORD = plain(_CHOICE)
CHOICE = re.compile(rf"(?:(?<![a-zа-я])|(?<=erst)|(?<=eit)|(?<=itt)|(?<=ert)){CHOICE_WORD}(?![a-zа-я])")
WEAK_CHOICE = _pattern(_WEAK_CHOICE)
TICK = _pattern(lexicon.of("tick"))
GOOD = _pattern(rf"(?:{_GOODS})s?(?: (?:name|title|id|code|number|no))?")
EMAIL = _pattern(r"e-? ?mail(?: address)?|mail|user ?name|courriel")
PERSONAL_ID = _pattern(
    rf"(?:your )?(?:{_PEOPLE}|staff|matric\w*|registration|roll|id) ?(?:id|number|no|nr|#)|"
    "roll|matricul[ea]|matrikelnummer|studentnummer|学号|学籍番号"
)
TIME = _pattern(
    r"time ?stamp|(?:start|end|completion|last modified|submission|recorded) ?(?:time|date)|"
    r"submitted(?: at| on)?|date|time|zeitstempel|horodateur|marca temporal"
)
BOOKKEEPING = _pattern(
    r"(?:response |respondent |row )?(?:id|no|nr|#|number|index)|totals?(?: points| score)?|sum|average|mean|"
    r"序号|score|quiz feedback|(?:tele)?phone(?: number)?|mobile|year of study|gpa|semester|unnamed: \d+|"
    rf"{lexicon.of('year')}"
)
_LABEL = _pattern(r"id|no|nr|#|number|code|title|description|(?:tele)?phone")
COMMENT = _pattern(
    r"comments?|notes?|remarks?|feedback|why|reasons?|explain|motivation|anything else|justif\w+|"
    r"kommentar|commentaires?|コメント|備考|备注"
)
SUMMARY_ROW = _pattern(r"(?:grand )?totals?|sum|(?:overall )?average|mean|count|合計|合计|summe|gesamt|totaal")
WEIGHT = _pattern(r"weights?|entitlements?|shares?")
MAX_GOODS = _pattern(rf"max(?:imum)?(?: number of)?(?: (?:{_GOODS})s?| load)?|limit|quota|capacity")
MIN_GOODS = _pattern(rf"min(?:imum)?(?: number of)?(?: (?:{_GOODS})s?| load)?")
COPIES = _pattern(r"copies|seats|places|capacity|quantity|qty|spots|supply|stock")
SEATS = _pattern(lexicon.of("seats"))
SEATS_ROW = _pattern(rf"(?:max(?:imum)? )?(?:{lexicon.of('seats')})")
LEAST = _pattern(
    rf"min(?:im\w*)?|min[a-z]*(?:size|students|participants|capacity)|at least|lower|{lexicon.of('least')}"
)
MOST = _pattern(rf"max\w*|at most|upper|{lexicon.of('most')}")
GROUP = _pattern(lexicon.of("group"))
GROUP_MIN = _pattern(r"(?:group|supervisor)(?:'s)? min(?:imum)?|min(?:imum)?(?: per)? (?:group|supervisor)")
GROUP_MAX = _pattern(
    r"(?:group|supervisor)(?:'s)? (?:max(?:imum)?|limit|capacity|quota)|max(?:imum)?(?: per)? (?:group|supervisor)"
)
LEADER = _pattern(rf"{lexicon.of('group')}|(?:{lexicon.of('leader')})s?")
PEOPLE = _pattern(rf"(?:{_PEOPLE}|{lexicon.of('people')}|{lexicon.of('seats')})s?")
PEOPLE_SHEET = _pattern(
    rf"(?:(?:all|list of) )?(?:{_PEOPLE}|{lexicon.of('people')})s?(?: list)?|roster|register|class lists?"
)
GOODS_SHEET = _pattern(rf"(?:(?:all|list of) )?(?:(?:{_GOODS})(?:s|e|n|en)?|activities|classes|theses)(?: list)?")
FRIENDS = _pattern(lexicon.of("friends"))
APART = _pattern(r"not|no|avoid\w*|apart|separat\w+|away|don'?t|never|conflicts?|nicht|pas")
COMPANY = _pattern(rf"{lexicon.of('friends')}|partners?|(?:team|room|class) ?mates?|with|avoid\w*|apart")
SIZE = _pattern(
    r"(?:(?:family|party|group|team|household) )?size(?: of (?:your )?\w+)?|(?:no\.?|number|#) (?:of|in) (?:people|"
    r"persons|guests|members|seats|places|tickets|party|family)|how many (?:people|persons|of you|seats|places)\b.*|"
    rf"head ?count|persons|tickets|seats needed|{lexicon.of('size')}"
)
CREDITS = _pattern(lexicon.of("credits"))
AMOUNT = _pattern(rf"{lexicon.of('credits')}|grade|mark|gpa|weight")
CLASS = _pattern(
    rf"(?:school )?class|form|(?:tutor |home ?)?(?:group|room)|klasse?|klas|classe|clase|turma|{lexicon.of('year')}"
)
REFUSED = _pattern(
    r"^(?:no|not|never)$|^(?:least|worst|rather not)|not (?:want|wish|like)\w*|(?:don'?t|do not) want|avoid\w*|"
    r"unavailab\w+|not available|can ?not|can't|dislikes?|veto\w*|"
    r"unwanted|excluded|^(?:assigned|allocated|result)|auf keinen fall"
)
#: A column that names goods, and is none of the choices.
NO_CHOICE = _pattern(
    r"not|no|never|avoid\w*|least|dislikes?|veto\w*|exclu\w+|conflicts?|cannot|can'?t|don'?t|nicht|pas|niet|last|"
    r"previous\w*|past|already|before|current\w*|(?:assign|allocat|match|plac)(?:ed|ment|ion)|result|own|propos\w+|"
    r"except|außer|ausser|kein\w*|sauf|behalve|geen|excepto|\w*(?:以外|除外|不想|제외)\w*"
)
#: A column of numbers that is about the person.
OF_A_PERSON = _pattern(
    r"how (?:many|much|long|often)|number of|num|no\. of|min|max|minimum|maximum|total|sum|c?gpa|age|gender|sex|id|"
    r"seniority|experience|priority|rank|load|capacity|hours"
)
WHEN = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day\b|\W+\d|$)|\d\d?:\d\d|\d{1,4}[/.-]\d\d?[/.(-]|\d\d?月"
)
SKILLS = _pattern(r"skills?")
#: What a number in a table of goods or agents may be about, other than a count of places.
MEASURE = _pattern(
    rf"{lexicon.of('credits')}|{lexicon.of('year')}|period|slot|day|week|term|semester|room|level|floor|block|code"
)
FROM = _pattern(r"from|lowest|youngest|ab")
UP_TO = _pattern(r"up to|highest|oldest|bis")
RANKS = _pattern(lexicon.of("rank"))
VALUES = _pattern(
    r"values?|valuations?|points?|scores?|rat(?:e|ings?)|bids?|worth|utility|utilities|stars?|how much|price|amount"
)
WORTH = _pattern(r"valued?|valuation|estimated?|apprais\w+|price|cost|wert|valeur|waarde")
PREFERENCE = _pattern(r"pref\w*|wish\w*|interest\w*|answer|response|list")
ANSWERS = _pattern(
    r"pref\w*|wish\w*|selections?|responses|answers|antworten|réponses|reacties|respuestas|respostas|risposte|input|raw|bids"
)
NO_ANSWERS = _pattern(
    r"results?|outputs?|reports?|summary|(?:assignment|allocation|solution)s?|ergebnis\w*|résultats?|backup|examples?"
)
ONE_IS_BEST = _pattern(
    r"1 ?(?:=|is|being|for|as|:|-) ?(?:the |your )?(?:best|top|first|highest|most|favou?rite|love)|lower is better"
)
ONE_IS_WORST = _pattern(
    r"1 ?(?:=|is|being|for|as|:|-) ?(?:the |your )?(?:worst|lowest|least|hate)|(?:higher|more) is better|"
    r"(?:[2-9]|\d\d+) ?(?:=|is|being|for|as|:|-) ?(?:the |your )?(?:best|top|highest|most|favou?rite|love)"
)

NOBODY = frozenset(["", "anonymous", "anonym", "anonyme", "anoniem", "anónimo", "anônimo", "anonimo", "匿名"])
#: Cells that stand for no answer. "NA" may be a name, so it counts only among numbers and ratings.
NO_ANSWER = frozenset(["-", "--", "---", "–", "—", "n/a", "(none)", "(blank)", *lexicon.of("none").split("|")])
NO_NUMBER = NO_ANSWER | {"na", "null", ".", "not ranked", "unranked"}

NO_FRIEND = NO_ANSWER | {"no", "nobody", "no one", "no-one", "anyone"}
OPEN_TO_ALL = frozenset(["all", "any", "anyone", "everyone", "both", "*", "alle", "tous", "todos", "allyears"])

_RANK_CELL = re.compile(
    rf"(?:(?:{_CHOICE}|{_WEAK_CHOICE}|no\.?) ?#? ?|#)(\d{{1,6}})|{_ORDINAL}(?: ?(?:{_CHOICE}|{_WEAK_CHOICE}))?|"
    rf"(\d{{1,6}}) {_CHOICE}|(top) {_CHOICE}"
)
_CLOCK = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})(?:\D{1,6}(\d\d?)[:.](\d\d)(?:[:.](\d\d))?)?")
MORNING = re.compile(r"(?<![a-z])a\.? ?m\b|午前|上午|凌晨|오전|vorm|ص")
AFTERNOON = re.compile(r"(?<![a-z])p\.? ?m\b|午後|下午|晚上|오후|nachm|م")


def fold(text: str) -> str:
    """One spelling for all that differ only in letter case and spacing."""
    return " ".join(
        (text if text.isascii() else unicodedata.normalize("NFC", text).translate(PLAIN_FORMS)).casefold().split()
    )


def heading(text: str) -> str:
    """A heading, folded and without the punctuation that forms add."""
    return plain(fold(text[:300].replace("_", " "))).strip(" *:?.")


def corner(title: str) -> str:
    """What a heading says of the rows. In "StudentID \\ ProjectID" that is "Student ID"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"\\| / ", title[:300])[0]).strip()


def _stems(title: str) -> set[str]:
    stems = {
        re.sub(r"(?<=ss)es$|(?<=[^s])s$", "", re.sub("ies$", "y", word)) for word in re.findall(r"\w+", heading(title))
    }
    return (
        stems - {"of", "the", "your", "you", "are", "in", "is", "what", "which", "for", "to", "group", "current"}
        or stems
    )


def is_about(of_goods: str, of_agents: str) -> bool:
    """Whether one heading answers the other, as "Permitted years" does "Which year are you in?"."""
    if any(pattern.fullmatch(heading(of_goods)) for pattern in (NAME, EMAIL, COMMENT, TIME, _LABEL)):
        return False
    return set() < _stems(of_agents) <= _stems(of_goods)


def is_for_each(of_goods: str, of_agents: str | None = None) -> bool:
    """Whether a heading is such as "Max per class", for this column of the agents or for any."""
    found = re.search(r"\b(?:per|pro|par|each|one|same) (.+)", heading(of_goods))
    return found is not None and (of_agents is None or is_about(found[1], of_agents))


def is_bound(title: str) -> bool:
    return any(pattern.search(heading(title)) for pattern in (LEAST, MOST, FROM, UP_TO))


def _rank_in(found: re.Match[str] | None) -> int | None:
    if found is None:
        return None
    word = next(group for group in found.groups() if group)
    digits = re.match(r"\d+", word)
    return int(digits[0]) if digits else 1 if word == "top" else _ORDINALS.index(word) + 1


def rank_in_cell(cell: str) -> int | None:
    """The rank that "2nd choice", "Second" or "#2" states. A bare number states none."""
    return _rank_in(_RANK_CELL.fullmatch(re.sub(r" ?\([^()]*\)$", "", fold(cell[:80]))))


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
    is_late = AFTERNOON.search(found.string) is not None
    try:
        return datetime(
            *date, hour % 12 + 12 * is_late if is_late or MORNING.search(found.string) else hour, minute, seconds
        )
    except ValueError:
        return None


def noun_in(kind: str, *titles: str) -> dict[str, str]:
    """The first word for an "agent" or a "good" in these titles, as the key `words` of an instance has it."""
    nouns = {form: noun for noun in lexicon.NOUNS[kind].split() for form in (noun, plural(noun))}
    firsts = (re.sub(r"(?:'s)?(?: (?:name|title|id|code|number|list))?$", "", heading(title)) for title in titles)
    return next(({kind: nouns[word]} for word in firsts if word in nouns), {})
