"""Many Dask slots, with replications that sleep, against Dask's own rate."""

import time

import ocbac
from tests.benchmarks.harness import Ratio
from tests.live import dask_client

SLEEP = 0.25


def sleeping(design, rng):
    time.sleep(SLEEP)
    return rng.normal(design)


def many_slots(name, client, k, **arguments):
    """Only the replications that the method used count."""
    start = time.perf_counter()
    designs = [0.004 * position for position in range(k)]
    result = ocbac.select_best(sleeping, designs=designs, rng=1, workers=client, **arguments)
    ours, n = time.perf_counter() - start, int(result.nobs.sum())
    start = time.perf_counter()
    client.gather(client.map(time.sleep, [SLEEP] * n, pure=False))
    theirs = time.perf_counter() - start
    detail = f"{n:,} replications: {ours:.1f} s; {theirs:.1f} s"
    return Ratio(f"{name} on 128 Dask slots, over client.map", theirs / ours, detail)


def run():
    with dask_client(n_workers=2, threads_per_worker=64) as client:
        client.gather(client.map(sleeping, range(128), rng=ocbac.Experiment([0, 1]).ask()[0].rng))
        yield many_slots("Equal shares", client, 500, method="equal", budget=5000)
        yield many_slots("KN", client, 200, method="kn", delta=0.6, crn=False)
        yield many_slots("Race", client, 200, method="race", delta=0.4, crn=False)
        yield many_slots("Duel", client, 100, method="duel", within=0.4, crn=False)
