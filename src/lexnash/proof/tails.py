"""Place the goods that floating point cannot see, in exact arithmetic, once the cores are chosen."""

from lexnash.model import numbers
from lexnash.model.domination import Claim, dominators
from lexnash.model.numbers import Rational
from lexnash.pricing.market import Market
from lexnash.proof.effort import Effort, Recursion, Shares, better_of, components


def best_tails(
    market: Market, held: Shares, takers: dict[int, list[int]], copies: dict[int, int], effort: Effort
) -> Recursion[Shares]:
    """Hand out `copies[good]` of each good among `takers[good]`, each of whom is free to take it."""
    valuations, power = market.instance.valuations, market.p - 1
    keenness = {
        agent: numbers.log(market.objective.weights[agent]) + power * numbers.log(utility)
        for agent, (utility, _) in held.items()
    }
    # Any order is sound. Taking the weightiest good first lets domination settle the rest.
    goods = sorted(takers, key=lambda good: -max(keenness[a] + valuations[a].log_value(good) for a in takers[good]))
    values = {good: {agent: valuations[agent].value(good) for agent in takers[good]} for good in goods}
    return _place(market, dict(held), values, dict(copies), effort)


def _place(
    market: Market, held: Shares, values: dict[int, dict[int, Rational]], copies: dict[int, int], effort: Effort
) -> Recursion[Shares]:
    _force(market, held, values, copies, effort)
    rank = {good: index for index, good in enumerate(values)}
    for agents, goods in components(held, {good: list(takers) for good, takers in values.items()}):
        if not goods:
            continue
        goods.sort(key=rank.__getitem__)
        good = goods[0]
        agent = next(iter(values[good]))
        best = None
        for takes in (True, False):
            own_held = {each: held[each] for each in agents}
            own_values = {each: dict(values[each]) for each in goods}
            own_copies = {each: copies[each] for each in goods}
            value = own_values[good].pop(agent)
            if takes:
                own_held[agent] = held[agent][0] + value, (*held[agent][1], good)
                own_copies[good] -= 1
            found = yield _place(market, own_held, own_values, own_copies, effort)
            best = better_of(market.objective, best, found)
        held |= best or {}
    return held


def _force(
    market: Market, held: Shares, values: dict[int, dict[int, Rational]], copies: dict[int, int], effort: Effort
) -> None:
    """Apply the domination lemma until it forces nothing more. Settled goods leave `values`."""
    most = {agent: utility for agent, (utility, _) in held.items()}
    gained: dict[int, list[int]] = {agent: [] for agent in held}
    least = dict(most)
    for takers in values.values():
        for agent, value in takers.items():
            most[agent] += value
    is_changing = True
    while is_changing:
        is_changing = False
        for good, takers in list(values.items()):
            effort.spend(4 + 8 * len(takers))
            if len(takers) > copies[good]:
                claims = [Claim(agent, value, least[agent], most[agent]) for agent, value in takers.items()]
                for agent in dominators(market.objective, claims, copies[good]) if copies[good] else list(takers):
                    most[agent] -= takers.pop(agent)
                    is_changing = True
            if len(takers) <= copies[good]:
                for agent, value in values.pop(good).items():
                    least[agent] += value
                    gained[agent].append(good)
                    is_changing = True
    held |= {agent: (least[agent], (*held[agent][1], *goods)) for agent, goods in gained.items() if goods}
