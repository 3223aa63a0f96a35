"""Results of questions with named outputs, limits, costs or a baseline."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import signal, stats

import ocbac
from ocbac import AtLeast, AtMost, select_best
from tests.records import ODD_LABELS, prose

NURSES = [2, 3, 4, 5, 6]
SHORT_WAIT = [AtMost("wait", 3.5, tolerance=0.25)]


def clinic(nurses, rng):
    wait, noise, late = rng.normal(size=(3, 7))[:, nurses]
    return {"wait": 12 / nurses + wait, "spend": nurses + noise, "late": late > nurses / 3}


def ask(model=clinic, **question):
    return select_best(model, designs=NURSES, rng=1, **question)


def long_table(columns, rows=400, seed=0):
    """`columns` gives each output's mean by design."""
    rng, k = np.random.default_rng(seed), len(next(iter(columns.values())))
    noisy = {name: rng.normal(np.repeat(means, rows)) for name, means in columns.items()}
    return pd.DataFrame({"design": np.repeat(range(k), rows), **noisy})


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def check(result):
    assert max(map(len, repr(result).splitlines())) <= 80
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    json.dumps(result.to_dict(), allow_nan=False)
    assert len(result.summary_frame()) == len(result.conf_int()) == len(result.nobs)
    assert result.plot().has_data()


def test_every_output_is_kept():
    def patchy(nurses, rng):
        return clinic(nurses, rng) | {"value": np.nan if rng.random() < 0.3 else nurses}

    result = ask(patchy, output="spend", budget=100)
    means = result.samples.groupby("design")[["wait", "spend", "late", "value_"]].mean()
    assert_allclose(result.outputs, means)
    assert result.samples.value.equals(result.samples.spend.rename("value"))
    assert result.to_dict()["outputs"]["value"]["4"] == 4
    assert_allclose(
        pd.read_csv(io.StringIO(result._render("csv")), index_col=0).wait[NURSES], means.wait
    )
    assert result.feasible.all()
    check(result)


def test_the_cheapest_that_meets_a_limit():
    result = ask(cost=lambda nurses: 100 * nurses, constraints=SHORT_WAIT)
    assert (result.best, result.guarantee, result.nobs[[5, 6]].tolist()) == (4, 0.95, [0, 0])
    assert result.feasible.tolist() == [False, False, True, pd.NA, pd.NA]
    assert result.summary_frame()["mean"].to_dict() == {n: 100 * n for n in NURSES}
    assert "Choose design 4: its cost is 400 and its mean wait is" in prose(result)
    assert "Feasible is mean wait at most 3.5" in prose(result)
    assert "designs 3 and 2 would do better but miss a limit" in prose(result)
    (note,) = result.notes
    assert f"rare event that comes in {3 / result.nobs[4]:.0%} of them" in note
    assert "a larger n0 guards against it" in note
    check(result)


@pytest.mark.parametrize("question", [{"delta": 0.5}, {"budget": 400}])
def test_the_best_that_meets_its_limits(question):
    limits = [*SHORT_WAIT, AtMost("late", 0.3, tolerance=0.05)]
    result = ask(output="spend", constraints=limits, **question)
    assert (result.best, result.guarantee) == (4, 0.95 if "delta" in question else None)
    assert result.feasible[[2, 4]].tolist() == [False, True]
    assert result.subset[0] == 4
    assert result.pcs_bounds.isna().all()
    check(result)


@pytest.mark.parametrize("question", [{"cost": float}, {"output": "spend", "delta": 0.5}])
def test_none_is_feasible(question):
    result = ask(constraints=[AtMost("wait", 1, tolerance=0.2)], **question)
    assert (result.best, result.selected, result.tied, result.subset) == (None, [], [], [])
    assert (result.guarantee, result.loss_bound, result.feasible.any()) == (0.95, np.inf, False)
    assert "No design is feasible: design 6 came closest" in prose(result)
    assert result.pcs > 0.9
    check(result)


def test_the_probability_of_being_the_best_feasible_design():
    table = long_table({"y": [0, 0.3], "w": [0.1, -0.2]}, rows=15)
    limit = [AtMost("w", 0, tolerance=0.1)]
    result = select_best(table, formula="y ~ design", constraints=limit, budget=30)
    rng, draws = np.random.default_rng(5), 200_000
    y, w = (
        np.array(
            [
                stats.t.rvs(14, x.mean(), x.sem(), draws, random_state=rng)
                for _, x in table.groupby("design")[name]
            ]
        )
        for name in "yw"
    )
    y[w > 0] = np.inf
    expected = [np.mean(np.isfinite(y[i]) & (y[i] < y[1 - i])) for i in (0, 1)]
    assert_allclose(result.summary_frame().prob_best.sort_index(), expected, atol=4 * 0.5 / 64)


def test_the_loss_is_against_designs_that_may_be_feasible():
    table = long_table({"y": [-9, 0, 0.1], "w": [9, -9, -9]})
    result = select_best(table, formula="y ~ design", constraints=SHORT_W, budget=1200)
    assert result.best in (1, 2)
    assert 0 < result.loss_bound < 0.5


SHORT_W = [AtMost("w", 0, tolerance=0.5)]


def drifting(table):
    return signal.lfilter([0.6], [1, -0.8], table.w - table.w.mean()) - 3


def late_rise(table):
    return table.w + 6 * (np.arange(len(table)) % 400 >= 40) * (table.design == 0)


