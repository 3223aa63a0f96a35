"""Rinott's h against PyPRS, whose `rinott` takes (k, pstar, degrees of freedom)."""

import itertools

from PyPRS.Utilities.rinott import rinott

import ocbac
from ocbac._constants.values import _cached
from tests.benchmarks.harness import Ratio, best_times, durations

CALLS = 200
K, N0, PSTAR = range(2, 12), range(5, 30), (0.9, 0.95, 0.975, 0.99)
#: The peer would take half a minute over the whole table. 37 is coprime to every axis's length.
PEER_CELLS = list(itertools.product(K, N0, PSTAR))[::37]


def uncached_calls():
    for _ in range(CALLS):
        _cached.cache_clear()
        ocbac.rinott_h(10, 20, 0.95)


def compare(work, ours, theirs):
    return Ratio(work, theirs / ours, durations(ours, theirs))


def run():
    ours, theirs = best_times(uncached_calls, lambda: rinott(10, 0.95, 19), repeats=15)
    yield compare("uncached `rinott_h(10, 20, 0.95)`, times PyPRS", ours / CALLS, theirs)

    ours, theirs = best_times(
        lambda: ocbac.constant_table("rinott", K, N0, PSTAR),
        lambda: [rinott(k, pstar, n0 - 1) for k, n0, pstar in PEER_CELLS],
    )
    ours, theirs = ours / (len(K) * len(N0) * len(PSTAR)), theirs / len(PEER_CELLS)
    yield compare("a 1,000-cell Rinott table, times PyPRS per cell", ours, theirs)
