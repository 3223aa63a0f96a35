"""How `duel` grows with the number of designs, and what a Pareto set adds."""

from functools import partial

import numpy as np

import ocbac
from tests.benchmarks.bench_evaluate import DELTA, replications
from tests.benchmarks.bench_scale import MEANS, memory, problem
from tests.benchmarks.harness import Ratio, durations, unit_times


def run():
    for means in MEANS:
        large, small = unit_times(
            *(
                partial(replications, problem(means, k), "duel", 100_000 // k, within=3 * DELTA)
                for k in (100_000, 1000)
            ),
            repeats=3,
        )
        work = f"`duel`, {means}: time per replication, k = 100,000 over 1,000"
        yield Ratio(work, large / small, durations(large, small))

    large, small = (
        memory("slippage", k, f"'duel', within={3 * DELTA}")[0]
        / replications(problem("slippage", k), "duel", 1, within=3 * DELTA)
        for k in (100_000, 10_000)
    )
    work = "`duel`: memory per replication, k = 100,000 over 10,000"
    yield Ratio(work, large / small, f"{large * 1e6:.0f} B; {small * 1e6:.0f} B")

    first, second = np.random.default_rng(1).uniform(0, 5, (2, 1000))
    asked = {"objectives": {"a": "min", "b": "min"}, "within": {"a": DELTA, "b": DELTA}}
    for name, means in (("scattered", second), ("along a front", 5 - first + second / 2)):
        both = ocbac.problems.normal({"a": first, "b": means}, 1)
        front, best = unit_times(
            partial(replications, both, "duel", 3, **asked),
            partial(replications, ocbac.problems.normal(first, 1), "duel", 10, within=DELTA),
            repeats=3,
        )
        work = f"A Pareto set of 1,000 designs, {name}: time per replication, over that of the best"
        yield Ratio(work, front / best, durations(front, best))
