"""Instances with rules and ties."""

from measure import SEED, apart, heading, proved, row, seconds, timed_solve, warm

import lexnash
from lexnash import generators


def _students(count, phi, most=3):
    """Each ranks 10 of 100 courses, which have 3 seats in all for each student."""
    instance = generators.random(count, 100, phi=phi, list_length=10, seed=SEED)
    return instance.with_rules(copies=3 * count // 100, max_goods=most)


def _reviewers(folder, name, most):
    return lexnash.read(folder / name, copies=3, max_goods=most)


def _run(make, arguments, gap):
    warm()
    cells = []
    for options in ({"gap": gap}, {}):
        took, result = timed_solve(lambda: make(*arguments), **options)
        cells += [seconds(took), proved(result.status, result.ratio)]
    return cells


def rules(places):
    """Course seats, and with --preflib the reviewers' bids."""
    cases = [
        (f"{count:,} students, φ = {phi}, up to {most}", _students, (count, phi, most), 1e-6)
        for count, most in ((200, 3), (2000, 3), (2000, 1))
        for phi in (1, 0.95)
    ]
    if places.preflib:
        cases += [
            (f"{size} bids ({name}), up to {most}", _reviewers, (places.preflib, name, most), 1e-4)
            for size, name, most in (("146 × 176", "00039-00000003.cat", 4), ("201 × 613", "00037-00000001.cat", 10))
        ]
    heading("With rules", "instance", "gap asked", "s", "result", "by default, s", "result", "MB")
    for label, make, arguments, gap in cases:
        cells, memory = apart(_run, make, arguments, gap)
        row(label, f"{gap:.0e}", *cells, round(memory))
