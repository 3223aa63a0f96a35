"""`top` and `objectives`: their promises, their words, their pictures and their errors."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import ocbac
from ocbac import AtMost, evaluate, problems, select_best
from ocbac._cli import main
from ocbac._validation.audit import duel as audit
from tests.inference.test_promises import allowance

MEANS = {"wait": [9, 6, 4, 7, 3], "seen": [5, 6, 4, 1, 2], "late": [0, 0, 0, 0, 5]}
CLINIC = problems.normal(MEANS, 0.5)
BOTH = {"objectives": {"wait": "min", "seen": "max"}, "within": {"wait": 0.3, "seen": 0.3}}
WAGES = {"objectives": {"wait": "min"}, "within": {"wait": 0.3}, "cost": lambda design: design}
TOP = {"output": "wait", "within": 0.3, "top": 3}
PUNCTUAL = {"constraints": [AtMost("late", 1, tolerance=0.5)]}
CASES = audit._top() | audit._pareto()


def sentence(result):
    return " ".join(re.split(r"\n={20,}\n", repr(result))[0].split("\n\n")[1].split())


def undominated(scores):
    beats = (scores[:, None] <= scores).all(axis=2) & (scores[:, None] < scores).any(axis=2)
    return np.flatnonzero(~beats.any(axis=0)).tolist()


def long_table(rows, seed=1):
    noise = np.random.default_rng(seed).normal(0, 0.5, (3, 5, rows))
    columns = {x: (np.c_[MEANS[x]] + each).ravel() for x, each in zip(MEANS, noise, strict=True)}
    return pd.DataFrame({"design": np.repeat(list("abcde"), rows), **columns})


@pytest.mark.parametrize("name", [each for each in CASES if "unequal" not in each])
def test_the_promise_holds_where_a_wrong_answer_is_just_wrong(name):
    problem, arguments = CASES[name]
    found = evaluate(problem, macroreps=400, rng=1, method="duel", **arguments)
    assert found.unfinished == 0
    assert 1 - found.pgs <= allowance(0.05, 400)


def test_evaluate_scores_lists_as_the_promises_define_them():
    """A budget this small gives many wrong answers."""
    means = np.array([[0, 2], [0.4, 1.1], [2, 0], [0.9, 1.6], [0.5, 2.2]])
    problem = problems.normal({"a": means[:, 0], "b": means[:, 1]}, 3)
    behind = means[:, None] - means

    def covers(members):
        matched = (behind[members] < 0.3).all(axis=2).any(axis=0).all()
        return matched and not (behind[members] >= 0.3).all(axis=2).any()

    def in_order(members):
        return (np.abs(means[members, 0] - np.sort(means[:, 0])[:2]) < 0.3).all()

    aims = {"objectives": {"a": "min", "b": "min"}, "within": {"a": 0.3, "b": 0.3}}
    for right, asked in ((covers, aims), (in_order, {"output": "a", "within": 0.3, "top": 2})):
        asked |= {"budget": 100, "crn": False}
        share = np.mean([right(select_best(problem, rng=x, **asked).selected) for x in range(100)])
        found = evaluate(problem, "duel", macroreps=4000, rng=1, **asked).pgs
        assert 0.1 < found < 0.9
        assert share == pytest.approx(found, abs=4 * np.sqrt(found * (1 - found) / 100))


@pytest.mark.parametrize(
    ("asked", "answer"),
    [
        (TOP, [4, 2, 1]),
        (TOP | {"best": "max", "within": "5%"}, [0, 3, 1]),
        (TOP | PUNCTUAL, [2, 1, 3]),
        (TOP | {"constraints": [AtMost("seen", 3, tolerance=0.5)]}, [4, 3]),
        (BOTH, [4, 2, 1]),
        (BOTH | PUNCTUAL, [2, 1]),
        (WAGES, [4, 2, 1, 0]),
        (BOTH | {"cost": WAGES["cost"]}, [4, 2, 1, 0]),
        (BOTH | {"constraints": [AtMost("seen", -3, tolerance=0.5)]}, []),
    ],
)
def test_the_answer_and_its_summary(asked, answer):
    result = select_best(CLINIC, rng=1, **asked)
    assert (result.selected, result.guarantee) == (answer, 0.95)
    assert result.best == (answer[0] if "top" in asked else None)
    assert "with 95% confidence" in sentence(result)
    assert max(map(len, repr(result).splitlines())) <= 80
    assert result.summary_frame().index[: len(answer)].tolist() == answer
    if "objectives" in asked:
        assert "best" not in repr(result)
        assert (result.loss_bound <= 0.3).all() or not answer
        assert np.isnan(result.pcs)
    json.dumps(result.to_dict(), allow_nan=False)
    stored = pickle.loads(pickle.dumps(result))
    assert stored.history.equals(result.history)
    assert stored.summary(detail=True).as_text() == result.summary(detail=True).as_text()
    for kind in stored._record.settings.question.pictures:
        assert stored.plot(kind, Figure().subplots()).has_data()


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(2, 4), st.booleans())
def test_the_set_is_that_of_the_estimates_and_is_within_what_it_has_proved(seed, p, crn):
    means = np.random.default_rng(seed).uniform(0, 2, (8, p))
    names, signs = list("abcd")[:p], np.array([1, -1, 1, -1])[:p]
    aims = {x: "min" if sign > 0 else "max" for x, sign in zip(names, signs, strict=True)}
    problem = problems.normal(dict(zip(names, means.T, strict=True)), 1)
    result = select_best(problem, objectives=aims, budget=600, crn=crn, pstar=0.999, rng=seed)
    estimates = np.column_stack([result.estimates(x)["mean"] for x in names])
    assert sorted(result.selected) == undominated(signs * estimates)
    behind = (signs * (means[:, None] - means))[result.selected]
    proved = result.loss_bound[names].to_numpy()
    assert (behind <= proved).all(axis=2).any(axis=0).all()
    assert not (behind > proved).all(axis=2).any()
    quoted = [float(x) for x in re.findall(r"([\d.]+) in [a-d]\b", sentence(result))]
    assert quoted == pytest.approx(proved, rel=0.01)


@pytest.mark.parametrize("asked", [TOP, BOTH, BOTH | PUNCTUAL])
def test_a_table_is_finished_by_following_its_advice(asked):
    full, counts = long_table(2000), pd.Series(10, list("abcde"))
    run = full.groupby("design").cumcount()
    result = select_best("wait ~ design", full[run < 10], **asked)
    while not result.finished:
        counts += result.needed
        data = full[run < full.design.map(counts)]
        call = str(result.summary(detail=True)).split("call:")[1].split("\n\n")[0]
        result = eval(call.strip(), {"ocbac": ocbac, "data": data})
    assert counts.max() > 10
    assert result.selected == list("cb" if "constraints" in asked else "ecb")
    assert result.guarantee == 0.95


def test_a_fault_in_any_objective_costs_the_guarantee():
    table = long_table(400)
    table["seen"] = table.groupby("design").seen.transform(lambda x: x.ewm(alpha=0.2).mean())
    with pytest.warns(ocbac.AssumptionWarning, match="for 'seen', successive replications"):
        result = select_best("wait ~ design", table, **BOTH)
    assert result.guarantee is None
    assert np.isinf(result.loss_bound).all()


def test_an_objective_that_never_varies_is_better_given_as_a_cost():
    def model(design, rng):
        return {"wages": design, "wait": rng.normal(-design)}

    aims = {"wages": "min", "wait": "min"}
    result = select_best(
        model, designs=range(3), objectives=aims, within=dict.fromkeys(aims, 0.5), rng=1
    )
    assert (result.selected, result.guarantee) == ([0, 1, 2], 0.95)
    assert any("pass it as cost=" in note for note in result.notes)


def test_an_experiment_gives_the_same_answer():
    def model(design, rng):
        return {name: rng.normal(means[design], 0.5) for name, means in MEANS.items()}

    for asked in (TOP, BOTH):
        experiment = ocbac.Experiment(range(5), rng=1, **asked)
        while not experiment.done:
            for run in experiment.ask():
                experiment.tell(run, model(run.design, run.rng))
        direct = select_best(model, designs=range(5), rng=1, **asked)
        assert experiment.result().selected == direct.selected == [4, 2, 1]
        assert experiment.result().nobs.equals(direct.nobs)


def test_the_picture_joins_and_names_the_set():
    result = select_best(CLINIC, rng=1, **WAGES)
    ax = result.plot("pareto", Figure().subplots())
    front = next(line for line in ax.lines if line.get_linestyle() == "-")
    assert front.get_xdata().tolist() == [0, 1, 2, 4]
    assert front.get_ydata().tolist() == result.estimates()["mean"][[0, 1, 2, 4]].tolist()
    assert sorted(text.get_text() for text in ax.texts) == list("0124")
    with pytest.raises(ValueError, match="needs a study with objectives"):
        select_best(CLINIC, rng=1, **TOP).plot("pareto")


def test_names_of_outputs_stay_text():
    names = ["<b>$x_1$", "=1+1 & 5%"]
    problem = problems.normal(dict(zip(names, ([0, 2], [2, 0]), strict=True)), 1)
    asked = {"objectives": dict.fromkeys(names, "min"), "within": dict.fromkeys(names, 1)}
    result = select_best(problem, rng=1, **asked)
    assert "<b>" not in result.summary().as_html()
    assert not re.search(r"(?<!\\)[$_]|5%", result.summary().as_latex())
    assert not re.search(r'(^|,)"?=', result.summary().as_csv(), re.MULTILINE)
    assert r"\$x_1\$" in result.plot(ax=Figure().subplots()).get_xlabel()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (TOP | {"top": 5}, "top must be at most 4 with 5 designs"),
        (TOP | {"top": 0}, "top must be"),
        (TOP | {"within": None}, "needs within"),
        (TOP | {"baseline": 0}, "baseline cannot be used with top"),
        (TOP | {"method": "kn"}, "'kn' cannot"),
        (BOTH | {"top": 2}, "top cannot be used with objectives"),
        (BOTH | {"output": "wait"}, "output cannot be used with objectives"),
        (BOTH | {"precision": 1}, "precision cannot be used with objectives"),
        (BOTH | {"objectives": {"wait": "min", "seen": "most"}}, "'min' or 'max'.*'most'"),
        (BOTH | {"within": {"wait": 1}}, "'seen'"),
        (BOTH | {"within": {"wait": 1, "seen": 1, "late": 1}}, "'late'"),
        (BOTH | {"within": None}, "needs within"),
        ({"objectives": {"wait": "min"}, "within": {"wait": 1}}, "from 2 to 8"),
        (BOTH | {"designs": range(2001)}, "at most 2,000 designs"),
    ],
)
def test_bad_calls_are_refused_before_any_replication(asked, message):
    with pytest.raises((ValueError, TypeError), match=message):
        select_best(lambda design, rng: 1 / 0, **{"designs": range(5)} | asked)


def test_an_unknown_objective_costs_one_replication():
    calls = []

    def model(design, rng):
        calls.append(design)
        return {"wait": rng.normal(), "sean": rng.normal()}

    with pytest.raises((ValueError, ocbac.SimulationError), match=r"'seen'.*sean"):
        select_best(model, designs=range(5), **BOTH)
    assert len(calls) == 1


def test_the_flags(tmp_path, capsys):
    long_table(400).to_csv(tmp_path / "t.csv", index=False)
    flags = ["--objective", "wait=min", "--objective", "seen=max"]
    flags += ["--within", "wait=0.3", "--within", "seen=10%", "--format", "json"]
    assert main(["select", str(tmp_path / "t.csv"), "--formula", "wait ~ design", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["selected"], found["best"], found["guarantee"]) == (list("ecb"), None, 0.95)
    assert list(found["loss_bound"]) == ["wait", "seen"]


def test_an_output_named_cost_is_told_from_the_known_cost():
    problem = problems.normal({"cost": [9, 6, 4]}, 0.5)
    asked = {"objectives": {"cost": "min"}, "within": {"cost": 0.3}, "cost": float}
    result = select_best(problem, rng=1, **asked)
    assert sorted(result.selected) == [0, 1, 2]
    assert re.search(r"known cost +mean cost", repr(result))
