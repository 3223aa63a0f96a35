"""Workers and the journal, with replications of 20 ms. It takes about five minutes."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ocbac
from tests.benchmarks.harness import Ratio, best_times

SECONDS = 0.02


def computing(mean, rng):
    end = time.thread_time() + SECONDS
    while time.thread_time() < end:
        pass
    return rng.normal(mean)


def sleeping(mean, rng):
    time.sleep(SECONDS)
    return rng.normal(mean)


def study(simulate, k, spacing, **arguments):
    designs = [spacing * position for position in range(k)]
    start = time.perf_counter()
    result = ocbac.select_best(simulate, designs=designs, rng=1, progress=False, **arguments)
    return int(result.nobs.sum()), time.perf_counter() - start


def two_processes(name, **arguments):
    """Starting the processes counts."""
    used, one = study(computing, 10, 0.1, **arguments)
    _, two = study(computing, 10, 0.1, workers=2, **arguments)
    detail = f"{used:,} replications: {two:.1f} s; {one:.1f} s"
    return Ratio(f"{name} on 2 processes, times one", one / two, detail)


def sixteen_sleepers(name, **arguments):
    """Only the replications that the method used count as work."""
    ran = []

    def simulate(mean, rng):
        ran.append(mean)
        return sleeping(mean, rng)

    with ThreadPoolExecutor(16) as threads:
        used, seconds = study(simulate, 100, 0.02, workers=threads, **arguments)
    work = f"{name}, k = 100: % of 16 sleeping workers' time spent on replications used"
    detail = f"{used:,} used of {len(ran):,} run, in {seconds:.1f} s"
    return Ratio(work, 100 * used * SECONDS / (16 * seconds), detail)


def journal():
    def run(checkpoint=None):
        study(computing, 10, 0.1, method="ocba", budget=300, checkpoint=checkpoint)

    def journalled():
        with tempfile.TemporaryDirectory() as folder:
            run(Path(folder, "journal.csv"))

    kept, bare = best_times(journalled, run, repeats=3)
    detail = f"300 replications: {kept:.3f} s; {bare:.3f} s"
    return Ratio("% of time that the journal adds", 100 * (kept / bare - 1), detail)


def run():
    yield two_processes("OCBA", method="ocba", budget=2000)
    yield two_processes("KN", method="kn", delta=0.1, crn=False)
    yield sixteen_sleepers("KN", method="kn", delta=0.2, crn=False)
    yield sixteen_sleepers("OCBA to P* = 0.9", method="ocba", pstar=0.9, delta=0.1)
    # With a budget nothing may run ahead, so the step must keep the workers busy by itself.
    yield sixteen_sleepers("OCBA, budget 4,000", method="ocba", budget=4000)
    yield journal()
