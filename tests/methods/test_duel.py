"""`duel` for the best, a baseline and limits; `within` and `precision`."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ocbac
from ocbac import AtMost, evaluate, problems, select_best
from ocbac._cli import main
from ocbac._inference.estimates import estimate
from tests.inference.test_promises import allowance
from tests.methods import naive_duel

SCORES = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


def run_on(table, **arguments):
    """A live study whose replications are the table's rows."""
    experiment = ocbac.Experiment(range(table.shape[1]), "duel", rng=1, **arguments)
    while not experiment.done:
        for run in experiment.ask():
            experiment.tell(run, table[run.replication, run.design])
    return experiment.result()


def random_table(seed, k=4):
    rng = np.random.default_rng(seed)
    noise = rng.gamma(rng.choice([2, 8, 1000], k), size=(3000, k))
    noise = (noise - noise.mean(axis=0)) / noise.std(axis=0) * rng.choice([-1, 0.5, 1], k)
    return rng.uniform(0, 1, k) + noise + rng.choice([0, 2]) * rng.normal(size=(3000, 1))


@pytest.mark.parametrize("seed", range(8))
def test_it_decides_as_the_manual_says(seed):
    table, top, crn = random_table(seed), 1 + seed % 2, seed % 3 > 0
    result = run_on(table, within=0.4, top=top if top > 1 else None, crn=crn)
    assert (result.selected, result.nobs.tolist()) == naive_duel.duel(table, 0.4, top=top, crn=crn)


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([1e-150, -1, 3e150]), st.permutations(range(4)))
def test_units_shifts_and_the_order_of_designs_change_no_decision(seed, unit, order):
    table = random_table(seed)
    plain = run_on(table, within=0.6)
    best = "min" if unit > 0 else "max"
    moved = run_on(unit * (table[:, order] + 1000), within=0.6 * abs(unit), best=best)
    assert order[moved.best] == plain.best
    assert moved.nobs.tolist() == plain.nobs[order].tolist()
    assert moved.loss_bound == pytest.approx(abs(unit) * plain.loss_bound, rel=1e-6, abs=0)


def lone_tail(sigma, behind):
    tail = np.exp(sigma * SCORES)
    return problems.resample([(tail - tail.mean()) / tail.std() + 1.001 * behind, 0.3 * SCORES])


@pytest.mark.parametrize(
    ("problem", "arguments", "most"),
    [
        (problems.normal([0, 0.301], 1), {"within": 0.3}, 0.05),
        (problems.normal([0, 0, 1.01], [1, 1, 10]), {"within": 1}, 0.05),
        (problems.normal([10, 10.21, 10.21], 1, 0.5), {"within": "2%"}, 0.05),
        (problems.normal([10, 9.79], 1), {"within": "2%", "best": "max"}, 0.05),
        (problems.normal([1, 0, 0, 1.2], [1, 1, 1, 10]), {"within": 1, "baseline": 0}, 0.05),
        (problems.normal([1.01, 0, 0], [5, 1, 1]), {"within": 1, "baseline": 0}, 0.05),
        (problems.normal([0, 0, 0], 1), {"within": 0.5, "baseline": 1}, 0.05),
        (problems.resample([[0] * 9 + [1], [0] * 49 + [10]]), {"within": 0.1, "crn": False}, 0.07),
        (lone_tail(1, 0.1), {"within": 0.1}, 0.07),
        (lone_tail(1.5, 0.06), {"within": 0.06}, 0.07),
        (
            problems.normal({"y": [0, 1, 1.51], "wait": [1.5, 0.5, 0]}, 1),
            {"within": 0.5, "output": "y", "constraints": [AtMost("wait", 1, tolerance=0.5)]},
            0.05,
        ),
        (
            problems.normal({"wait": [1.5, 1.5, 0.5, 0]}, 1),
            {"cost": float, "constraints": [AtMost("wait", 1, tolerance=0.5)]},
            0.05,
        ),
    ],
)
def test_the_promise_holds_where_a_wrong_answer_is_just_wrong(problem, arguments, most):
    found = evaluate(problem, "duel", macroreps=2000, rng=1, **arguments)
    assert found.unfinished == 0
    assert 1 - found.pgs <= allowance(most, 2000)


