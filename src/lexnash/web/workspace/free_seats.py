"""Why a seat stays empty although someone would rather have it, in the organiser's words."""

import itertools
from collections.abc import Iterator

from lexnash.errors import counted, listing
from lexnash.report.causes import Cause, Causes, Wish
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.sentences import text_of

_MOST_OPTIONS, _MOST_PEOPLE, _MOST_WISHES = 12, 30, 6  # the board is drawn again after each move
#: They could not have the option, however many seats it had.
_NOT_FOR_THEM = (
    "facts", "barred", "no places", "never fits", "closed", "given in advance", "other period", "own rule",
    "not for the team", "team",
)  # fmt: skip
_ALWAYS_ALIKE = {
    "passes over": "Moving {who} there would leave someone passed over.",
    "kept": "The earlier place of {who} is kept.",
    "full": "It has too few seats left for {who}.",
    "too few below": "It has too few seats left for {who}.",
    "team outranked": "It has too few seats left for the team of {who}.",
    "undecided": "Whether moving {who} there would pass someone over was not tested.",
}


def needed_in(causes: Causes, board: Board, agent: int, wish: Wish, cause: Cause) -> int | None:
    """The good that would fall below its smallest size if the agent left it."""
    key, good = cause.row.origin if cause.kind == "rule" and cause.row and cause.row.origin else ("", 0)
    if key != "copies" or good not in wish.given:
        return None
    return int(good) if causes.taken[good] - causes.size(agent) < board.instance.rules.min_copies[good] else None


def lines(board: Board) -> list[str]:
    """Under smallest sizes or priorities, where the cards alone do not show the cause."""
    rules, goods = board.instance.rules, board.book.rows["goods"]
    if board.side == "agents" or not (rules.priorities.rankings or rules.min_copies.any()):
        return []
    causes = Causes(board.instance, board.bundles)
    wanting: dict[int, list[tuple[int, Wish]]] = {
        good: [] for good, option in enumerate(goods) if causes.room(good) > 0 and not board.is_closed(option)
    }
    for agent in range(len(board.bundles)) if wanting else ():
        for wish in itertools.islice(causes.wishes(agent), _MOST_WISHES):
            if wish.good in wanting:
                wanting[wish.good].append((agent, wish))
    found = filter(None, (_line(board, causes, good, own) for good, own in wanting.items()))
    said = list(itertools.islice(found, _MOST_OPTIONS + 1))
    return said[:_MOST_OPTIONS] + [f"More {board.words.goods} have such seats."] * (len(said) > _MOST_OPTIONS)


def _line(board: Board, causes: Causes, good: int, wanting: list[tuple[int, Wish]]) -> str:
    if (queue := board.instance.rules.priorities.of_good[good]) is not None:
        wanting = sorted(wanting, key=lambda own: queue.tier([own[0]]))
    alike: dict[tuple[str, str], list[str]] = {}
    for agent, wish in wanting[:_MOST_PEOPLE]:
        if (cause := causes.cause(agent, wish)).kind not in _NOT_FOR_THEM:
            alike.setdefault(_why(board, causes, agent, wish, cause), []).append(board.instance.agents[agent])
    if not alike:
        return ""
    opening = f"{board.instance.goods[good]} has {counted(causes.room(good), 'free seat')} that someone would prefer."
    more = ["Others asked for it too."] * (len(wanting) > _MOST_PEOPLE)
    return " ".join([opening, *_sentences(alike), *more])


def _sentences(alike: dict[tuple[str, str], list[str]]) -> Iterator[str]:
    for (form, what), names in alike.items():
        yield form.format(who=listing(names), are="are" if names[1:] else "is", what=what)


def _why(board: Board, causes: Causes, agent: int, wish: Wish, cause: Cause) -> tuple[str, str]:
    """A sentence, and its blank `what`. The organiser's own text goes only there, since it may hold braces."""
    book, rules = board.book, board.instance.rules
    if (good := needed_in(causes, board, agent, wish, cause)) is not None:
        what = f"{board.instance.goods[good]}, which must have at least {rules.min_copies.item(good):,}"
        return "{who} {are} needed in {what}.", what
    if cause.row is not None:
        key, part = cause.row.origin or ("", 0)
        if key == "groups":
            group = rules.groups[part]
            return "The limit of {what} keeps out {who}.", f"{group.name} ({counted(group.most, 'place')})"
        if key == "copies":  # after a move by hand
            return "Moving {who} there would leave {what} outside its limits.", board.instance.goods[part]
        texts = " ".join(text_of(rule, book) for rule in book.rules_behind(key, part))
        return ("This rule keeps out {who}: {what}" if texts else "A rule keeps out {who}."), texts
    if any((book.rows["agents"][agent], book.rows["goods"][own]) in board.pins for own in wish.given):
        return "{who} {are} pinned elsewhere.", ""
    return _ALWAYS_ALIKE.get(cause.kind, "{who} could be moved there."), ""
