import itertools

from oracle import Oracle
from samples import sample, seeds

from lexnash import Instance, research


def test_a_transfer_witness_exists_just_when_a_transfer_helps():
    seen = set()
    for rng in seeds(60):
        spec = sample(rng, agents=(2, 3), goods=(3, 5), partial=0, weighted=0)
        oracle = Oracle(spec)
        held = oracle.best()
        if rng.random() < 0.7:
            held = {agent: oracle.goods[k :: len(held)] for k, agent in enumerate(held)}

        def moved(good, giver, taker, held=held):
            return held | {giver: [own for own in held[giver] if own != good], taker: [*held[taker], good]}

        moves = [(good, giver, taker) for giver, taker in itertools.permutations(held, 2) for good in held[giver]]
        helpful = [move for move in moves if oracle.key(moved(*move)) > oracle.key(held)]
        witness = research.transfer_witness(Instance.from_dict(spec), held)
        assert witness in helpful if helpful else witness is None
        seen.add(witness is None)
    assert seen == {True, False}


def test_block_balance_equals_its_definition():
    """Lay the copies out best first, cut them into blocks of n, and deal each block to distinct agents."""
    for n, copies in [(2, [1, 2, 1]), (3, [2, 2, 1, 3]), (3, [1, 1, 1, 2, 2])]:
        line = [kind for kind, count in enumerate(copies) for _ in range(count)]
        blocks = [line[start : start + n] for start in range(0, len(line), n)]
        dealt = set()
        for deal in itertools.product(*(itertools.permutations(range(n), len(block)) for block in blocks)):
            holders = list(itertools.chain(*deal))
            dealt.add(tuple(tuple(kind for kind, holder in zip(line, holders) if holder == a) for a in range(n)))
        for choice in itertools.product(*(itertools.combinations(range(n), count) for count in copies)):
            bundles = tuple(tuple(kind for kind, takers in enumerate(choice) if a in takers) for a in range(n))
            assert research.is_valid(bundles, copies)
            assert research.is_block_balanced(bundles, copies) == (bundles in dealt)


def test_what_is_not_valid():
    assert not research.is_valid([[0, 0], []], [2])
    assert not research.is_valid([[0], []], [2])
    assert not research.is_block_balanced([[0], [0]], [1])
