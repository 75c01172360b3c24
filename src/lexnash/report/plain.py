"""Put the library's sentences into an organiser's words for the pages, and leave every name as it is."""

import re

from lexnash.model.instance import Instance
from lexnash.model.words import a

_PLAIN = {
    "good": "{0.good}",
    "goods": "{0.goods}",
    "agent": "{0.agent}",
    "agents": "{0.agents}",
    "utility": "score",
    "Unserved": "The reason",
    "a good": "{1}",
    "forbidden bars": "a rule bars",
    "required gives": "a rule gives",
    "together gives": "a rule gives",
    "max_goods lets": "the limit lets",
    "min_goods gives": "the minimum gives",
    "min_copies gives": "the minimum gives",
    "copies makes none of it available": "it has no places",
}
_TERM = re.compile(rf"\b(?:{'|'.join(sorted(_PLAIN, key=len, reverse=True))})\b")
_WORD = re.compile(r"\b(?:{})\b".format("|".join({word for term in _PLAIN for word in term.split()})))


class PlainWords:
    """A word stays where it is part of a name in the instance, even if the sentence meant it otherwise."""

    def __init__(self, instance: Instance) -> None:
        rules = instance.rules
        titles = [each.name for kind in (rules.groups, rules.categories, rules.quotas) for each in kind]
        self._plain = {term: own.format(instance.words, a(instance.words.good)) for term, own in _PLAIN.items()}
        self._names = {name for name in (*instance.agents, *instance.goods, *titles) if _WORD.search(name)}
        self._shapes = {(found.start(), len(name)) for name in self._names for found in _WORD.finditer(name)}

    def __call__(self, text: str) -> str:
        return _TERM.sub(lambda term: term[0] if self._touches_a_name(text, term) else self._plain[term[0]], text)

    def _touches_a_name(self, text: str, term: re.Match[str]) -> bool:
        for word in _WORD.finditer(text, *term.span()):
            for offset, length in self._shapes:
                start = word.start() - offset
                if start >= 0 and text[start : start + length] in self._names and _is_whole(text, start, length):
                    return True
        return False


def _is_whole(text: str, start: int, length: int) -> bool:
    return not (text[start - 1 : start].isalnum() or text[start + length : start + length + 1].isalnum())
