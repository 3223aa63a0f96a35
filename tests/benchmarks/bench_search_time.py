"""The search's own time, and how busy it keeps its workers."""

import time
from concurrent.futures import ThreadPoolExecutor

import ocbac
from tests.benchmarks.harness import Ratio

GRIDS = {
    "2 factors (TPE)": ocbac.Grid(a=range(100), b=range(100)),
    "10 factors (CMA-ES)": ocbac.Grid(**{f"x{i}": range(100) for i in range(10)}),
    "6 factors, 2 unordered (both)": ocbac.Grid(
        **{f"x{i}": range(100) for i in range(4)}, u=set(range(5)), v=set(range(4))
    ),
}
WORKERS, SLEEP = 16, 0.1


def bowl(design, rng):
    total = sum((x - 30) ** 2 for x in design.values())
    return total / 1000 + rng.normal(size=97)[total % 97]


def sleepy(design, rng):
    time.sleep(SLEEP)
    return bowl(design, rng)


def search(simulate, grid, budget, workers=1):
    call = {"budget": budget, "workers": workers, "rng": 1, "progress": False}
    result = ocbac.select_best(simulate, "search", designs=grid, **call)
    return result._record.search.replications + result.nobs.sum()


def run():
    for name, grid in GRIDS.items():
        search(bowl, grid, 300)  # for the imports
        for budget in 2000, 20_000:
            start = time.process_time()
            spent = search(bowl, grid, budget)
            each = 1000 * (time.process_time() - start) / spent
            yield Ratio(f"{name}, budget {budget:,}: ms a replication", each, "CPU")
        with ThreadPoolExecutor(WORKERS) as threads:
            start = time.perf_counter()
            spent = search(sleepy, grid, 2000, threads)
            busy = spent * SLEEP / WORKERS / (time.perf_counter() - start)
        yield Ratio(f"{name}: {WORKERS} threads busy", busy, f"sleeps of {SLEEP} s")
