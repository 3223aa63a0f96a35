"""Constraints, costs and a baseline: against naive rewrites, and how often they are right."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import ocbac
from ocbac import AtLeast, AtMost, problems
from ocbac._validation.audit import questions
from tests.methods import naive_bets
from tests.scripted import normal_outputs


def outputs_for(seed):
    """Design 0 has the best x, and breaks the limit on y."""
    shared = normal_outputs(seed, [0], [1], 800)
    x = shared + normal_outputs(seed + 1, [-1, 0, 0.1, 0.5, 0.6], [1, 0.5, 1, 2, 1], 800)
    y = 0.5 * x + normal_outputs(seed + 2, [1.2, -0.3, -0.1, -2, -0.3], [1] * 5, 800)
    late = np.random.default_rng(seed).random((5, 800)) < np.c_[[0.3, 0.15, 0.5, 0.1, 0.2]]
    return {
        "x": x,
        "y": y,
        "z": -y + normal_outputs(seed + 3, [0] * 5, [1] * 5, 800),
        "late": 1.0 * late,
        "wait": np.exp(normal_outputs(seed + 4, [1.2, -0.2, 0, -1, 0], [0.8] * 5, 800)),
    }


def long_table(outputs):
    k, rows = outputs["x"].shape
    columns = {name: values.ravel() for name, values in outputs.items()}
    return pd.DataFrame({"design": np.arange(k).repeat(rows), **columns})


def verdicts(outputs, limits, rejecting, accepting):
    designs = [{name: values[i] for name, values in outputs.items()} for i in range(5)]
    return [naive_bets.verdict(each, limits, rejecting, accepting) for each in designs]


LIMITS = {
    "one": [AtMost("y", 0, tolerance=0.3)],
    "three": [
        AtMost("y", 0.2, tolerance=0.3),
        AtLeast("z", -0.3, tolerance=0.5),
        AtMost("late", 0.3, tolerance=0.1, support=(0, 1)),
    ],
    "a long tail": [AtMost("wait", 1.6, tolerance=0.5)],
    "none feasible": [AtLeast("late", 0.7, tolerance=0.1, support=(0, 1))],
}


@pytest.mark.parametrize("seed", [0, 10])
@pytest.mark.parametrize("limits", LIMITS.values(), ids=LIMITS)
def test_the_best_feasible_is_that_of_the_naive_rewrite(limits, seed):
    outputs = outputs_for(seed)
    judged = verdicts(outputs, limits, 0.01, 0.01)
    pick, counts = naive_bets.constrained(outputs["x"], judged, 0.4, 0.01)
    table = long_table(outputs)
    result = ocbac.select_best(table, formula="x ~ design", constraints=limits, delta=0.4)
    assert (result.best, result.nobs.tolist(), result.finished) == (pick, counts, True)
    pairs = zip(judged, counts, strict=True)
    assert result.feasible.tolist() == [met if rows <= n else pd.NA for (met, rows), n in pairs]


@pytest.mark.parametrize("seed", [0, 10])
@pytest.mark.parametrize("limits", LIMITS.values(), ids=LIMITS)
def test_the_cheapest_feasible_is_that_of_the_naive_rewrite(limits, seed):
    outputs, cost = outputs_for(seed), {0: 1, 1: 7, 2: 2, 3: 9, 4: 7}
    judged, pick, counts = verdicts(outputs, limits, 0.03, 0.005), None, [0] * 5
    for design in sorted(cost, key=cost.get):
        met, counts[design] = judged[design]
        if met:
            pick = design
            break
    table = long_table(outputs)
    result = ocbac.select_best(table, formula="x ~ design", constraints=limits, cost=cost)
    assert (result.best, result.nobs.tolist(), result.finished) == (pick, counts, True)


def test_the_budget_rule_runs_the_design_with_the_least_evidence():
    outputs, limit = outputs_for(30), AtMost("y", 0, tolerance=0.2)
    n, used = np.full(5, 10), [0] * 5

    def simulate(design, rng):
        used[design] += 1
        return {name: outputs[name][design, used[design] - 1] for name in "xy"}

    arguments = {"designs": range(5), "output": "x", "constraints": [limit], "step": 1}
    result = ocbac.select_best(simulate, budget=200, **arguments)
    while n.sum() < 200:
        (x, vx), (y, vy) = (
            np.array(
                [(r[:c].mean(), r[:c].var(ddof=1)) for r, c in zip(outputs[o], n, strict=True)]
            ).T
            for o in "xy"
        )
        b = np.argmin(np.where(y <= 0, x, np.inf))
        by_limit = n * np.log1p((np.abs(y) + 0.1) ** 2 / vy) * ((y > 0) | (np.arange(5) == b))
        by_objective = n * np.log1p(np.maximum(x - x[b], 0) ** 2 / (vx / n + vx[b] / n[b]) / n)
        share = n / (np.maximum(by_limit, by_objective) + np.log1p(n))
        share[b] = max(share[b], np.sqrt((share**2 * vx[b] / vx)[by_objective > by_limit].sum()))
        # Raise the counts toward the shares until one replication is used up.
        level = brentq(lambda at, share: np.maximum(at * share - n, 0).sum() - 1, 0, 1e4, (share,))
        n[np.argmax(level * share - n)] += 1
    assert result.nobs.tolist() == n.tolist()


@pytest.mark.parametrize("name", ["difficult, k=5", "three limits", "a chance", "none feasible"])
def test_the_promises_hold(name):
    problem, limits = questions.cases()[name]
    cost = {design: -design for design in problem.designs}
    for question in ({"output": "x", "delta": questions.DELTA}, {"cost": cost}):
        found = ocbac.evaluate(problem, constraints=limits, macroreps=400, rng=1, **question)
        assert found.unfinished == 0
        assert 0.95 - 3 * found.pcs_se < found.pcs < 1


def test_a_baseline_is_kept_at_a_tie_and_beaten_by_delta():
    for lead in (0, 0.4):
        problem = problems.normal([0, 0, -lead, 0], [1, 2, 1, 1])
        found = ocbac.evaluate(problem, baseline=1, delta=0.4, macroreps=1000, rng=1)
        assert 0.95 - 3 * found.pcs_se < found.pcs < 1
    blind = ocbac.evaluate(problems.normal([0, 0], 1), baseline=0, delta=0.4, budget=20, rng=1)
    assert blind.pcs > 0.99


def test_a_constant_output_is_run_300_times_unless_it_has_a_support():
    def counts(value, limit):
        problem = problems.normal({"y": [value] * 2}, 0)
        return ocbac.select_best(problem, cost=abs, constraints=[limit], rng=1).nobs.tolist()

    assert counts(0, AtMost("y", 0.2, tolerance=0.1))[0] > 300
    assert counts(0, AtMost("y", 0.2, tolerance=0.1, support=(0, 1)))[0] < 40
    assert counts(1, AtMost("y", 0.2, tolerance=0.1))[0] == 300
    assert counts(5, AtMost("y", 9, tolerance=1))[0] > 300


@pytest.mark.parametrize(
    "question", [{"output": "x", "delta": 0.5}, {"output": "x", "budget": 150}, {"cost": abs}]
)
@pytest.mark.parametrize("batch", [1, 3])
def test_the_first_compiled_study_is_that_of_select_best(question, batch):
    means = {"unused": [0, 0, 0], "y": [3, -0.5, -1], "x": [0, 1, 2]}
    problem = problems.normal(means, {"x": 1, "y": [1, 2, 3], "unused": 9})
    arguments = {"constraints": [AtMost("y", 0, tolerance=0.5)], "batch": batch, "rng": 3}
    found = ocbac.evaluate(problem, macroreps=1, **arguments, **question)
    result = ocbac.select_best(problem, **arguments, **question)
    assert found.mean_allocation.tolist() == result.nobs.tolist()
    assert found.pcs == (result.best == 1)


def test_named_problems_make_what_they_say():
    means = {"x": [0.0, 5.0], "y": [7.0, -1.0]}
    problem = problems.normal(means, {"x": 1, "y": [2, 3]})
    assert problem.means.to_dict("list") == means
    table = problem.sample(4000, rng=1)
    by_design = table.groupby("design")[["x", "y"]]
    np.testing.assert_allclose(by_design.mean(), problem.means, atol=0.2)
    np.testing.assert_allclose(by_design.std(), [[1, 2], [1, 3]], rtol=0.05)
    assert abs(table[table.design == 0][["x", "y"]].corr().iloc[0, 1]) < 0.06

    table["y"] = 2 * table.x
    limit = [AtMost("y", 5, tolerance=1)]
    drawn = ocbac.select_best(problems.resample(table, "x ~ design"), constraints=limit, budget=90)
    assert (drawn.samples.y == 2 * drawn.samples.x).all()
    wrapped = problems.from_simulator(
        lambda x, rng: {"x": rng.normal(-x), "y": rng.normal(2 * x)},
        [0, 5],
        means={"x": [0, -5], "y": [0, 10]},
    )
    assert ocbac.evaluate(wrapped, output="x", constraints=limit, delta=1, macroreps=5).pcs == 1
    with pytest.raises(ValueError, match="means must name just those"):
        problems.normal(means, {"x": 1})