@pytest.mark.parametrize(
    "model",
    [
        lambda design, rng: round(rng.normal(design, 0.5)),
        lambda design, rng: rng.poisson(0.1 + 0.4 * design),
        lambda design, rng: rng.random() < 0.05 + 0.3 * design,
    ],
)
def test_counts_and_rare_events_cost_rows_and_not_the_guarantee(model):
    results = [select_best(model, designs=range(3), within=0.25, rng=seed) for seed in range(15)]
    assert [each.best for each in results] == [0] * 15
    assert np.mean([each.guarantee is None for each in results]) <= allowance(0.01, 15)


def test_of_several_skewed_designs_over_a_limit_none_is_accepted_on_a_lucky_start():
    tail = np.exp(SCORES)
    waits = np.concatenate([13 * tail / tail.mean()] * 4 + [6 + SCORES])
    table = pd.DataFrame({"design": np.arange(5).repeat(SCORES.size), "wait": waits})
    asked = {"cost": float, "constraints": [AtMost("wait", 10, tolerance=2.99)], "crn": False}
    found = evaluate(problems.resample(table, "wait ~ design"), "duel", rng=1, **asked)
    assert 1 - found.pgs <= allowance(0.05, found.macroreps)


def test_a_support_gives_a_proof_for_any_distribution():
    problem = problems.resample([[0.1] * 19 + [1], [0.04, 0.04]])
    found = evaluate(problem, ocbac.methods.Duel((0, 1)), within=0.1, macroreps=1000, rng=1)
    assert 1 - found.pgs <= allowance(0.05, 1000)
    with pytest.raises(ValueError, match="outside support"):
        select_best(problem, ocbac.methods.Duel((0, 0.5)), within=0.01, rng=1)


@pytest.mark.parametrize("seed", range(10))
def test_no_bound_contradicts_its_verdict(seed):
    problem, crn = problems.normal([0.3, 0, 0.1, 2], 1, 0.5), seed % 2 == 0
    result = select_best(problem, within=0.3, crn=crn, rng=seed)
    assert result.guarantee == 0.95
    assert result.conf_int(anytime=True).upper[result.best] <= result.loss_bound <= 0.3
    assert result.conf_int(against=result.best).lower.min() >= -0.3
    changed = select_best(problem, within=0.3, baseline=3, crn=crn, rng=seed)
    assert changed.conf_int(against=3).upper[changed.best] < 0
    capped = select_best(problem, within=0.05, budget=200, crn=crn, rng=seed)
    assert (capped.finished, capped.guarantee, capped.nobs.sum()) == (False, None, 200)
    assert 0.05 < capped.loss_bound < np.inf


def test_with_no_tolerance_a_budget_buys_a_smaller_bound_than_equal_shares_do():
    problem = problems.normal([0, 0.02, 0.1, 1, 2, 3, 4, 5], 1, 0.5)
    duel, equal = (
        [select_best(problem, method, budget=800, crn=True, rng=seed) for seed in range(10)]
        for method in ("duel", "equal")
    )
    assert all(x.finished and x.guarantee is None and x.nobs.sum() == 800 for x in duel)
    assert sum(x.loss_bound for x in duel) < 0.8 * sum(x.loss_bound for x in equal)


@pytest.mark.parametrize("crn", [None, True])
@pytest.mark.parametrize("arguments", [{"within": 0.3}, {"precision": 0.15}])
def test_adding_what_a_table_needs_soon_finishes_it(crn, arguments):
    table, counts = random_table(1).T, np.full(4, 8)
    for _ in range(12):
        columns = [x[:n] for x, n in zip(table, counts, strict=True)]
        result = select_best(columns, crn=crn, **arguments)
        assert result.finished == (result.needed.sum() == 0)
        counts += result.needed.to_numpy()
    assert (result.guarantee, result.nobs.tolist()) == (0.95, counts.tolist())


