"""`evaluate`, `compare` and the problems, against closed forms and naive rewrites."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr

import ocbac
from ocbac import methods, problems

SPACED = problems.normal(range(6), 4)


def same(first, second):
    return all(np.array_equal(value, vars(second)[name]) for name, value in vars(first).items())


def test_equal_allocation_of_two_has_a_closed_form():
    found = ocbac.evaluate(
        problems.normal([1, 0], [3, 4]), "equal", budget=50, macroreps=20_000, rng=1
    )
    assert found.pcs == pytest.approx(ndtr(1), abs=4 * found.pcs_se)
    assert found.pcs_se == pytest.approx(np.sqrt(found.pcs * (1 - found.pcs) / 19_999))
    assert (found.mean_replications, found.mean_replications_se, found.mean_stages) == (50, 0, 3)
    assert found.mean_allocation.tolist() == [25, 25]
    assert f"{found.pcs:.4f}" in repr(found)


def test_rinotts_cost_and_its_standard_error():
    h2 = (ocbac.rinott_h(2, 10, 0.95) / 0.1) ** 2
    found = ocbac.evaluate(problems.normal([0, 1], 1), "rinott", delta=0.1, n0=10, rng=1)
    # Each count is h^2 / delta^2 times a chi-square over its 9 degrees of freedom, rounded up.
    se = h2 * np.sqrt(2 * 2 / 9 / 1000)
    assert found.mean_replications == pytest.approx(2 * h2 + 1, abs=4 * se)
    assert found.mean_replications_se == pytest.approx(se, rel=0.12)
    assert found.mean_allocation_se.tolist() == pytest.approx([se / np.sqrt(2)] * 2, rel=0.15)


@pytest.mark.parametrize(
    "problem",
    [
        problems.normal(range(6), 4, rho=0.3),
        problems.uniform([0, 1, 2], [9, 10, 11]),
        problems.queue(),
        problems.resample([[0, 1, 9], [1, 2, 9, 10]]),
    ],
    ids=["normal", "uniform", "queue", "resample"],
)
@pytest.mark.parametrize(
    ("method", "arguments"),
    [("ocba", {"budget": 500}), ("ocba_t", {"pstar": 0.8, "batch": 3}), ("kn", {"delta": 0.5})],
)
def test_the_first_study_is_select_bests(problem, method, arguments):
    result = ocbac.select_best(problem, method, rng=4, **arguments)
    found = ocbac.evaluate(problem, method, macroreps=1, rng=4, **arguments)
    assert found.mean_allocation.tolist() == result.nobs.tolist()
    assert found.mean_stages == len(result.history)
    assert found.pcs == (result.best == problem.means.idxmin())


@pytest.mark.parametrize("method", ["ocba_t", "gradient", "kn", "kn++", "dudewicz_dalal"])
def test_any_number_of_threads_gives_the_same_result(method):
    one, three = (
        ocbac.evaluate(SPACED, method, delta=1, macroreps=300, rng=1, workers=n) for n in (1, 3)
    )
    assert same(one, three)


def test_a_python_problem_on_processes():
    problem = problems.from_simulator(lambda mean, rng: rng.normal(mean, 4), [1, 0], means=[1, 0])
    one, two = (
        ocbac.evaluate(problem, "equal", budget=64, macroreps=600, rng=1, workers=n) for n in (1, 2)
    )
    assert same(one, two)
    assert one.pcs == pytest.approx(ndtr(1), abs=4 * one.pcs_se)


def test_goals_and_subsets_are_judged_by_their_own_aim():
    """With noise this large the pick is a lottery, so the chances can be counted."""
    lottery = problems.normal([10, 11, 12, 13, 14], 1e6)
    for method, goal, chance in [
        ("equal", None, 1 / 5),
        ("equal", ocbac.AmongTop(observed=2, true=2), 1 - 3 / 10),
        (methods.OCBAm(m=2), None, 1 / 10),
    ]:
        found = ocbac.evaluate(lottery, method, goal=goal, budget=50, macroreps=4000, rng=1)
        assert found.pcs == pytest.approx(chance, abs=4 * found.pcs_se)
    found = ocbac.evaluate(lottery, "equal", budget=50, delta=2, macroreps=4000, rng=1)
    assert found.pgs == pytest.approx(2 / 5, abs=4 * found.pgs_se)


@pytest.mark.parametrize(("best", "fraction", "chance"), [("min", 0.9985, 2), ("max", 0.9975, 3)])
def test_within_fraction_is_judged_by_ratio(best, fraction, chance):
    problem = problems.normal(1e6 + 1e3 * np.arange(4), 1e5)
    arguments = {"best": best, "budget": 8, "n0": 2, "macroreps": 2000, "rng": 1}
    found = ocbac.evaluate(problem, "equal", goal=ocbac.WithinFraction(fraction), **arguments)
    assert found.pcs == pytest.approx(chance / 4, abs=4 * found.pcs_se + 0.01)


def test_studies_cut_short_are_counted():
    assert ocbac.evaluate(SPACED, "kn", delta=0.1, budget=130, macroreps=9, rng=1).unfinished == 9
    with pytest.warns(UserWarning, match="2 of 2 studies ended unfinished"):
        ocbac.evaluate(problems.normal([0, 0], 1), "ocba", pstar=1 - 1e-12, macroreps=2, rng=1)


def test_compare_is_a_grid_of_evaluations():
    chosen = ["socba", methods.Greedy(spread=2)]
    frame = ocbac.compare(SPACED, chosen, budget=[100, 150], step=8, macroreps=50, rng=2)
    assert frame.method.tolist() == ["socba"] * 2 + ["greedy(spread=2)"] * 2
    last = ocbac.evaluate(SPACED, chosen[1], budget=150, step=8, macroreps=50, rng=2)
    assert frame.iloc[3][["budget", "pcs", "pcs_se"]].tolist() == [150, last.pcs, last.pcs_se]
    levels = ocbac.compare(SPACED, "kn", pstar=[0.8, 0.99], delta=1, macroreps=50, rng=2)
    assert levels.mean_replications.is_monotonic_increasing


def test_a_progress_bar_is_shown_only_when_wanted(capsys):
    ocbac.evaluate(SPACED, budget=60, macroreps=5)
    assert not capsys.readouterr().err
    ocbac.evaluate(SPACED, budget=60, macroreps=5, progress=True)
    assert "studies" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ocbac.evaluate(print), TypeError, "from_simulator"),
        (lambda: ocbac.evaluate(SPACED, macroreps=0), ValueError, "macroreps"),
        (lambda: ocbac.evaluate(SPACED, workers=0), ValueError, "workers"),
        (lambda: ocbac.compare(SPACED, ["kn"], delta=1, step=3), ValueError, "can use step"),
        (lambda: ocbac.compare(SPACED, []), ValueError, "methods is empty"),
        (lambda: problems.normal([1], 1), ValueError, "means"),
        (lambda: problems.normal([1, 2], [1, 2, 3]), ValueError, "sds"),
        (lambda: problems.normal([1, 2], -1), ValueError, "negative"),
        (lambda: problems.normal([1, np.nan], 1), ValueError, "finite"),
        (lambda: problems.normal([1, 2], 1, rho=-0.1), ValueError, "rho"),
        (lambda: problems.uniform([0, 3], 2), ValueError, "design 1"),
        (lambda: problems.from_simulator(print, [1, 2]), ValueError, "true_best or means"),
        (lambda: problems.from_simulator(print, [1, 2], true_best=3), ValueError, "true_best"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("rho", [0, 0.6])
def test_normal_outputs_are_normal(rho):
    n = 200_000
    z = ((problems.normal([1, -2], [3, 0.5], rho).sample(n, rng=1) - [1, -2]) / [3, 0.5]).to_numpy()
    assert stats.kstest(z[:, 0], "norm").pvalue > 0.001
    edges = [-np.inf, -3.7, -3, -2, -1, -0.1, 0, 0.1, 1, 2, 3, 3.7, np.inf]
    assert stats.chisquare(np.histogram(z[:, 1], edges)[0], n * np.diff(ndtr(edges))).pvalue > 0.001
    assert np.corrcoef(z.T)[0, 1] == pytest.approx(rho, abs=4 / np.sqrt(n))
    for lag in (1, 2, 16):
        assert abs(np.corrcoef(z[lag:, 0], z[:-lag, 0])[0, 1]) < 4 / np.sqrt(n)


def test_uniform_outputs_are_uniform():
    drawn = problems.uniform([0, 2], [1, 7]).sample(20_000, rng=1)
    assert stats.kstest(drawn[1], "uniform", (2, 5)).pvalue > 0.001


def test_the_queue_matches_a_naive_rewrite():
    rng, n = np.random.default_rng(1), 20_000
    for design, printed in [(1, 0.973), (2, 1.027), (10, 1.525)]:
        arrivals = np.column_stack([np.zeros(n), rng.uniform(0.1, 1.9, (n, 29)).cumsum(axis=1)])
        leaves = rng.uniform(0.1, 1.3 + 0.05 * design, (n, 30))
        for j in range(1, 30):
            leaves[:, j] += np.maximum(arrivals[:, j], leaves[:, j - 1])
        expected = np.mean(leaves - arrivals, axis=1, where=leaves <= 10)
        assert stats.ks_2samp(problems.queue().sample(n, rng=1)[design], expected).pvalue > 0.001
        assert problems.queue().means[design] == pytest.approx(printed, abs=0.004)


def test_resample_draws_the_pilots_values_and_keeps_its_rows_under_crn():
    pilot = pd.DataFrame({"a": [1.0, 2, 3, 4], "b": [11.0, 12, 13, 14]})
    problem = pickle.loads(pickle.dumps(problems.resample(pilot, crn=True)))
    together, apart = (problem.sample(4000, rng=1, crn=crn) for crn in (True, False))
    assert (together.b - together.a == 10).all()
    assert stats.chisquare(apart.value_counts()).pvalue > 0.001
    assert len(apart.value_counts()) == 16
