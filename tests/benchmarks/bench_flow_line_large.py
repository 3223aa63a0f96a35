"""The flow line's million designs on Dask, with a worker and then the driver killed.

It needs Linux, and 2 GB in the temporary folder for the journal.
"""

import tempfile
from pathlib import Path

import ocbac
from ocbac.problems._flow_line import throughput
from tests.benchmarks.bench_flow_line import GSP
from tests.benchmarks.harness import Ratio
from tests.live import dask_client
from tests.problems.broken_run import QUESTION, broken_run

SIZE, BEST = 128, (42, 43, 43, 74, 54)


def measure(journal):
    k = len(ocbac.problems.flow_line(SIZE).designs)
    with dask_client(n_workers=2, threads_per_worker=1) as client:
        # The first stage has 8 k rows.
        return broken_run(client, SIZE, journal, worker_at=6 * k, driver_at=9 * k)


def ratios(found):
    total, pick = found.outcome["replications"], tuple(found.outcome["best"])
    assert found.outcome["finished"]
    detail = f"{total:,}, in {found.rounds} rounds"
    yield Ratio(f"size {SIZE}: replications over GSP's", total / GSP[SIZE], 0.1, False, detail)
    loss = throughput(*BEST) - throughput(*pick)
    detail = f"{pick}; its `loss_bound` is {found.outcome['loss_bound']:.4f}"
    yield Ratio(f"size {SIZE}: the pick's loss over δ", loss / QUESTION["delta"], 1, False, detail)
    work = f"size {SIZE}: the driver's peak memory over 2 GB"
    yield Ratio(work, found.peak / 2e9, 1, False, f"{found.peak / 1e9:.2f} GB")
    kept = found.intact * found.replayed / found.recorded
    detail = f"{found.replayed:,} of {found.recorded:,}; the journal ends with {found.rows:,}"
    yield Ratio(f"size {SIZE}: share of recorded rows used after the kill", kept, 1, True, detail)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from ratios(measure(Path(folder, "journal.csv")))
