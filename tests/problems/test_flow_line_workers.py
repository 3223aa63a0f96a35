"""However the flow line is shared out or broken off, the result is the serial one, bit for bit."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.live import dask_client, recorded
from tests.problems.broken_run import broken_run, outcome, study

SIZE = 8


@pytest.fixture(scope="module")
def serial():
    return outcome(study(SIZE))


@pytest.mark.parametrize("threads", [2, 7])
def test_threads(serial, threads):
    with ThreadPoolExecutor(threads) as workers:
        assert outcome(study(SIZE, workers=workers)) == serial


def test_dask_with_a_worker_and_then_the_driver_killed(serial, tmp_path):
    pytest.importorskip("distributed")
    path = tmp_path / "journal.csv"
    with dask_client(n_workers=2, threads_per_worker=1) as client:
        found = broken_run(client, SIZE, path, worker_at=50, driver_at=1000)
    assert found.outcome == serial
    assert found.intact
    assert 1000 <= found.recorded == found.replayed < serial["replications"]
    assert len(set(recorded(path))) == found.rows == serial["replications"]
