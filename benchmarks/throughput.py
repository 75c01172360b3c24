"""Reading large tables, and batches."""

import csv
import time

import numpy as np
import xlsxwriter
from measure import SEED, apart, command, heading, row, seconds

import lexnash
from lexnash import generators


def _save_grid(size, path):
    rng = np.random.default_rng(SEED)
    rows = [["Name", *(f"Item {good}" for good in range(size))]]
    rows += [[f"Person {agent}", *(rng.permutation(size) + 1).tolist()] for agent in range(size)]
    if path.suffix == ".csv":
        with path.open("w", newline="") as sink:
            csv.writer(sink).writerows(rows)
    else:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            sheet = book.add_worksheet()
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)


def _read(path):
    started = time.perf_counter()
    lexnash.read(path)
    return time.perf_counter() - started


def reader(places):
    """A grid of ranks, and one with ten times the cells."""
    heading("Reading a grid of ranks", "size", "type", "read, s", "MB", "whole solve command, s", "MB")
    for suffix in (".csv", ".xlsx"):
        for size in (600, 1900):
            path = places.scratch / f"grid{suffix}"
            apart(_save_grid, size, path)
            (took, memory), (whole, most) = apart(_read, path), command("solve", path)
            row(f"{size:,} × {size:,}", suffix, seconds(took), round(memory), seconds(whole), round(most))


def batch(places):
    """One job against two."""
    paths = [places.scratch / f"batch-{seed}.json" for seed in range(200)]
    for seed, path in enumerate(paths):
        lexnash.write(generators.random(30, 90, seed=seed), path)
    times = [command("batch", *paths, "-o", places.scratch / f"{jobs}.jsonl", "--jobs", jobs)[0] for jobs in (1, 2)]
    heading("A batch of 200 instances of 30 × 90", "one job, s", "two jobs, s", "ratio")
    row(*map(seconds, times), f"{times[1] / times[0]:.2f}")
