import logging
import pickle
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import cmaes
import numpy as np
import optuna
import pandas as pd
import pytest

import ocbac
from ocbac import Grid
from ocbac._cli import main
from tests.search.models import bowl, mean

CUBE = Grid(a=range(20), b=range(20), c=range(20))
MIXED = Grid(a=range(20), b=range(20), c=range(20), rule=["x", "y", "z"])


class Counting:
    """It dies at a call, if asked."""

    def __init__(self, last=None):
        self.calls, self.last = [], last

    def __call__(self, x, seed):
        if len(self.calls) == self.last:
            raise KeyboardInterrupt
        self.calls.append((*x.values(), seed))
        return {"loss": bowl(x, np.random.default_rng(seed)), "a": x["a"]}

    def search(self, grid=CUBE, **call):
        simulator = ocbac.Simulator(self, grid, seed="int")
        return ocbac.select_best(simulator, **{"budget": 400, "rng": 1, "output": "loss"} | call)


def search(simulate=bowl, grid=CUBE, method="search", **call):
    return ocbac.select_best(simulate, method, designs=grid, **{"budget": 400, "rng": 1} | call)


def same(one, other):
    return one.samples.equals(other.samples) and np.array_equal(
        one._record.search.means, other._record.search.means
    )


def test_the_finalists_meet_on_replications_that_the_search_never_used():
    model = Counting()
    result = model.search(budget=1000)
    assert result.best == "a=7, b=12, c=3"
    assert len(set(model.calls)) == len(model.calls) <= 1000
    searching, confirming = model.calls[: -result.nobs.sum()], model.calls[-result.nobs.sum() :]
    assert not {call[-1] for call in searching} & {call[-1] for call in confirming}
    assert sorted(Counter(call[:3] for call in confirming).values()) == sorted(result.nobs)
    text = " ".join(str(result.summary()).split())
    scope = f"the 8 finalists, of {len({call[:3] for call in model.calls})} designs tried, of 8,000"
    assert f"Among {scope} possible, choose" in text
    assert scope in result.to_dict()["notes"][0]


def test_the_confirmation_is_a_duel_that_ends_once_within_is_proved():
    result = search(budget=2000, within=1)
    duel = ocbac.select_best(bowl, "duel", designs=result.factors, within=1, step=32, rng=1)
    assert result.guarantee == 0.95
    assert result.nobs.tolist() == duel.nobs.tolist()
    assert (result.means.tolist(), result.loss_bound) == (duel.means.tolist(), duel.loss_bound)


def test_auto_searches_only_if_the_first_stage_does_not_fit():
    small = Grid(a=range(5), b=range(4), c=range(2))
    assert search(grid=small, method="auto", budget=400).method == "ocba_t"
    assert search(grid=small, method="auto", budget=399).method == "search"
    timed = {"method": "auto", "budget": None, "time_limit": 1e-6}
    assert search(grid=small, **timed).method == "ocba_t"
    assert "of 0 designs tried, of 8,000" in search(**timed).notes[0]
    with pytest.raises(ValueError, match=r"below the first stage.*method='search'"):
        search(grid=Grid(a=range(1000), b=range(1000)), method="ocba")


@pytest.mark.parametrize("baseline", ["c=0, a=19, b=0", {"a": 19, "b": 0, "c": 0}])
def test_a_baseline_is_a_finalist_however_poor(baseline):
    result = search(baseline=baseline, within=1)
    assert result.means.idxmax() == "a=19, b=0, c=0" != result.best


def test_the_cheapest_staffing_within_limits():
    def wards(staff, rng):
        return {name: rng.normal(load / staff[name], 0.05) for name, load in loads.items()}

    loads = {"east": 3.5, "west": 5.5, "north": 2.5}
    result = search(
        wards,
        Grid(**dict.fromkeys(loads, range(1, 21))),
        budget=1500,
        cost=lambda staff: sum(staff.values()),
        constraints=[ocbac.AtMost(name, 1, tolerance=0.05) for name in loads],
    )
    assert (result.best, result.guarantee) == ("east=4, west=6, north=3", 0.95)


