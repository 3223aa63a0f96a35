"""A real Dask cluster, on this machine's loopback address."""

import os
import signal
import time
from collections import Counter

import pytest

import ocbac
from tests.live import assert_same, plain, replication_of, select, vector, wait_until

distributed = pytest.importorskip("distributed")
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@pytest.fixture(scope="module")
def client():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_the_result_is_the_serial_one_and_the_client_is_left_clean(client):
    assert_same(select(lambda x, rng: plain(x, rng), workers=client), select())
    arguments = {"call": "ocba budget", "vectorized": True}
    assert_same(select(vector, workers=client, **arguments), select(vector, **arguments))
    assert client.status == "running"
    wait_until(lambda: not client.cluster.scheduler.tasks)


def test_a_worker_killed_in_mid_run_loses_nothing(client, tmp_path):
    log, path, killed = tmp_path / "log", tmp_path / "journal.csv", tmp_path / "killed"

    def simulate(design, rng):
        with log.open("a") as file:
            file.write(f"{design} {replication_of(rng)}\n")
        if (design, replication_of(rng)) == (0.0, 14) and not killed.exists():
            # Once all else is done or stuck behind this, the driver has caught up.
            time.sleep(1.5)
            killed.write_bytes(path.read_bytes())
            os.kill(os.getpid(), KILL)
        return plain(design, rng)

    result = select(simulate, "ocba budget", workers=client, checkpoint=path)
    assert_same(result, select(call="ocba budget"))
    times = Counter(log.read_text().splitlines())
    before = [line.replace('"', "").split(",")[:2] for line in killed.read_text().splitlines()[3:]]
    assert len(before) >= 50
    assert all(times[" ".join(run)] == 1 for run in before)
    assert times["0.0 14"] == 2


def test_a_replication_that_kills_every_worker_is_an_error(client):
    def simulate(design, rng):
        os.kill(os.getpid(), KILL)

    with pytest.raises(
        ocbac.SimulationError, match=r"seed \d+ \(rng=5\): a worker process died"
    ) as caught:
        select(simulate, workers=client)
    assert caught.value.partial.nobs.sum() == 0
