"""Print the benchmark's tables in Markdown. Needs the "bench" extra, on Linux or macOS."""

import argparse
import os
import platform
import tempfile
from pathlib import Path
from types import SimpleNamespace

from assignments import rules
from ballots import web
from crowds import crowds, several
from families import peer, scale, whole
from measure import apart, warm
from minimums import certificates, minimums
from pages import pages
from priority_jobs import priorities
from searches import searches
from throughput import batch, extremes, reader
from whole_jobs import jobs, large

_IN_ORDER = [jobs, large, peer, scale, whole, searches, rules, minimums, certificates, crowds, several, reader]
_IN_ORDER += [priorities, extremes, batch, web, pages]
PARTS = {part.__name__: part for part in _IN_ORDER}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    about = " ".join(f"{name}: {part.__doc__}" for name, part in PARTS.items())
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"All by default. {about}")
    parser.add_argument("--preflib", type=Path, metavar="FOLDER", help="Where the PrefLib files are.")
    parser.add_argument("--cases", type=Path, metavar="FILE", help="JSON lines, each with a name and an instance.")
    parser.add_argument("--wpi", type=Path, metavar="FOLDER", help="With WPI's folders IQP2017-2018 and IQP2018-2019.")
    parser.add_argument("--seed", type=int, default=1, help="Of the jobs.")
    parser.add_argument("--only", nargs="+", metavar="JOB", help="These jobs, and not all.")
    parser.add_argument("--plots", type=Path, default=Path(), metavar="FOLDER", help="Where to write the plots.")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    apart(warm)  # fills Numba's cache
    with tempfile.TemporaryDirectory() as scratch:
        places = SimpleNamespace(scratch=Path(scratch), **vars(arguments))
        for name in arguments.parts or PARTS:
            PARTS[name](places)


if __name__ == "__main__":
    main()