@pytest.mark.parametrize("change", [drifting, late_rise])
def test_an_output_with_a_limit_faces_the_checks(change):
    table = long_table({"y": [0, 5], "w": [-3, -3]})
    question = {"formula": "y ~ design", "constraints": SHORT_W, "delta": 1}
    assert select_best(table, **question).guarantee == 0.95
    with pytest.warns(ocbac.AssumptionWarning, match="for the limit on 'w'"):
        assert select_best(table.assign(w=change(table)), **question).guarantee is None


def test_a_fixed_seed_is_noticed_with_a_cost():
    result = ask(
        lambda n, _: clinic(n, np.random.default_rng(0)), cost=float, constraints=SHORT_WAIT
    )
    assert result.guarantee is None
    assert "fixed seed" in prose(result)


@pytest.mark.parametrize(("best", "chosen"), [("min", 6), ("max", 2)])
def test_gains_over_a_baseline(best, chosen):
    result = ask(output="wait", baseline=4, delta=0.4, best=best)
    assert (result.best, result.guarantee) == (chosen, 0.95)
    assert f"Change to design {chosen}" in prose(result)
    truth = 12 / np.array(NURSES) - 3
    lower, upper = result.conf_int(against=4).to_numpy().T
    assert ((lower <= truth) & (truth <= upper)).all()
    gain = float(prose(result).split("over design 4 is ")[1].split()[0])
    assert gain == pytest.approx(abs(12 / chosen - 3), abs=0.8)
    check(result)


def test_a_baseline_stays_unless_it_is_beaten():
    table = long_table({"y": [0, -0.01, 0]}, rows=3000)
    for rows, phrase in ((table, "was shown"), (table.groupby("design").head(12), "has yet been")):
        result = select_best(rows, formula="y ~ design", baseline=2, delta=0.5)
        assert result.best == 2
        assert f"no rival {phrase}" in prose(result)
        check(result)


def test_the_printed_call_repeats_the_question():
    data = long_table({"y": [0, 0.1], "w": [0, -0.1]}, rows=12)
    for question in ({"constraints": [AtLeast("w", -0.1, tolerance=0.1)]}, {"baseline": 1}):
        result = select_best(data, formula="y ~ design", delta=0.1, **question)
        call = repr(result).split("call:")[-1].split("\n\n")[0].strip()
        assert repr(eval(call, {"ocbac": ocbac, "data": data})) == repr(result)


@pytest.mark.parametrize("name", ODD_LABELS)
def test_an_outputs_name_stays_text(name):
    result = ask(
        lambda nurses, rng: {name: clinic(nurses, rng)["wait"]},
        cost=float,
        constraints=[AtMost(name, 3.5, tolerance=0.25)],
    )
    summary = result.summary()
    assert "<script>" not in summary.as_html()
    assert "% &" not in summary.as_latex()
    assert ',"=1+1"' not in summary.as_csv() + result._render("csv")
    result.plot().figure.canvas.draw()


def test_a_picture_that_would_ignore_the_question_is_refused():
    with pytest.raises(ValueError, match="would ignore the constraints"):
        ask(cost=float, constraints=SHORT_WAIT).plot("intervals")
    for kind, needs in (("limits", "constraints"), ("gains", "a baseline")):
        with pytest.raises(ValueError, match=needs):
            ask(output="wait", budget=60).plot(kind)


@pytest.mark.parametrize("best", ["min", "max"])
def test_the_paths_of_race_and_envelope(best):
    race = ask(output="wait", method="race", delta=0.5, best=best)
    ends = [line.get_xydata()[-1] for line in race.plot("paths").lines[1:5]]
    assert sorted(map(tuple, ends)) == [
        (n, pytest.approx(20)) for n in sorted(race.nobs.drop(race.best))
    ]
    envelope = ask(output="wait", method="envelope", delta=0.5, best=best)
    own, *others = (line.get_ydata()[-1] for line in envelope.plot("paths").lines)
    loss = own - min(others) if best == "min" else max(others) - own
    assert max(loss, 0) == pytest.approx(envelope.loss_bound)


def test_a_duel_claims_nothing_against_a_design_that_only_just_meets_a_limit():
    """The first design meets the limit and is far the best, but may be excluded."""

    def model(design, rng):
        y, wait = rng.normal(size=(2, 3))[:, design]
        return {"y": [0, 10, 12][design] + y, "wait": [4.95, 1, 1][design] + wait}

    limit = [AtMost("wait", 5, tolerance=0.5)]
    study = {"designs": range(3), "output": "y", "constraints": limit, "budget": 3000}
    results = (select_best(model, "duel", rng=seed, **study) for seed in range(30))
    said = prose(next(each for each in results if each.best == 1))
    assert "it has mean wait at most 5.5, and no design that has mean wait at most 4.5" in said
    assert "that close to the best design that has mean wait at most 4.5" in said
    assert "give or take the tolerance" in said


@pytest.mark.parametrize(
    "question",
    [
        {"output": "spend"},
        {"output": "spend", "top": 2},
        {"objectives": {"spend": "min", "wait": "min"}},
    ],
)
def test_a_duel_with_only_a_budget_says_that_it_proved_none_feasible(question):
    limit = [AtMost("wait", -3, tolerance=1)]
    said = prose(ask(method="duel", budget=2000, constraints=limit, **question), detail=False)
    assert "with 95% confidence none has mean wait at most -4." in said
    assert "Next:" not in said
