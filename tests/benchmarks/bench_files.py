"""Reading ten million values, against `pandas.read_csv`, and how time and memory grow."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import ocbac
from tests.benchmarks.harness import Ratio, best_times

VALUES = 10_000_000
#: Rows are written again and again from a block of this many values, as formatting is slow.
BLOCK = 200_000


def _write(path, block, values, ending="\n", **dialect):
    with path.open("w", newline=ending) as file:
        dialect |= {"index": False, "lineterminator": "\n"}
        file.write(block.iloc[:0].to_csv(**dialect))
        body = block.to_csv(header=False, float_format="%.9g", **dialect)
        file.writelines([body] * (values // BLOCK))


def _wide(designs):
    values = np.random.default_rng(1).normal(100, 10, (BLOCK // designs, designs))
    return pd.DataFrame(values).add_prefix("design ")


def _long(labels):
    rng = np.random.default_rng(1)
    return pd.DataFrame({"policy": rng.choice(labels, BLOCK), "wait": rng.normal(100, 10, BLOCK)})


def _peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _against_pandas(path, name, block, formula=None, ending="\n", **dialect):
    _write(path, block, VALUES, ending, **dialect)
    assert ocbac.read_results(path, formula).counts.sum() == VALUES

    def on_one_thread():  # pandas 3.1 shares a path among threads, but not an open file
        with path.open("rb") as file:
            pd.read_csv(file, **dialect)

    ours, theirs, serial = best_times(
        lambda: ocbac.read_results(path, formula),
        lambda: pd.read_csv(path, **dialect),
        on_one_thread,
        repeats=3,
    )
    detail = f"{ours:.2f} s; {theirs:.2f} s, or {serial:.2f} s on one thread"
    return Ratio(f"10 million values, {name}, over pandas.read_csv", ours / theirs, detail)


def _growth(folder):
    small, large = folder / "small.csv", folder / "large.csv"
    _write(small, _wide(10), VALUES // 10)
    _write(large, _wide(10), VALUES)
    reads = [lambda path=path: ocbac.read_results(path) for path in (small, large)]
    for name, unit, (tenth, whole) in (
        ("time", "s", best_times(*reads, repeats=3)),
        ("memory", "MB", [_peak_bytes(read) / 1e6 for read in reads]),
    ):
        work = f"reading {name} a value, 10 million over 1 million"
        yield Ratio(work, whole / tenth / 10, f"{whole:.3g} and {tenth:.3g} {unit}")


def run():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.csv")
        yield _against_pandas(path, "10 columns", _wide(10))
        yield _against_pandas(path, "10,000 columns", _wide(10_000))
        european = {"sep": ";", "decimal": ","}
        yield _against_pandas(path, "decimal commas, CRLF", _wide(10), ending="\r\n", **european)
        yield _against_pandas(path, "long, named designs", _long([*"abcdefgh"]), "wait ~ policy")
        yield _against_pandas(path, "long, numbered designs", _long(range(100)), "wait ~ policy")
        yield from _growth(Path(folder))
