"""How the time per replication and the memory grow with the number of designs."""

from functools import partial

import numpy as np

import ocbac
from tests.benchmarks.bench_evaluate import DELTA, replications
from tests.benchmarks.harness import Ratio, durations, peak_megabytes, unit_times

#: Expressions in k, since memory is measured in another process.
MEANS = {"spaced": f"{DELTA} * np.arange(k)", "slippage": f"{DELTA} * (np.arange(k) > 0)"}


def problem(means, k):
    return ocbac.problems.normal(eval(MEANS[means], {"np": np, "k": k}), 1)


def memory(means, k, arguments):
    made = f"ocbac.problems.normal({MEANS[means]}, 1)"
    return peak_megabytes(f"k = {k}; ocbac.evaluate({made}, {arguments}, macroreps=1, rng=1)")


def run():
    for method in ("ocba", "ocba_t"):
        for means in MEANS:
            large, small = unit_times(
                *(
                    partial(replications, problem(means, k), method, 100_000 // k, budget=30 * k)
                    for k in (100_000, 1000)
                ),
                repeats=3,
            )
            work = f"`{method}`, {means}: time per replication, k = 100,000 over 1,000"
            yield Ratio(work, large / small, durations(large, small))
        large, small = (
            memory("slippage", k, f"{method!r}, budget=30 * k")[0] / k for k in (100_000, 10_000)
        )
        work = f"`{method}`: memory per design, k = 100,000 over 10,000"
        yield Ratio(work, large / small, f"{large * 1e6:.0f} B; {small * 1e6:.0f} B")

    for means in MEANS:
        large, small = unit_times(
            *(
                partial(replications, problem(means, k), "kn", 10_000 // k, delta=DELTA)
                for k in (10_000, 1000)
            ),
            repeats=3,
        )
        work = f"KN, {means}: time per replication, k = 10,000 over 1,000"
        yield Ratio(work, large / small, durations(large, small))
        peak = memory(means, 10_000, f"'kn', delta={DELTA}")[1]
        work = f"KN, {means}, k = 10,000: the process's peak memory over 1 GB"
        yield Ratio(work, peak / 1000, f"{peak:.0f} MB")
