"""`constraints`, `cost` and `baseline`, which must mean the same by every route."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ocbac
from ocbac import AtLeast, AtMost
from ocbac._cli import main, method_flags
from tests.live import Counting, assert_same

#: Not in the order of their labels, nor of their costs.
NURSES = [5, 2, 6, 4, 3]
SHORT = [AtMost("wait", 17, tolerance=0.5)]
#: With each, the answer and the method that `auto` takes.
QUESTIONS = {
    "cheapest": ({"cost": lambda n: 9 * n, "constraints": SHORT}, 4, "race"),
    "limited": ({"output": "idle", "constraints": SHORT, "delta": 0.5}, 4, "race"),
    "a budget": ({"output": "idle", "constraints": SHORT, "budget": 150}, 4, "ocba"),
    "two limits": (
        {
            "output": "idle",
            "best": "max",
            "delta": 0.5,
            "constraints": [AtLeast("wait", 11, tolerance=0.5), AtMost("late", 0.5, tolerance=0.1)],
        },
        5,
        "race",
    ),
    "beaten": ({"output": "wait", "baseline": 3, "delta": 1}, 6, "race"),
    "kept": ({"output": "flat", "baseline": 3, "delta": 1}, 3, "race"),
}


def clinic(nurses, rng):
    noise = rng.normal(size=(7, 3))[nurses]
    wait = 60 / nurses + noise[0]
    return {"wait": wait, "idle": nurses + noise[1], "late": wait > 18, "flat": noise[2]}


@pytest.fixture(scope="module")
def table():
    """The very replications that a live study with rng=1 and common random numbers gets."""
    runs = ocbac.Experiment(NURSES, "equal", n0=300, budget=1500, crn=True, rng=1).ask()
    rows = ({"n": r.design, "run": r.replication, **clinic(r.design, r.rng)} for r in runs)
    return pd.DataFrame(rows).astype({"late": int})


def decision(result):
    record = result._record
    feasible = (
        None
        if record.feasible is None
        else dict(zip(result.nobs.index, record.feasible, strict=True))
    )
    return record.samples.labels[record.selected[0]], result.method, result.nobs.to_dict(), feasible


@pytest.mark.parametrize("name", QUESTIONS)
def test_every_route_gives_the_same_answer(name, table, tmp_path):
    question, best, method = QUESTIONS[name]
    study = {"designs": NURSES, "rng": 1} | question
    result = ocbac.select_best(clinic, **study)
    assert decision(result)[:2] == (best, method)
    assert result.history["replications"].iloc[-1] == result.nobs.sum()

    with ThreadPoolExecutor(4) as threads:
        options = {"workers": threads, "checkpoint": tmp_path / "j.csv", "progress": True}
        assert_same(ocbac.select_best(clinic, **study, **options), result)
    replayed = ocbac.select_best(lambda *_: 1 / 0, checkpoint=tmp_path / "j.csv", **study)
    assert decision(replayed) == decision(result)

    experiment = ocbac.Experiment(**study)
    assert "Unfinished" in str(experiment.result())
    while not experiment.done:
        for run in experiment.ask()[::-1]:
            experiment.tell(run, clinic(run.design, run.rng))
    assert decision(experiment.result()) == decision(result)

    formula = f"{question.get('output', 'wait')} ~ n | run"
    if method == "race":
        read = ocbac.select_best(table, formula=formula, **question)
        assert decision(read) == decision(result)
        assert read.history["leader"].iloc[-1] == best
    else:
        read = ocbac.select_best(table[table["run"] < 12], formula=formula, **question)
        assert (read.best, read.needed.sum(), read.allocate(40).sum()) == (best, 90, 40)
        assert decision(read)[3] == {n: 60 / n <= 17 for n in NURSES}


def test_dearer_designs_are_never_run_even_by_idle_workers():
    counting = Counting(clinic)
    with ThreadPoolExecutor(8) as threads:
        ocbac.select_best(counting, designs=NURSES, workers=threads, **QUESTIONS["cheapest"][0])
    assert {design for design, _ in counting.runs} == {2, 3, 4}


@pytest.mark.parametrize(
    "baseline", ["3,a,b", "(3, 'a,b')", "(n=3, rule=a,b)", "rule=a,b, n=3", "n=3", {"n": 3}]
)
def test_a_baseline_can_be_named_by_its_factors(baseline):
    rows = pd.DataFrame({"n": [2, 3, 2] * 3, "rule": ["a,b", "a,b", "c"] * 3, "y": range(9)})
    asked = {"data": rows, "formula": "y ~ n + rule", "delta": 1}
    assert "baseline=(3, 'a,b')" in repr(ocbac.select_best(baseline=baseline, **asked))
    with pytest.raises(ValueError, match="unknown baseline 'n=2'"):
        ocbac.select_best(baseline="n=2", **asked)


def test_the_forms_of_cost_and_baseline(table):
    plans = pd.DataFrame({"n": NURSES, "price": [1, 0, 0.5, 2, 0]})
    simulator = ocbac.Simulator(lambda plan, rng: clinic(plan.n, rng), plans)
    prices = dict(zip(simulator.designs, plans["price"], strict=True))
    for cost in "price", prices, pd.Series(prices), lambda plan: plan.price:
        result = ocbac.select_best(simulator, cost=cost, constraints=SHORT[0], rng=1)
        assert result.best == "n=6, price=0.5"
    for baseline in "n=3, price=0.0", {"n": 3, "price": 0}:
        result = ocbac.select_best(simulator, output="flat", baseline=baseline, delta=1, rng=1)
        assert result.best == "n=3, price=0.0"
    priced = {"data": table.merge(plans), "formula": "wait ~ n", "constraints": iter(SHORT)}
    assert ocbac.select_best(cost="price", **priced).best == 6
    assert ocbac.select_best(cost="n", **priced | {"constraints": SHORT}).best == 4
    with pytest.raises(ValueError, match="'idle' varies between the rows of design"):
        ocbac.select_best(cost="idle", **priced | {"constraints": SHORT})


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"baseline": 7, "delta": 1}, "unknown baseline 7. Choose from: 5, 2, 6, 4, 3"),
        ({"baseline": 3}, "needs within .or delta"),
        ({"baseline": 3, "delta": 1, "method": "kn"}, "cannot use baseline.* one of: duel, race"),
        ({"baseline": 3, "delta": 1, "constraints": SHORT}, "baseline cannot be used with"),
        ({"constraints": ["wait < 3"], "delta": 1}, "constraints must be a list such as"),
        ({"constraints": SHORT}, "needs within .or delta"),
        ({"cost": abs}, "cost needs constraints"),
        ({"cost": abs, "constraints": SHORT, "output": "wait"}, "cost and output both"),
        ({"cost": {5: 1, 2: 1}, "constraints": SHORT}, "design 6 has no cost$"),
        ({"cost": lambda n: 1 / (n - 4), "constraints": SHORT}, "design 4 has no cost .ZeroDiv"),
        ({"cost": lambda n: np.nan, "constraints": SHORT}, "cost of design 5 must be a finite"),
        ({"cost": "wait", "constraints": SHORT}, "no setting 'wait'. To optimise an output"),
        ({"cost": str, "constraints": SHORT}, "must be a finite number, not '5'"),
        ({"cost": [1, 2, 3, 4, 5], "constraints": SHORT}, "cost must be a function"),
        ({"output": 0}, "output must be the name"),
    ],
)
def test_bad_questions_are_refused_before_any_replication(question, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=message):
        ocbac.select_best(lambda *_: 1 / 0, designs=NURSES, checkpoint=tmp_path / "j", **question)
    assert not list(tmp_path.iterdir())


def test_a_tables_columns_are_checked(table):
    for limit, message in [
        (AtMost("wiat", 1, tolerance=1), "wiat.*wait"),
        (AtMost("wait", 17, tolerance=1, support=(0, 20)), "design 2, replication 0.*outside"),
    ]:
        with pytest.raises(ValueError, match=message):
            ocbac.select_best(table, formula="idle ~ n", constraints=[limit], delta=1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AtMost(wait, 20, tolerance=1)", AtMost("wait", 20, tolerance=1)),
        ("ocbac.AtLeast('a, (b)', -2e3, 1)", AtLeast("a, (b)", -2000, tolerance=1)),
        (
            "at_most(mean wait (min), limit=1, tolerance=2)",
            AtMost("mean wait (min)", 1, tolerance=2),
        ),
        (
            'AtMost(output="p", .1, support=(0, 1), tolerance=.1)',
            AtMost("p", 0.1, tolerance=0.1, support=(0, 1)),
        ),
        ("AtMost(exit(), 1, tolerance=1)", AtMost("exit()", 1, tolerance=1)),
        ("wait < 20", "must be written"),
        ("AtMost(wait, 20)", "needs its tolerance"),
        ("AtMost(wait, 10*2, tolerance=1)", "is not a number"),
        ("Below(wait, 20, tolerance=1)", "unknown constraint 'Below'"),
    ],
)
def test_the_flag_is_parsed_and_never_evaluated(text, expected):
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            method_flags._constraint(text)
    else:
        assert method_flags._constraint(text) == expected


def test_the_flags_on_a_file(table, tmp_path, capsys):
    def best(formula, *flags):
        assert main(["select", str(path), "--formula", formula, "--format", "json", *flags]) == 0
        return json.loads(capsys.readouterr().out)["best"]

    table.assign(site="a").to_csv(path := tmp_path / "runs.csv", index=False)
    assert best("wait ~ n", "--cost", "n", "--constraint", "AtMost(wait, 17, tolerance=.5)") == 4
    assert best("flat ~ n + site | run", "--baseline", "3,a", "--delta", "1") == [3, "a"]


def test_a_limit_on_an_unknown_output_leaves_a_readable_partial_result():
    with pytest.raises(ValueError, match="unknown output 'wiat'") as caught:
        ocbac.select_best(
            clinic, designs=NURSES, cost=abs, constraints=AtMost("wiat", 1, tolerance=1)
        )
    assert "Unfinished" in str(caught.value.partial)


def test_a_design_beyond_a_limit_does_not_contradict_the_choice():
    table = ocbac.problems.normal({"wait": [6, 3, 2], "spend": [1, 2, 3]}, 1).sample(40, rng=1)
    limit = AtMost("wait", 2.3, tolerance=0.01)
    result = ocbac.select_best(table, formula="spend ~ design", constraints=limit, delta=0.5)
    assert "to be better" not in str(result)


def test_a_pilot_takes_its_costs_from_a_column():
    table = ocbac.problems.normal({"wait": [6, 2, 1]}, 1).sample(40, rng=1)
    pilot = ocbac.problems.resample(table.assign(price=table.design * 5), "wait ~ design")
    limit = AtMost("wait", 4, tolerance=0.5)
    found = ocbac.evaluate(pilot, cost="price", constraints=limit, macroreps=20, rng=1)
    assert (found.pcs, found.mean_allocation[2]) == (1, 0)


def test_a_pilot_optimises_a_column_beside_its_response():
    table = ocbac.problems.normal({"wait": [9, 1], "spend": [1, 9]}, 1).sample(40, rng=1)
    pilot = ocbac.problems.resample(table, "wait ~ design")
    assert ocbac.select_best(pilot, output="spend", budget=40, rng=1).best == 0
