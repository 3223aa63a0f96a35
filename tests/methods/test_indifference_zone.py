"""The procedures with a proof: against naive rewrites, and against their promise."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import stdtrit

import ocbac
from ocbac import methods, problems
from ocbac._engine.arguments import Arguments, for_simulator
from ocbac._engine.model import Unrun
from tests.scripted import normal_outputs, run_scripted, statistics

MEANS = [0.0, 0.3, 0.5, 1.5, 2.0, 6.0]
SDS = [1.5, 1.0, 2.0, 0.2, 2.5, 1.0]


def naive_two_stage(outputs, name, n0, delta, pstar):
    k = len(outputs)
    m, v = statistics(outputs, [n0] * k)
    keep, h = np.ones(k, bool), ocbac.rinott_h(k, n0, pstar)
    if name == "nsgs":
        t = stdtrit(n0 - 1, (1 - (1 - pstar) / 2) ** (1 / (k - 1)))
        w = t * np.sqrt((v[:, None] + v) / n0)
        keep = (m[:, None] <= m + np.maximum(0, w - delta)).all(axis=1)
        h = ocbac.rinott_h(k, n0, 1 - (1 - pstar) / 2)
    if name == "dudewicz_dalal":
        h = ocbac.dudewicz_dalal_h(k, n0, pstar)
    n = np.maximum(n0 + (name == "dudewicz_dalal"), np.ceil(h**2 * v / delta**2)).astype(int)
    n = np.where(keep & (keep.sum() > 1), n, n0)
    score = statistics(outputs, n)[0]
    if name == "dudewicz_dalal":
        weight = n0 / n * (1 + np.sqrt(1 - n / n0 * (1 - (n - n0) * delta**2 / (h**2 * v))))
        second = np.array([row[n0:size].mean() for row, size in zip(outputs, n, strict=True)])
        score = weight * m + (1 - weight) * second
    return int(np.where(keep, score, np.inf).argmin()), n.tolist(), np.flatnonzero(keep).tolist()


def naive_kn(outputs, n0, delta, pstar, c=1, m=1, crn=True, update=False):
    """Each design's last stage, and the survivors from the best down."""
    k = len(outputs)

    def h2_s2(r):
        rows = outputs[:, :r]
        s2 = np.array([(row - rows).var(axis=1, ddof=1) for row in rows])
        return 2 * c * ocbac.kn_eta(k, r, pstar, c, crn) * (r - 1) * s2

    spread, r = h2_s2(n0), n0
    last = np.inf if update else np.floor(spread / delta**2).max()
    alive, n = np.arange(k), np.full(k, n0)
    while True:
        spread = h2_s2(r) if update else spread
        n[alive] = r
        means = outputs[alive, :r].mean(axis=1)
        w = np.maximum(0, delta / (2 * c * r) * (spread[np.ix_(alive, alive)] / delta**2 - r))
        keep = ~(means[:, None] > means + w).any(axis=1)
        alive = alive[keep]
        if alive.size <= m or r > last:
            return n.tolist(), alive[means[keep].argsort()][:m].tolist()
        r += 1


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["rinott", "dudewicz_dalal", "nsgs"])
def test_two_stage_matches_a_naive_rewrite(name, seed):
    outputs = normal_outputs(seed, MEANS, SDS)
    best, counts, kept = naive_two_stage(outputs, name, 10, 0.8, 0.9)
    live, _ = run_scripted(outputs, name, n0=10, delta=0.8, pstar=0.9)
    from_table = ocbac.select_best(outputs.T, name, n0=10, delta=0.8, pstar=0.9)
    for result in (live, from_table):
        assert (result.best, result.nobs.tolist(), result.guarantee) == (best, counts, 0.9)
        assert name != "nsgs" or sorted(result.subset) == kept


def test_dudewicz_dalal_can_pass_over_the_smallest_plain_mean():
    outputs = [normal_outputs(seed, [0, 0.02], [0.1, 0.1], 40) for seed in range(20)]
    results = [ocbac.select_best(each.T, "dudewicz_dalal", n0=10, delta=1) for each in outputs]
    expected = [naive_two_stage(each, "dudewicz_dalal", 10, 1, 0.95)[0] for each in outputs]
    assert [result.best for result in results] == expected
    assert any(result.best != result.means.idxmin() for result in results)