def test_a_search_that_falls_short_speaks_of_its_whole_budget_and_only_of_its_finalists():
    short = search(within=0.001, budget=100, n0=2)
    assert "the budget of 100 replications" in " ".join(str(short).split())
    limit = ocbac.AtMost("loss", -50, tolerance=1)
    text = " ".join(str(Counting().search(output="a", constraints=[limit])).split())
    assert "of 8,000 possible, no design is feasible" in text
    assert "The grid may yet hold a feasible design" in text


def test_the_result_does_not_depend_on_the_workers_or_the_direction():
    alone = search(grid=MIXED)
    with ThreadPoolExecutor(5) as threads:
        assert same(alone, search(grid=MIXED, workers=threads))
    assert same(alone, search(grid=MIXED, workers=2))
    negated = search(lambda x, rng: -bowl(x, rng), MIXED, best="max")
    assert negated.means.equals(-alone.means)


def test_a_vectorized_model_and_a_tiny_grid():
    def many(x, n, rng):
        return mean(x) + rng.normal(size=n)

    assert search(many, vectorized=True, budget=1000).best == "a=7, b=12, c=3"
    tiny = search(grid=Grid(a=[1, 7], b=[12], c=[3, 9]))
    assert (tiny.best, len(tiny.means), tiny._record.search.replications) == (
        "a=7, b=12, c=3",
        4,
        0,
    )


@pytest.mark.parametrize("last", [1, 130, 320])
def test_a_search_that_is_stopped_and_resumed_gives_the_result_of_an_unbroken_one(tmp_path, last):
    path, whole, first, second = tmp_path / "journal.csv", Counting(), Counting(last), Counting()
    with pytest.raises(KeyboardInterrupt) as stop:
        first.search(MIXED, checkpoint=path)
    assert not stop.value.partial.finished
    assert "search" in str(stop.value.partial.summary())
    assert same(second.search(MIXED, checkpoint=path, rng=None), whole.search(MIXED))
    assert first.calls + second.calls == whole.calls


def test_under_other_libraries_every_row_is_used_and_the_result_says_so(tmp_path, monkeypatch):
    path, first, second = tmp_path / "journal.csv", Counting(150), Counting()
    with pytest.raises(KeyboardInterrupt):
        first.search(checkpoint=path)
    ask = cmaes.CMA.ask
    monkeypatch.setattr(cmaes, "__version__", "99")
    monkeypatch.setattr(cmaes.CMA, "ask", lambda self: (ask(self), ask(self))[1])
    result = second.search(checkpoint=path)
    used = result._record.search.replications + result.nobs.sum()
    assert len(pd.read_csv(path, comment="#")) == 150 + len(second.calls) == used
    assert any("(now 99)" in note for note in result.notes)
    assert same(Counting(0).search(checkpoint=path), result)


def test_a_larger_budget_goes_on_and_another_question_starts_afresh(tmp_path):
    path, more = tmp_path / "journal.csv", Counting()
    first = Counting().search(checkpoint=path)._record.search
    larger = more.search(checkpoint=path, budget=800)._record.search
    assert np.array_equal(larger.means[: first.means.size], first.means)
    assert len(more.calls) <= 800 - first.replications
    other = Counting().search(checkpoint=path, output="a")
    assert other.means.equals(Counting().search(output="a").means)
    assert any("of an earlier search" in note for note in other.notes)


def test_a_failed_replication_ends_the_study_with_the_rest_journalled(tmp_path):
    def failing(x, rng):
        calls.append(x)
        return bowl(x, rng) if len(calls) < 50 else np.nan

    calls, path = [], tmp_path / "journal.csv"
    with pytest.raises(ocbac.SimulationError, match=r"design 'a=.*replication 100000000") as error:
        search(failing, checkpoint=path)
    assert error.value.design == "a={a}, b={b}, c={c}".format(**calls[-1])
    assert len(pd.read_csv(path, comment="#")) == 49


def test_no_replication_begins_after_the_time_limit():
    def slow(x, rng):
        starts.append(time.monotonic())
        time.sleep(0.001)
        return bowl(x, rng)

    starts = []
    result = search(slow, budget=None, time_limit=0.7)
    assert starts[-1] - starts[0] < 0.75
    assert result._record.search.replications + result.nobs.sum() == len(starts)


