"""The summary of a million designs, against pandas' means of the same rows, in CPU time."""

from time import process_time

import numpy as np
import pandas as pd

import ocbac
from tests.benchmarks.harness import Ratio, durations

K = 10**6


def studies():
    means = np.random.default_rng(0).permutation(np.sqrt(np.arange(K)))
    rows = np.random.default_rng(1).normal(np.repeat(means, 10))
    table = pd.DataFrame({"design": np.repeat(np.arange(K), 10), "y": rows})
    problem = ocbac.problems.normal(means, 1)
    yield "a table", lambda: ocbac.select_best("y ~ design", table)
    yield "`race`", lambda: ocbac.select_best(problem, "race", delta=1, rng=1)
    yield "`duel`", lambda: ocbac.select_best(problem, within=1, rng=1)


def seconds(function, *arguments):
    start = process_time()
    function(*arguments)
    return process_time() - start


def run():
    str(ocbac.select_best([[1, 2], [3, 4]]).summary())  # imports statsmodels
    for name, study in studies():
        # A result keeps its figures, so each summary is of a new one.
        ours = min(seconds(lambda result: str(result.summary()), study()) for _ in range(2))
        rows = study().samples[["design", "value"]]
        theirs = min(seconds(lambda x: x.groupby("design").mean(), rows) for _ in range(3))
        work = f"`summary()` of 1,000,000 designs, from {name}, times `groupby().mean()`"
        yield Ratio(work, ours / theirs, durations(ours, theirs))
