"""A tree in the form of the certificate."""

from lexnash.engine.cutoffs.goal import BITS, Goal
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.options import NOTHING
from lexnash.engine.cutoffs.region import FILLED, HOLDS, OPEN, Question
from lexnash.engine.cutoffs.tree import Tree
from lexnash.model.certificate import Cut, Leaf, Prices, Proof, Sift, Split


def one_leaf(goal: Goal, prices: dict[int, int], *, is_level: bool = False) -> Proof:
    return Proof([Leaf(_prices(goal, prices), is_level)], goal.shift)


def _prices(goal: Goal, prices: dict[int, int]) -> Prices:
    options = goal.lines.options
    links = {(options.leader.item(options.party[~k]), options.good.item(~k)): own for k, own in prices.items() if k < 0}
    return Prices(BITS, {row: price for row, price in prices.items() if row >= 0}, links)


def written(tree: Tree) -> Proof:
    nodes = list[Split | Cut | Sift | Leaf]()
    for node in tree.nodes():
        nodes += (Sift(_prices(tree.goal, prices)) for prices in node.sifts)
        if node.question is None:
            nodes.append(Leaf(_prices(tree.goal, node.prices), node.is_level, node.is_empty))
        else:
            nodes.append(_split(tree.goal.lines, node.question))
    return Proof(nodes, tree.goal.shift)


def _split(lines: Lines, question: Question) -> Split | Cut:
    options, (kind, subject, load) = lines.options, question
    if kind == OPEN:
        return Split(subject)
    if kind == HOLDS:
        good = options.good.item(subject)
        return Split(
            options.layout.good_count if good == NOTHING else good, options.leader.item(options.party[subject])
        )
    good = options.good.item(lines.option[subject])
    return Cut(good, lines.row.item(subject), lines.tier.item(subject), load if kind == FILLED else None)
