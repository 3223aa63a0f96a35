"""What the driver itself costs: named outputs, and a journal of a million designs."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import ocbac
from tests.benchmarks.harness import Ratio, best_times, durations


def one(design, rng):
    return design + rng.random()


def five(design, rng):
    value = design + rng.random()
    return {"wait": value, "queue": value, "busy": value, "lost": value, "cost": value}


def overheads(n=200_000):
    """Seconds a replication of a whole study, less those of the same calls in a plain loop."""
    rng, found = ocbac.Experiment([0, 1], budget=20).ask()[0].rng, []
    for model, output in (one, None), (five, "wait"):

        def bare(model=model):
            for _ in range(n):
                model(1, rng)

        arguments = {"designs": range(10), "budget": n, "output": output, "rng": 1}
        study = partial(ocbac.select_best, model, "ocba", **arguments)
        whole, calls = best_times(study, bare, repeats=9)
        found.append((whole - calls) / n)
    return found


def per_replication(k, folder):
    """Seconds that a journal adds to a replication, and that reading it back takes."""
    problem, times = ocbac.problems.normal(range(k), 1), []
    for number in range(max(1, 30_000 // k)):
        study = partial(ocbac.select_best, problem, "equal", n0=4, budget=4 * k, rng=1)
        kept = partial(study, checkpoint=Path(folder, f"{k}-{number}.csv"))
        times.append(best_times(study, kept, kept, repeats=1))
    bare, written, read = map(statistics.median, zip(*times, strict=True))
    return (written - bare) / (4 * k), (read - bare) / (4 * k)


def run():
    single, named = overheads()
    work = "Overhead of five named outputs, over that of one number"
    yield Ratio(work, named / single, durations(named, single))

    with tempfile.TemporaryDirectory() as folder:
        few, many = per_replication(1000, folder), per_replication(1_000_000, folder)
    for verb, small, large in zip(("Writing", "Resuming"), few, many, strict=True):
        work = f"{verb} a journal: time a replication, k = 1,000,000 over k = 1,000"
        yield Ratio(work, large / small, durations(large, small))
