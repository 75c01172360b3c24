"""Instances with priorities: made-up ones from a seed, and those of WPI. Usage: two_sided.py NAME [SEED] > FILE.json"""

import csv
import itertools
import json
import math
import random
import sys


def by_score(scores):
    """A ranking, highest first, with equal scores tied."""
    tiers = [list(t) for _, t in itertools.groupby(sorted(scores, key=scores.get, reverse=True), scores.get)]
    return [t[0] if len(t) == 1 else t for t in tiers]


def share(rng, total, m):
    """Uneven capacities that add up to `total`."""
    sizes = [1] * m
    for j in rng.choices(range(m), [rng.uniform(1, 3) for _ in range(m)], k=total - m):
        sizes[j] += 1
    return sizes


def lists(rng, n, goods, length, sizes, skew):
    """Popularity follows size, times a factor from 1 to `skew`."""
    weights, rows = list(itertools.accumulate(c * rng.uniform(1, skew) for c in sizes)), {}
    for i in range(n):
        row = rows[f"a{i + 1}"] = []
        while len(row) < length:
            if (g := rng.choices(goods, cum_weights=weights)[0]) not in row:
                row.append(g)
    return rows


def applicants(rankings, goods):
    found = {g: [] for g in goods}
    for a, row in rankings.items():
        for g in row:
            found[g].append(a)
    return found


def grade(x, grades):
    return min(grades - 1, max(0, int((x + 2.5) / 5 * grades))) if grades else x


def residents(seed, n=750, m=50, posts=790, length=6, grades=30, common=True):
    """Bell-shaped scores in `grades` steps (0: no ties): one score for all, or each hospital's own noisy view of it."""
    rng, goods = random.Random(seed), [f"H{j + 1}" for j in range(m)]
    sizes = share(rng, posts, m)
    rankings = lists(rng, n, goods, length, sizes, 6)
    merit = {a: rng.gauss(0, 1) for a in rankings}
    order = (
        by_score({a: grade(x, grades) for a, x in merit.items()})
        if common
        else {
            g: by_score({a: grade(0.8 * merit[a] + rng.gauss(0, 0.6), grades) for a in who})
            for g, who in applicants(rankings, goods).items()
        }
    )
    return {
        "goods": goods,
        "rankings": rankings,
        "max_goods": 1,
        "copies": dict(zip(goods, sizes)),
        "priorities": order,
    }


def projects(seed, n=150, m=250, staff=50, length=6, grades=5):
    rng, goods = random.Random(seed), [f"P{j + 1}" for j in range(m)]
    owner = [k for k, c in enumerate(share(rng, m, staff)) for _ in range(c)]
    fame, copies = [rng.uniform(1, 5) for _ in range(staff)], {g: rng.choice([1, 1, 1, 2]) for g in goods}
    rankings = lists(rng, n, goods, length, [fame[k] for k in owner], 4)
    merit, who, groups = {a: rng.gauss(0, 1) for a in rankings}, applicants(rankings, goods), []
    for k in range(staff):
        mine = [g for g, o in zip(goods, owner) if o == k]
        groups.append(
            {"name": f"S{k + 1}", "goods": mine, "max": min(sum(copies[g] for g in mine), rng.choice([3, 3, 4, 4, 5]))}
        )
    order = {
        s["name"]: by_score({a: grade(0.8 * merit[a] + rng.gauss(0, 0.6), grades) for g in s["goods"] for a in who[g]})
        for s in groups
    }
    return {
        "goods": goods,
        "rankings": rankings,
        "max_goods": 1,
        "copies": copies,
        "groups": groups,
        "priorities": order,
    }


def schools(seed, n=5000, m=40, length=6):
    """Families like near and good schools. Classes: sibling and zone, sibling, zone; the rest are omitted."""
    rng, goods = random.Random(seed), [f"S{j + 1}" for j in range(m)]
    sizes, at, quality = (
        share(rng, n * 21 // 20, m),
        {g: (rng.random(), rng.random()) for g in goods},
        {g: rng.gauss(0, 0.8) for g in goods},
    )
    rankings, classes = {}, {g: [[], [], []] for g in goods}
    for i in range(n):
        home = rng.random(), rng.random()
        far = {g: math.dist(home, at[g]) for g in goods}
        row = rankings[f"a{i + 1}"] = sorted(goods, key=lambda g: 6 * far[g] - quality[g] - rng.gauss(0, 1))[
            : rng.randint(length - 2, length + 2)
        ]
        sibling, zone = row[rng.random() < 0.1] if rng.random() < 0.25 else None, min(far, key=far.get)
        for g in {sibling, zone} & set(row):
            classes[g][0 if sibling == zone else 1 if g == sibling else 2].append(f"a{i + 1}")
    return {
        "goods": goods,
        "rankings": rankings,
        "max_goods": 1,
        "copies": dict(zip(goods, sizes)),
        "priorities": {g: [t for t in c if t] for g, c in classes.items()},
    }


def wpi(folder):
    """From the tables of one year (Wiratchotisatian, Atef Yekta and Trapp 2022)."""
    read = lambda name: list(csv.reader((folder / f"{name}.csv").read_text().splitlines()))
    grid = lambda rows: {
        f"a{int(float(r[0]))}": {f"C{g}": float(x) for g, x in zip(rows[0][1:], r[1:])} for r in rows[1:]
    }
    mine, theirs, copies = (
        grid(read("student_preference")),
        grid(read("project_preference")),
        {f"C{g}": int(c) for g, c in read("project_capacity")[1:]},
    )
    return {
        "goods": list(copies),
        "valuations": {a: {g: str(x) for g, x in r.items() if x} for a, r in mine.items()},
        "max_goods": 1,
        "copies": copies,
        "priorities": {g: by_score({a: theirs[a][g] for a in mine if mine[a][g]}) for g in copies},
    }


CASES = {
    "residents": residents,
    "residents-own": lambda seed: residents(seed, grades=10, common=False),
    "residents-coarse": lambda seed: residents(seed, grades=5),
    "projects": projects,
    "schools": schools,
    "strict": lambda seed: residents(seed, 20000, 200, 20000, 10, 0, False),
}

if __name__ == "__main__":
    json.dump(CASES[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else 1), sys.stdout)
