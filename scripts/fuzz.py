"""Hold lexnash against brute force on seeded instances aimed at its shortcuts, and `verify` against forgeries.

Needs the "test" extra. Exits with 1, after naming the seeds, if any claim was false, a time limit was passed, or a
run with time to spare gave up, ended `bounded` or was not confirmed by the checker. One run in six has no time at all.
"""

import argparse
import sys
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from edges import GENERATORS
from trials import trial


def attempt(seed):
    warnings.filterwarnings("error", category=RuntimeWarning, module="lexnash")
    try:
        return trial(seed, timed=True), ""
    except Exception:
        return "FAILED", traceback.format_exc(limit=-4)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="How many seeds.")
    parser.add_argument("--first", type=int, default=0, help="The first seed.")
    parser.add_argument("--jobs", type=int, help="By default, one a core.")
    parser.add_argument("--only", nargs="+", choices=[each.__name__ for each in GENERATORS], help="These generators.")
    arguments = parser.parse_args()
    names = [each.__name__ for each in GENERATORS]
    wanted = [index for index, name in enumerate(names) if name in (arguments.only or names)]
    rounds = range(arguments.first // len(names), sys.maxsize)
    seeds = [rounds[k // len(wanted)] * len(names) + wanted[k % len(wanted)] for k in range(arguments.count)]
    tally = {name: Counter() for name in names}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for done, (seed, (status, trace)) in enumerate(zip(seeds, pool.map(attempt, seeds, chunksize=20)), 1):
            tally[names[seed % len(names)]][status] += 1
            if trace:
                print(f"seed {seed}, {names[seed % len(names)]}:\n{trace}", flush=True)
            if done % 5000 == 0:
                print(f"{done:,} done", flush=True)
    for name, counts in tally.items():
        if counts:
            print(f"{name}: {dict(counts)}")
    sys.exit(any(counts["FAILED"] for counts in tally.values()))


if __name__ == "__main__":
    main()
