"""Whole `select_best` calls on a Python simulator against sim-tools."""

from functools import partial

import ocbac
from tests.benchmarks import peer
from tests.benchmarks.harness import Ratio, best_times, durations, unit_times


def select(means, sd, method, rng=1, **arguments):
    def simulate(mean_index, rng):
        return rng.normal(means[mean_index], sd)

    designs = range(len(means))
    result = ocbac.select_best(simulate, method, designs=designs, rng=rng, **arguments)
    return result.nobs.sum()


def time_to_a_guarantee(delta, k=100, studies=5):
    """A study's length is random, so each side runs several, and their times are averaged."""
    means, counts = [10.0 + delta] + [10.0] * (k - 1), [0, 0]
    race = partial(select, means, 1.0, "race", delta=delta, best="max", crn=False)

    def ours():
        counts[0] = sum(race(rng=seed) for seed in range(studies))

    def theirs():
        counts[1] = sum(peer.kn(means, 1.0, delta, 20, seed) for seed in range(studies))

    (fast,), (slow,) = best_times(ours), best_times(theirs, repeats=1)
    work = (
        f"Python simulator, k = {k}, slippage: time to a guarantee by `race`, times sim-tools' KN"
    )
    runs = " and ".join(f"{count / studies:,.0f}" for count in counts)
    detail = f"{durations(fast / studies, slow / studies)}, for {runs} replications"
    return Ratio(work, slow / fast, detail)


def run():
    means = [10.0 + i for i in range(10)]
    ours, theirs = unit_times(
        partial(select, means, 6.0, "ocba", budget=1100, step=10),
        partial(peer.ocba, means, 6.0, 1100, 10),
        repeats=100,
    )
    work = "Python simulator, OCBA, k = 10, times sim-tools"
    yield Ratio(work, theirs / ours, durations(ours, theirs))

    delta = 20**-0.5
    yield time_to_a_guarantee(delta)
    for k, repeats in [(100, 3), (500, 1)]:
        means = [10.0 + delta] + [10.0] * (k - 1)
        ours, theirs = unit_times(
            partial(select, means, 1.0, "kn", delta=delta, n0=20, best="max", crn=False),
            partial(peer.kn, means, 1.0, delta, 20),
            repeats=repeats,
        )
        work = f"Python simulator, KN, k = {k}, slippage, times sim-tools"
        yield Ratio(work, theirs / ours, durations(ours, theirs))
