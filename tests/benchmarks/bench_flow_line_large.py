"""The flow line's million designs on Dask, with a worker and then the driver killed.

It needs Linux, and 2 GB in the temporary folder for the journal.
"""

import tempfile
from pathlib import Path

import numpy as np

from ocbac.problems._flow_line import throughput
from tests.benchmarks.bench_flow_line import GSP
from tests.benchmarks.harness import Ratio, durations
from tests.live import dask_client
from tests.problems.broken_run import QUESTION, broken_run

SIZE, DESIGNS, BEST = 128, 1_016_127, (42, 43, 43, 74, 54)
FIRST_STAGE = 8 * DESIGNS


def measure(journal):
    with dask_client(n_workers=2, threads_per_worker=1) as client:
        return broken_run(client, SIZE, journal, worker_at=6 * DESIGNS, driver_at=9 * DESIGNS)


def driver_cost(found, first_stage):
    """CPU seconds a replication, from the first stage; and a round, from the rest's excess."""
    rows, seconds, _ = np.array(found.trace[0]).T
    ended = np.interp(first_stage, rows, seconds)
    each = (ended - seconds[0]) / (first_stage - rows[0])
    more = seconds[-1] - ended - each * (rows[-1] - first_stage)
    return each, more / (found.rounds - found.new_rounds)


def ratios(found):
    total, pick = found.outcome["replications"], tuple(found.outcome["best"])
    assert found.outcome["finished"]
    detail = f"{total:,}, in {found.rounds} rounds"
    yield Ratio(f"size {SIZE}: replications over GSP's", total / GSP[SIZE], detail)
    loss = throughput(*BEST) - throughput(*pick)
    detail = f"{pick}; its `loss_bound` is {found.outcome['loss_bound']:.4f}"
    yield Ratio(f"size {SIZE}: the pick's loss over δ", loss / QUESTION["delta"], detail)
    each, a_round = map(durations, driver_cost(found, FIRST_STAGE))
    detail = f"{found.peak / 1e9:.2f} GB. Its CPU: {each} a replication, {a_round} a round"
    work = f"size {SIZE}: the driver's peak memory over 2 GB"
    yield Ratio(work, found.peak / 2e9, detail)
    kept = found.intact * found.replayed / found.recorded
    detail = f"{found.replayed:,} of {found.recorded:,}; the journal ends with {found.rows:,}"
    yield Ratio(f"size {SIZE}: share of recorded rows used after the kill", kept, detail)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from ratios(measure(Path(folder, "journal.csv")))
