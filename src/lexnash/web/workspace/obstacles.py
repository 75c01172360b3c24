"""The rules that priorities do not go with, in the organiser's words."""

from lexnash.model.instance import Instance
from lexnash.web.workspace.draft import Draft
from lexnash.web.workspace.sentences import text_of

_UNCLEAR = "since it would not be clear who could take whose place"
NO_FRIENDS = f"Priorities do not go with naming friends on the ballot, {_UNCLEAR}. Do without one of the two."


def obstacle(draft: Draft, instance: Instance) -> str:
    """Empty if there is none."""
    setup, words, rules = draft.lookup.setup, draft.lookup.words, instance.rules

    def quoted(key: str, part: object) -> str:
        numbers = draft.origins[key, part]
        return f"“{text_of(next(own for own in setup.rules if own.id in numbers), draft.lookup).removesuffix('.')}”"

    if len(instance.goods) > 1 and rules.max_goods.max() > 1:
        need = f"Priorities work only if each {words.agent} gets at most one {words.good} in all"
        if len(setup.sections()) > 1:
            return f"{need}, so they do not go with periods. Make a separate allocation for each period."
        return f"{need}. Set that in the rule on how many each gets, or do without priorities."
    if setup.ballot.friends:
        return NO_FRIENDS
    others = [("friends", name) for name, own in draft.keys.get("friends", {}).items() if own]
    others += [("running", place) for place in range(len(draft.keys.get("running", ())))]
    others += [
        ("quotas", place)
        for place, quota in enumerate(rules.quotas)
        if quota.has_share or quota.or_none or min(quota.amounts.values(), default=0) < 0
    ]
    if others:
        return f"Priorities do not go with the rule {quoted(*others[0])}, {_UNCLEAR}. Do without one of the two."
    return ""
