"""The flow line on two Dask workers, and on one. It needs two idle cores, for two minutes."""

import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.harness import Ratio, best_times, durations
from tests.live import dask_client
from tests.problems.broken_run import broken_run, outcome, study

STUDIES = {
    "the flow line, size 50, `envelope`": partial(study, 50),
    "the flow line, size 128, first stage": partial(study, 128, budget=8 * 1_016_127),
}


def run():
    with (
        dask_client(n_workers=1, threads_per_worker=1) as one,
        dask_client(n_workers=2, threads_per_worker=1) as two,
    ):
        for client in one, two:
            study(8, workers=client)  # the workers' imports
        for name, work in STUDIES.items():
            times = best_times(*(partial(work, workers=each) for each in (two, one)), repeats=1)
            title = f"{name}: two Dask workers, times one"
            yield Ratio(title, times[1] / times[0], durations(*times))
        found = [outcome(study(20, workers=each)) for each in (2, 3, 5, one, two)]
        with tempfile.TemporaryDirectory() as folder:
            found.append(broken_run(two, 20, Path(folder, "journal.csv"), 5000, 30_000).outcome)
    same = found.count(outcome(study(20))) / len(found)
    detail = "2, 3 and 5 processes; 1 and 2 Dask workers; a worker and the driver killed"
    yield Ratio("size 20: share of runs with the serial run's bits", same, detail)