def test_nsgs_textbook_constants():
    values = methods.NSGS()._core_settings(
        for_simulator(Arguments("nsgs", delta=1, n0=10), Unrun(range(8))), 8
    )
    assert values == pytest.approx({"t": 3.455, "h": 4.635}, abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("crn", [True, False])
@pytest.mark.parametrize(("c", "m"), [(1, 1), (2, 1), (3, 2), (1, 3)])
def test_kn_matches_a_naive_rewrite(c, m, crn, seed):
    outputs = normal_outputs(seed, MEANS, SDS)
    counts, selected = naive_kn(outputs, 10, 0.5, 0.95, c, m, crn)
    live, _ = run_scripted(outputs, methods.KN(c=c, m=m), n0=10, delta=0.5, crn=crn)
    from_table = ocbac.select_best(outputs.T, methods.KN(c=c, m=m), n0=10, delta=0.5, crn=crn)
    for result in (live, from_table):
        assert (result.nobs.tolist(), result.selected) == (counts, selected)
        assert result.guarantee == 0.95


@pytest.mark.parametrize("spacing", [0, 0.01, 0.3])
def test_kn_watch_list_matches_checking_every_pair(spacing):
    """With this many designs most pairs are off the list, and it is rebuilt many times."""
    k = 300
    outputs = normal_outputs(7, spacing * np.arange(k), np.linspace(0.5, 1.2, k))
    counts, selected = naive_kn(outputs, 10, 0.4, 0.9)
    result = ocbac.select_best(outputs.T, "kn", n0=10, delta=0.4, pstar=0.9)
    assert (result.nobs.tolist(), result.selected) == (counts, selected)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("k", [6, 40])
def test_kn_plus_matches_a_naive_rewrite(k, seed):
    outputs = normal_outputs(seed, np.resize(MEANS, k), np.resize(SDS, k))
    result, _ = run_scripted(outputs, "kn++", n0=5, delta=0.7, crn=False)
    expected = naive_kn(outputs, 5, 0.7, 0.95, crn=False, update=True)
    assert (result.nobs.tolist(), result.selected) == expected
    assert result.guarantee is None


def test_kn_batches_are_its_observations():
    outputs = normal_outputs(2, MEANS, SDS, 3000)
    counts, selected = naive_kn(outputs.reshape(6, -1, 3).mean(axis=2), 8, 0.5, 0.95)
    result, _ = run_scripted(outputs, "kn", n0=8, delta=0.5, batch=3)
    assert (result.nobs.tolist(), result.selected) == ([3 * n for n in counts], selected)


def test_kn_stops_at_once_when_the_first_stage_is_past_the_triangle():
    result, calls = run_scripted(normal_outputs(0, MEANS, SDS), "kn", delta=100)
    assert (len(calls), result.best, result.guarantee) == (120, result.means.idxmin(), 0.95)


def test_kn_runs_identical_designs_only_until_they_are_surely_so():
    def simulate(design, rng):
        return rng.normal(0, 1) if design != "noisy" else 1e4 + rng.normal(0, 30)

    result = ocbac.select_best(simulate, "kn", designs=["b", "a", "noisy"], delta=0.5, rng=1)
    assert result.nobs.tolist() == [300, 300, 20]
    assert (result.best, sorted(result.tied), result.finished) == ("a", ["a", "b"], True)


def test_kn_with_unequal_variances():
    problem = problems.normal([0, 0, 1], [5, 1, 1])
    found = ocbac.evaluate(problem, "kn", best="max", delta=1, n0=20, macroreps=4000, rng=1)
    assert found.pcs >= 0.95 - 3 * found.pcs_se


@pytest.mark.parametrize("name", ["rinott", "dudewicz_dalal", "nsgs", "kn"])
@pytest.mark.parametrize(
    ("k", "n0", "last_sd", "macroreps"),
    [(2, 5, 1, 4000), (2, 20, 2, 4000), (10, 5, 2, 1500), (10, 20, 0.5, 1500), (100, 20, 1, 200)],
)
def test_promise_holds_in_slippage(name, k, n0, last_sd, macroreps):
    problem = problems.normal([0] + [0.5] * (k - 1), np.linspace(1, last_sd, k))
    found = ocbac.evaluate(problem, name, delta=0.5, pstar=0.9, n0=n0, macroreps=macroreps, rng=2)
    assert found.pcs >= 0.9 - 3 * np.sqrt(0.09 / macroreps)


@pytest.mark.parametrize(("rho", "batch"), [(0.25, 1), (0.75, 1), (0, 3), (0.5, 2)])
def test_kn_promise_holds_under_correlation_and_batching(rho, batch):
    problem = problems.normal([0] + [0.25] * 9, 1, rho)
    found = ocbac.evaluate(problem, "kn", delta=0.25, n0=8, batch=batch, macroreps=1500, rng=3)
    assert found.pcs >= 0.95 - 3 * np.sqrt(0.0475 / 1500)


@pytest.mark.parametrize("name", ["rinott", "dudewicz_dalal", "nsgs", "kn", "auto"])
@pytest.mark.parametrize("batch", [1, 2])
def test_two_stage_study_as_in_life(name, batch):
    outputs = normal_outputs(4, MEANS, SDS, 9000)
    pilot = ocbac.select_best(outputs[:, :12].T, name, delta=0.6, batch=batch)
    assert (pilot.finished, pilot.guarantee) == (False, None)
    assert f"n0={12 // batch}" in str(pilot.summary())

    def repeat(counts):
        table = pd.DataFrame({i: pd.Series(outputs[i, :n]) for i, n in enumerate(counts)})
        return ocbac.select_best(table, name, delta=0.6, n0=12 // batch, batch=batch)

    final = repeat(12 + pilot.needed)
    assert (final.finished, final.guarantee, final.needed.sum()) == (True, 0.95, 0)
    live, _ = run_scripted(outputs, final.method, delta=0.6, n0=12 // batch, batch=batch)
    assert (final.best, final.nobs.tolist()) == (live.best, live.nobs.tolist())
    if name != "kn":
        half = pilot.needed // 2
        assert repeat(12 + half).needed.tolist() == (pilot.needed - half).tolist()


def test_summary_statistics_serve_as_a_first_stage():
    stats = ocbac.SampleStats([1, 2, 3], [4, 9, 0.01], [20, 20, 20])
    h = ocbac.rinott_h(3, 20, 0.95)
    expected = [np.ceil(h * h * 4) - 20, np.ceil(h * h * 9) - 20, 0]
    assert ocbac.select_best(stats, "rinott", delta=1).needed.tolist() == expected
    with pytest.raises(ValueError, match="every n equals n0"):
        ocbac.select_best(stats, "rinott", delta=1, n0=10)
    with pytest.raises(ValueError, match="replications themselves"):
        ocbac.select_best(stats, "kn", delta=1)


def test_unused_and_sorted_rows_get_a_note():
    outputs = normal_outputs(1, [0, 9], [1, 1], 50)
    notes = " ".join(ocbac.select_best(np.sort(outputs).T, "kn", delta=1).notes)
    assert "60 of the 100 replications" in notes
    assert "are sorted" in notes
    assert "are sorted" not in " ".join(ocbac.select_best(outputs.T, "kn", delta=1).notes)


@pytest.mark.parametrize("name", ["rinott", "dudewicz_dalal", "nsgs"])
def test_common_random_numbers_void_a_proof_that_needs_independence(name):
    result, _ = run_scripted(normal_outputs(1, MEANS, SDS), name, delta=1, crn=True)
    assert (result.finished, result.guarantee) == (True, None)


@pytest.mark.parametrize("name", ["rinott", "nsgs", "kn"])
def test_a_stage_that_does_not_fit_the_budget_is_not_begun(name):
    result, calls = run_scripted(normal_outputs(1, MEANS, SDS), name, delta=0.1, budget=200)
    assert len(calls) <= (200 if name == "kn" else 120)
    assert (result.finished, result.guarantee) == (False, None)
    assert result.needed.sum() > 200


@pytest.mark.parametrize("name", ["rinott", "dudewicz_dalal", "nsgs", "kn", "kn++"])
@pytest.mark.parametrize("delta", [1e-9, 1e-300])
def test_a_hopeless_delta_is_refused_after_the_first_stage(name, delta):
    with pytest.raises(ValueError, match="1e15") as caught:
        run_scripted(normal_outputs(1, MEANS, SDS), name, delta=delta)
    assert caught.value.partial.nobs.tolist() == [20] * 6


def test_a_huge_second_stage_is_reported_and_not_run():
    result, calls = run_scripted(normal_outputs(1, MEANS, SDS), "rinott", delta=1e-5)
    assert (len(calls), result.finished) == (120, False)
    assert 1e12 < result.needed.sum() < 1e13


def test_kn_needs_the_same_total_in_mid_round():
    experiment = ocbac.Experiment(range(3), "kn", delta=0.2, batch=2, crn=False, rng=1)
    for run in experiment.ask():
        experiment.tell(run, run.rng.normal())
    totals = []
    for run in experiment.ask():
        totals.append((experiment.result().nobs + experiment.result().needed).tolist())
        experiment.tell(run, run.rng.normal())
    assert totals == totals[:1] * 6