def test_a_table_is_paired_only_if_that_is_declared():
    table = random_table(0)[:200] + 50 * np.random.default_rng(1).normal(size=(200, 1))
    assert select_best(table, within=1, crn=True).guarantee == 0.95
    assert not select_best(table, within=1).finished


@pytest.mark.parametrize(("precision", "half_width"), [(0.1, 0.1), ("2%", 0.1)])
def test_precision_of_the_mean_costs_under_three_times_the_fixed_count(precision, half_width):
    problem = problems.normal([5, 6, 7], 1)
    results = [select_best(problem, within=1, precision=precision, rng=seed) for seed in range(20)]
    for result in results:
        mean, _, found, _ = estimate(result._record)
        assert found[0] <= half_width * (mean[0] / 5 if isinstance(precision, str) else 1)
    assert 1 < np.mean([x.nobs[0] for x in results]) / (1.96 / half_width) ** 2 < 3


@pytest.mark.parametrize("crn", [False, True])
def test_precision_of_the_gain(crn):
    problem = problems.normal([5, 6, 7], 1)
    asked = {"within": 1, "baseline": 2, "precision": 0.2, "crn": crn}
    results = [select_best(problem, rng=seed, **asked) for seed in range(20)]
    lower, upper = np.transpose([each.conf_int(against=2).loc[0] for each in results])
    assert (upper - lower <= 0.4).all()
    assert np.mean((lower > -2) | (upper < -2)) <= allowance(0.05, 20)
    assert 1 < np.mean([each.nobs[2] for each in results]) / (2 * (1.96 / 0.2) ** 2) < 3


def test_a_stored_result_holds_its_history(monkeypatch):
    result = select_best(problems.normal([0, 0.1, 1], 1), within=0.3, rng=1)
    stored, history = pickle.dumps(result), result.history
    assert history["replications"].iloc[-1] == result.nobs.sum()
    monkeypatch.setattr("ocbac._engine.replay.walked", None)
    assert pickle.loads(stored).history.equals(history)


def test_auto_takes_envelope_for_many_independent_designs():
    many = problems.normal(np.arange(100), 1)
    assert select_best(many, within=1, rng=1).method == "duel"
    assert select_best(many, within=1, crn=False, rng=1).method == "envelope"


def test_delta_and_within_are_the_same_to_it():
    problem = problems.normal([0, 0.1, 1], 1)
    for method in ("duel", "envelope"):
        one, other = (select_best(problem, method, rng=1, **{x: 0.3}) for x in ("delta", "within"))
        assert one.nobs.equals(other.nobs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"within": "2%"}, "needs positive means.*within=0.5"),
        ({"within": 1, "delta": 1}, "Leave out delta"),
        ({"within": 1, "method": "kn"}, "'kn' cannot promise.*give delta"),
        ({"within": 1, "method": "ocba", "budget": 99}, "'ocba' cannot promise"),
        ({"within": "2%", "method": "envelope"}, "not a share"),
        ({"within": "2"}, "a share such as '2%'"),
        ({"within": "120%"}, "between 0 and 100"),
        ({"within": 0}, "within must be finite and above 0"),
        ({"within": {"a": 1}}, "only with objectives"),
        ({"method": "duel"}, "needs within"),
        ({"method": "race", "delta": 1, "precision": 1}, "cannot use precision.*duel"),
    ],
)
def test_bad_calls_name_the_cause(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        select_best(problems.normal([-5, 1], 1), rng=1, **arguments)


def test_the_flags(tmp_path, capsys):
    problems.normal([10, 10.1, 13], 1).sample(400, rng=1).add_prefix("d").to_csv(
        tmp_path / "t.csv", index=False
    )
    flags = ["--within", "5%", "--precision", "0.2", "--top", "2", "--format", "json"]
    assert main(["select", str(tmp_path / "t.csv"), *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (sorted(found["selected"]), found["guarantee"]) == (["d0", "d1"], 0.95)
