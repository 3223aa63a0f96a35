"""Compiled studies, per replication. The floor is NumPy drawing one normal."""

from functools import partial

import numpy as np

import ocbac
from tests.benchmarks import peer
from tests.benchmarks.harness import Ratio, durations, peak_megabytes, unit_times

MEANS = [10.0 + i for i in range(10)]
SPACED = ocbac.problems.normal(MEANS, 6)
DELTA = 20**-0.5
SLIPPAGE = ocbac.problems.normal([0] + [DELTA] * 9, 1)
THOUSAND = ocbac.problems.normal(np.linspace(0, 10, 1000), 6)


def replications(problem, method, macroreps, **arguments):
    found = ocbac.evaluate(problem, method, macroreps=macroreps, rng=1, progress=False, **arguments)
    return found.mean_replications * macroreps


def floor():
    rng, drawn = np.random.default_rng(1), np.empty(10_000)
    for _ in range(1000):
        rng.standard_normal(out=drawn)
    return 1000 * drawn.size


def run():
    ocba = partial(replications, SPACED, "ocba", 10_000, budget=1100, step=10)
    studies = [
        ("k = 10, OCBA at step 10", ocba),
        ("k = 10, KN", partial(replications, SLIPPAGE, "kn", 10_000, delta=DELTA)),
        ("k = 10, duel", partial(replications, SLIPPAGE, "duel", 3000, within=DELTA)),
        ("k = 10, race", partial(replications, SLIPPAGE, "race", 3000, delta=DELTA)),
        ("k = 10, envelope", partial(replications, SLIPPAGE, "envelope", 3000, delta=DELTA)),
        ("k = 1,000, `ocba_t`", partial(replications, THOUSAND, "ocba_t", 20, budget=100_000)),
    ]
    for name, study in studies:
        ours, least = unit_times(study, floor, repeats=40)  # they are the noisiest
        work = f"`evaluate`, {name}, over the floor"
        yield Ratio(work, ours / least, durations(ours, least))

    ours, theirs = unit_times(ocba, partial(peer.ocba, MEANS, 6.0, 1100, 10))
    work = "`evaluate`, k = 10, OCBA at step 10, times sim-tools"
    yield Ratio(work, theirs / ours, durations(ours, theirs))

    longer = partial(replications, SPACED, "ocba", 40_000, budget=1100, step=10)
    two, one = unit_times(partial(longer, workers=2), longer)
    yield Ratio("`evaluate` on two threads, times one", one / two, durations(two, one))

    call = "ocbac.evaluate(ocbac.problems.normal(range(10), 6), 'ocba', budget=120, macroreps={})"
    many, few = (peak_megabytes(call.format(count))[1] for count in (2_000_000, 20_000))
    work = "peak memory of `evaluate`, 2,000,000 studies over 20,000"
    yield Ratio(work, many / few, f"{many:.0f} MB; {few:.0f} MB")
