"""Every rule as a sentence with blanks."""

from collections.abc import Iterator
from functools import partial

from lexnash.web.workspace import statements as say
from lexnash.web.workspace.blanks import Lookup
from lexnash.web.workspace.sentence import Sentence
from lexnash.web.workspace.setup import Rule

_COUNTS, _SEATS, _WHO, _FIRST, _MIX, _COMPANY = TOPICS = (
    "How many each gets", "Seats and sizes", "Who may get what", "Who goes first", "The mix in each place",
    "Who is with whom",
)  # fmt: skip
_OWN, _EACH, _ALL = (partial(say.quota, each) for each in ("agent", "good", None))
_OF_ONE = ("limits", "sum", "agents_by", "goods_by", "or_none", "name")
_OF_MANY = ("shares", *_OF_ONE)

#: The sentences about a column of the people that holds names, and whose names those are.
NAMING = {"friends_column": "agents", "required_column": "goods", "forbidden_column": "goods"}

#: The sentences that set priorities.
OF_PRIORITY = ("order", "rankings")

#: A saved rule holds its key, so no key may go.
SENTENCES = {
    "load": Sentence(
        _COUNTS,
        "Each <agent> gets {limits} <goods#>.",
        "Each <agent> gets [at most 2] <goods>.",
        partial(say.usual, min="min_goods", max="max_goods"),
        is_single=True,
    ),
    "per_period": Sentence(
        _COUNTS,
        "Each <agent> gets {how} one <good> in each period.",
        "Each <agent> gets [exactly] one <good> in each period.",
        say.per_period,
        is_single=True,
        needs_periods=True,
    ),
    "once": Sentence(
        _COUNTS, "Nobody gets the same <good> in two periods.", "", say.once, is_single=True, needs_periods=True
    ),
    "own_count": Sentence(
        _COUNTS,
        "{agents:each} gets {limits} {goods:many}{goods_by?}.",
        "Each <agent> gets [at most 1] <good> [of each subject].",
        _OWN,
        _OF_ONE,
    ),
    "own_sum": Sentence(
        _COUNTS,
        "{agents:each} gets {limits} {sum} in all, from {goods:many}{goods_by?}.",
        "Each <agent> gets [from 15 to 20] [credits] in all.",
        _OWN,
        _OF_ONE,
    ),
    "categories": Sentence(
        _COUNTS,
        "Nobody gets more than {max} of {goods:names}.",
        "Nobody gets more than [2] of [these <goods>].",
        partial(say.cap, "categories"),
        ("name",),
    ),
    "conflicts": Sentence(
        _COUNTS,
        "Nobody gets two of {goods:names}.",
        "Nobody gets two of [these <goods>], which clash.",
        partial(say.some, "conflicts", "goods"),
    ),
    "seats": Sentence(
        _SEATS,
        "Each <good> has {max} <seats#>, unless its row says otherwise.",
        "Each <good> has [20] seats.",
        partial(say.usual, max="copies"),
        is_single=True,
    ),
    "least": Sentence(
        _SEATS,
        "Each <good> goes to at least {min} <agents#>, unless its row says otherwise.",
        "Each <good> goes to at least [5] <agents>.",
        partial(say.usual, min="min_copies"),
        is_single=True,
    ),
    "optional": Sentence(
        _SEATS,
        "{goods:any} may be closed if too few want it.",
        "[Any <good>] may be closed if too few want it.",
        say.optional,
    ),
    "group_limits": Sentence(
        _SEATS,
        "The <goods> of one {good} together take no more <agents> than the {limit}.",
        "The <goods> of one [supervisor] together take no more <agents> than the [supervisor's limit].",
        say.group_limits,
    ),
    "groups": Sentence(
        _SEATS,
        "{goods:names} together take at most {max} <agents#>.",
        "[These <goods>] together take at most [30] <agents>.",
        partial(say.cap, "groups"),
        ("name",),
    ),
    "running": Sentence(
        _SEATS,
        "There will be {limits} {goods:many}{goods_by?}.",
        "There will be [at most 5] <goods>, and the rest do not take place.",
        partial(say.as_it_is, "running"),
        ("name",),
    ),
    "eligible": Sentence(
        _WHO,
        "<a good> is only for <agents> whose {agent} is among its {good}.",
        "<a good> is only for <agents> whose [year] is among its [years].",
        partial(say.as_it_is, "eligible"),
    ),
    "never_alike": Sentence(
        _WHO,
        "<a good> is never for <agents> whose {agent} is among its {good}.",
        "<a good> is never for <agents> whose [institution] is among its [institutions].",
        say.never_alike,
    ),
    "never_named": Sentence(
        _WHO,
        "<a good> is never for <agents> who are named under its {good}.",
        "<a good> is never for <agents> who are named in its column [authors].",
        say.never_named,
    ),
    "required": Sentence(
        _WHO,
        "{agents:names} must get {goods:names}.",
        "[This <agent>] must get [this <good>]: a place given in advance.",
        partial(say.pairs, "required"),
    ),
    "forbidden": Sentence(
        _WHO,
        "{agents:names} must not get {goods:names}.",
        "[These <agents>] must not get [these <goods>].",
        partial(say.pairs, "forbidden"),
    ),
    "required_column": Sentence(
        _WHO,
        "Each <agent> must get what is named under {agent}.",
        "Each <agent> must get what is named in the column [given in advance].",
        partial(say.named_in_a_column, "required"),
    ),
    "forbidden_column": Sentence(
        _WHO,
        "No <agent> gets what is named under their {agent}.",
        "No <agent> gets what is named in their column [conflicts].",
        partial(say.named_in_a_column, "forbidden"),
    ),
    "unranked": Sentence(
        _WHO,
        "<a agent> may get <a good> that they did not choose, but only if another rule needs that.",
        "",
        partial(say.flag, "allow_unranked"),
        is_single=True,
    ),
    "keep": Sentence(
        _WHO,
        "If at all possible, {agents:names} will keep {goods:names}.",
        "If at all possible, [this <agent>] will keep [this <good>].",
        partial(say.pairs, "keep"),
    ),
    "move_up": Sentence(
        _WHO,
        "Moving up to a better <good> counts as keeping a place.",
        "",
        partial(say.flag, "move_up"),
        is_single=True,
    ),
    "order": Sentence(
        _FIRST,
        "<agents> {order} go first.{ties?}",
        "<agents> [with the highest grade] go first. Ties go [by the time of the answer, or by lot].",
        say.order,
        is_single=True,
    ),
    "rankings": Sentence(
        _FIRST,
        "Each {rankers} ranks the <agents>, and those ranked higher go first.",
        "Each [supervisor] ranks the <agents>, in a table or at a link of their own.",
        say.rankings,
        is_single=True,
    ),
    "mix_count": Sentence(
        _MIX,
        "{goods:each} has {limits} {agents:many}{agents_by?}.",
        "Each <good> has [at most 5] <agents> [of each class].",
        _EACH,
        _OF_MANY,
    ),
    "mix_share": Sentence(
        _MIX,
        "In {goods:each}, {agents:many}{agents_by?} make up {shares}.",
        "In each <good>, <agents> [of each campus] make up [at least 25%].",
        _EACH,
        _OF_MANY,
    ),
    "mix_sum": Sentence(
        _MIX,
        "In {goods:each}, the {sum} of the {agents:many}{agents_by?} adds up to {limits}.",
        "In each <good>, the [experience] of the <agents> adds up to [at least 10].",
        _EACH,
        _OF_MANY,
    ),
    "total_count": Sentence(
        _MIX,
        "Taken together, the {goods:all}{goods_by?} have {limits} {agents:many}{agents_by?}.",
        "Taken together, the <goods> [of each supervisor] have [from 2 to 4] <agents>.",
        _ALL,
        _OF_MANY,
    ),
    "total_share": Sentence(
        _MIX,
        "In the {goods:all}{goods_by?} taken together, {agents:many}{agents_by?} make up {shares}.",
        "In [these <goods>] taken together, [newcomers] make up [at most 50%].",
        _ALL,
        _OF_MANY,
    ),
    "total_sum": Sentence(
        _MIX,
        "In the {goods:all}{goods_by?} taken together, the {sum} of the {agents:many}{agents_by?} adds up to {limits}.",
        "In all <goods> taken together, the [cost] adds up to [at most 900].",
        _ALL,
        _OF_MANY,
    ),
    "together": Sentence(
        _COMPANY,
        "{agents:names} stay together.",
        "[These <agents>] stay together.",
        partial(say.some, "together", "agents"),
    ),
    "apart": Sentence(_COMPANY, "{agents:names} are kept apart.", "[These <agents>] are kept apart.", say.apart),
    "friends": Sentence(
        _COMPANY,
        "{agents:names} must be with at least one of {whom:names}.",
        "[This <agent>] must be with at least one of [these friends].",
        partial(say.pairs, "friends"),
    ),
    "friends_column": Sentence(
        _COMPANY,
        "Each <agent> is with at least one of those named under {agent}.",
        "Each <agent> is with at least one of those named in the column [friends].",
        partial(say.named_in_a_column, "friends"),
    ),
    "unread": Sentence("", "A rule of an earlier version, {key}.", "", say.unread),
}


def text_of(rule: Rule, lookup: Lookup) -> str:
    return "".join(text for text, _ in SENTENCES[rule.sentence].filled(rule.blanks, lookup))


def on_offer(lookup: Lookup) -> Iterator[tuple[str, list[tuple[str, Sentence]]]]:
    """By topic, the sentences that can be added."""
    setup, has_periods = lookup.setup, lookup.setup.goods.with_role("period") is not None
    for topic in TOPICS:
        own = ((key, each) for key, each in SENTENCES.items() if each.topic == topic)
        own = ((key, each) for key, each in own if has_periods or not each.needs_periods)
        yield topic, [(key, each) for key, each in own if not (each.is_single and setup.rule(key))]