def test_a_sampler_is_used_quietly_and_is_not_kept(caplog, capfd):
    optuna.logging.set_verbosity(logging.INFO)
    method = ocbac.methods.Search(optuna.samplers.RandomSampler(seed=1))
    result = search(method=method, progress=True)
    assert same(result, search(method=method))
    assert not same(result, search())
    printed = capfd.readouterr().err
    assert "/400" in printed
    assert "study" not in printed + caplog.text
    assert optuna.logging.get_verbosity() == logging.INFO
    assert b"optuna" not in pickle.dumps(result)
    assert str(pickle.loads(pickle.dumps(result)).summary()) == str(result.summary())


def test_a_sampler_that_cannot_be_copied():
    method = ocbac.methods.Search(optuna.samplers.NSGAIISampler(seed=1))
    assert search(method=method, budget=150)._record.search.stages[0] == "NSGAII"


def test_the_picture_has_every_trial():
    result = search()
    axes = result.plot("search")
    assert sum(len(each.get_offsets()) for each in axes.collections) >= 100
    with pytest.raises(ValueError, match="search"):
        ocbac.select_best({"a": [1, 2], "b": [2, 4]}).plot("search")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"budget": None}, "needs a budget or a time_limit"),
        ({"budget": 50}, r"too small to search 3 factors.*least is 94"),
        ({"grid": [1, 2, 3]}, "needs designs=ocbac.Grid"),
        ({"grid": Grid(lambda x: x["a"] < 50, a=range(10**6))}, "next to nothing"),
        ({"baseline": "a=1, b=2"}, "has no c"),
        ({"baseline": "a=1, b=2, c=50"}, "not among that factor's levels"),
        ({"top": 2}, "cannot use top"),
    ],
)
def test_a_call_that_cannot_be_served_runs_nothing(call, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        search(lambda x, rng: pytest.fail("it ran"), checkpoint=tmp_path / "journal.csv", **call)
    assert not any(tmp_path.iterdir())


def test_it_needs_its_extra_and_a_simulator(monkeypatch):
    with pytest.raises(ValueError, match="needs designs=ocbac"):
        ocbac.select_best({"a": [1, 2], "b": [2, 4]}, "search")
    with pytest.raises(ValueError, match="select_best"):
        ocbac.Experiment(CUBE, "search", budget=400)
    monkeypatch.setitem(sys.modules, "cmaes", None)
    with pytest.raises(ImportError, match=r"extra 'search'.*pip install optuna cmaes"):
        search()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs awk")
def test_the_command_searches_its_factors(capsys):
    factors = [word for name in "abc" for word in ("--factor", f"{name}=1..4")]
    program = "BEGIN { srand({seed}); print {a} + {b} - {c} + rand() }"
    assert main(["run", *factors, "--budget", "200", "--rng", "1", "--", "awk", program]) == 0
    assert "64 possible, choose (a=1, b=1, c=4)" in " ".join(capsys.readouterr().out.split())


def test_the_inventory_simulates_its_exact_means():
    problem = ocbac.problems.inventory()
    for point in (17, 34), (0, 0), (99, 60):
        part = problem._at([point])
        runs = part.sample(1500, rng=1).iloc[:, 0]
        assert abs(runs.mean() - problem.means[part.designs[0]]) < 4 * runs.sem()


def test_evaluate_scores_the_study_that_select_best_runs():
    problem = ocbac.problems.flow_line(12)
    result = ocbac.select_best(problem, "search", best="max", budget=300, rng=1)
    found = ocbac.evaluate(problem, "search", budget=300, macroreps=1, rng=1)
    assert found.mean_loss == pytest.approx(problem.means.max() - problem.means[result.best])
    assert found.mean_replications == result._record.search.replications + result.nobs.sum()
    assert found.mean_allocation[result.best] > result.nobs[result.best]
    assert ocbac.evaluate(
        problem, "search", budget=300, macroreps=3, rng=1
    ).mean_allocation_se.any()
