"""The summary of a large table, against the time that pandas takes to read it."""

import io
import tracemalloc

import numpy as np
import pandas as pd

import ocbac
from tests.benchmarks.harness import Ratio, best_times

K, ROWS = 10_000, 100


def tables():
    noise = np.random.default_rng(0).normal(size=(ROWS, K))
    yield "evenly spaced", noise + 0.01 * np.arange(K)
    # Hardly a design can be ruled out in these two, so every pair has to be cleared.
    yield "slippage", noise + 0.2 * (np.arange(K) > 0)
    yield "all tied", noise - noise.mean(axis=0)


def summarize(table, crn):
    return str(ocbac.select_best(table, crn=crn).summary())


def measure(name, table):
    text = table.to_csv(index=False)
    reading, *times = best_times(
        lambda: pd.read_csv(io.StringIO(text)),
        lambda: summarize(table, False),
        lambda: summarize(table, True),
        repeats=3,
    )
    for kind, ours in zip(("independent", "paired"), times, strict=True):
        work = f"summary of 10,000 designs by 100 rows, {name}, {kind}, times `read_csv`"
        yield Ratio(work, ours / reading, f"{ours:.2f} s; {reading:.2f} s")


def run():
    peak = 0
    for name, values in tables():
        table = pd.DataFrame(values)
        yield from measure(name, table)
        tracemalloc.start()
        summarize(table, False)
        summarize(table, True)
        peak = max(peak, tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # tracemalloc misses the core's own arrays, which are under twice the table.
    work = "its peak in Python and NumPy, over a k by k array of bytes"
    yield Ratio(work, peak / K**2, f"{peak / 1e6:.0f} MB; the table is 8 MB")
