"""`race` and `envelope` on a million normal designs: CPU time a replication, and memory."""

from time import process_time

import numpy as np

import ocbac
from tests.benchmarks.harness import Ratio, durations, peak_megabytes

#: Means as expressions in k, since memory is measured in another process; the deviation; delta.
PROBLEMS = {
    "normal means": ("np.random.default_rng(1).normal(size=k)", 2, 0.1),
    "slippage": ("1.0 * (np.arange(k) > 0)", 1, 1),
}


def seconds(method, means, sd, delta, k):
    """A million designs in all. Making the problem does not count."""
    problem = ocbac.problems.normal(eval(means, {"np": np, "k": k}), sd)
    studies, start = 10**6 // k, process_time()
    found = ocbac.evaluate(problem, method, delta=delta, macroreps=studies, rng=1, progress=False)
    assert not found.unfinished
    return (process_time() - start) / (found.mean_replications * studies)


def bytes_a_design(method, means, sd, delta, k):
    problem = f"ocbac.problems.normal({means}, {sd})"
    call = f"ocbac.evaluate({problem}, {method!r}, delta={delta}, macroreps=1, rng=1)"
    return 1e6 * peak_megabytes(f"k = {k}; {call}")[0] / k


def run():
    for method in "race", "envelope":
        for name, problem in PROBLEMS.items():
            large, small = (seconds(method, *problem, k) for k in (10**6, 1000))
            work = f"`{method}`, {name}: time per replication, k = 1,000,000 over 1,000"
            yield Ratio(work, large / small, durations(large, small))
        large, small = (
            bytes_a_design(method, *PROBLEMS["normal means"], k) for k in (10**6, 10**5)
        )
        work = f"`{method}`: memory per design, k = 1,000,000 over 100,000"
        yield Ratio(work, large / small, f"{large:.0f} B; {small:.0f} B")
