"""A real Dask cluster, on this machine's loopback address."""

import os
import random
import signal
import time
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import ocbac
from ocbac._workers import tasks
from ocbac._workers.dispatch import Dispatcher
from tests.live import (
    DESIGNS,
    assert_same,
    dask_client,
    plain,
    recorded,
    replication_of,
    select,
    vector,
    wait_until,
)
from tests.search.models import bowl
from tests.workers.test_duel import duel
from tests.workers.test_time_limit import assert_stops_in_time, slow

distributed = pytest.importorskip("distributed")
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@pytest.fixture(scope="module")
def client():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        dask_client(n_workers=2, threads_per_worker=1) as client,
    ):
        yield client


def test_the_result_is_the_serial_one_and_the_client_is_left_clean(client):
    assert_same(select(lambda x, rng: plain(x, rng), workers=client), select())
    arguments = {"call": "ocba budget", "vectorized": True}
    assert_same(select(vector, workers=client, **arguments), select(vector, **arguments))
    assert_same(duel(within=1, top=2, workers=client), duel(within=1, top=2))
    grid = {"designs": ocbac.Grid(a=range(20), b=range(20), c=range(20)), "budget": 150, "rng": 1}
    searches = [ocbac.select_best(bowl, **grid, workers=each) for each in (client, 1)]
    assert searches[0].samples.equals(searches[1].samples)
    assert client.status == "running"
    wait_until(lambda: not client.cluster.scheduler.tasks)


def test_a_worker_takes_no_numbers_from_a_model_that_seeds_the_global_generator(client):
    def simulate(design, rng):
        from dask.sizeof import sizeof

        random.seed(1)
        sizeof([0] * 100)  # as the worker's event loop may do at any moment
        return random.random()

    result = select(simulate, "equal", workers=client)
    assert set(result.samples["value"]) == {random.Random(1).random()}


def test_a_large_simulator_reaches_each_worker_apart_from_the_tasks(client, monkeypatch):
    ballast, carried, get_state = np.zeros(10**5), [], tasks.Task.__getstate__

    def measured(task):
        carried.append(get_state(task)["_job"])
        return get_state(task)

    monkeypatch.setattr(tasks.Task, "__getstate__", measured)
    result = select(lambda x, rng: plain(x, rng) + ballast[0], "ocba budget", workers=client)
    assert_same(result, select(call="ocba budget"))
    assert set(carried) == {None}
    wait_until(lambda: not any(client.run(lambda: len(tasks.delivered)).values()))
    assert not [name for name in client.cluster.scheduler.worker_plugins if "ocbac" in name]


def test_a_hang_is_named_by_a_timeout_and_by_ctrl_c(client, tmp_path, monkeypatch):
    began, ended = tmp_path / "began", tmp_path / "ended"

    def hanging(design, rng):
        while (design, replication_of(rng)) == (2.0, 7) and not ended.exists():
            began.touch()
            time.sleep(0.01)
        return plain(design, rng)

    def press_ctrl_c(dispatcher):
        if began.exists() and len(dispatcher._out) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Dispatcher, "_group", lambda _: 10)
    simulator, study = ocbac.Simulator(hanging, DESIGNS, timeout=0.5), {"call": "ocba budget"}
    with pytest.raises(ocbac.SimulationError, match=r"design 2.0, replication 7, .* timeout"):
        select(simulator, designs=None, workers=client, **study)
    began.unlink()
    monkeypatch.setattr(Dispatcher, "_raise_if_failed", press_ctrl_c)
    try:
        with pytest.raises(KeyboardInterrupt, match=r"at design 2.0, replication 7, "):
            select(hanging, workers=client, **study)
    finally:
        ended.touch()


def test_a_worker_that_dask_gave_up_for_silence_is_not_blamed_on_a_crash(client):
    from ocbac._workers.cluster import DaskPool

    # As the scheduler's check_worker_ttl logs it, which takes five seconds at the least.
    event = {"action": "worker-ttl-timed-out", "workers": ["silent"], "ttl": 300}
    client.log_event("scheduler", event)
    for address, cause in ("silent", "300 s without a heartbeat"), ("other", "a crash"):
        error = distributed.KilledWorker("task", SimpleNamespace(address=address), 3)
        assert cause in (message := DaskPool(client).death(error))
        assert "distributed.scheduler.worker-ttl" in message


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


def test_an_adaptive_cluster_grows_and_its_threads_warn_of_a_global_generator():
    sizes = set()

    def simulate(design, rng):
        random.seed(int(rng.integers(2**31)))
        time.sleep(0.05)
        return plain(design, rng)

    def count_workers(dispatcher):
        sizes.add(len(client.cluster.scheduler.workers))
        if max(sizes) >= 3 and dispatcher._study.doubts:
            raise KeyboardInterrupt

    with (
        dask_client(n_workers=0, threads_per_worker=1, processes=False) as client,
        pytest.MonkeyPatch.context() as patch,
    ):
        client.cluster.adapt(minimum=0, maximum=4, interval="100ms")
        patch.setattr(Dispatcher, "_raise_if_failed", count_workers)
        with (
            pytest.warns(UserWarning, match="threads_per_worker=1"),
            pytest.raises(KeyboardInterrupt),
        ):
            select(simulate, "equal", n0=200, batch=1, budget=1000, workers=client)


def test_a_time_limit_withdraws_queued_tasks_and_keeps_those_under_way(client, tmp_path):
    def simulate(design, rng):
        (tmp_path / f"{design} {replication_of(rng)}.begun").touch()
        return slow(design, rng)

    path = tmp_path / "journal.csv"
    assert_stops_in_time(client, path, 1, ocbac.Simulator(simulate, range(50)))
    wait_until(lambda: not client.cluster.scheduler.tasks)
    begun = {each.stem for each in tmp_path.glob("*.begun")}
    assert begun == {f"{design} {replication}" for design, replication in recorded(path)}


def test_a_time_limit_ends_the_wait_for_a_cluster_with_no_workers():
    with dask_client(n_workers=0) as empty:
        assert select(workers=empty, time_limit=0.1).nobs.sum() == 0
