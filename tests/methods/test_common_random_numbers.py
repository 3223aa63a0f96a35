"""Allocation and choice when the designs share their random numbers."""

import numpy as np
import pytest
from scipy import optimize, stats

import ocbac
from ocbac import problems
from tests.methods.test_allocation_rules import MEANS, SDS, whole
from tests.scripted import counts_by_round, normal_outputs, run_scripted


def shifted(design, rng):
    return design + 10 * rng.normal()


def paired_outputs(seed):
    return normal_outputs(seed, MEANS, SDS) + normal_outputs(seed + 100, [0], [10])


def leader_of(outputs, n):
    reference = min(np.flatnonzero(n == n.max()), key=lambda i: outputs[i, : n[i]].mean())
    return np.argmin([(outputs[i] - outputs[reference])[: n[i]].mean() for i in range(n.size)])


def pairs_of(outputs, n):
    """The leader, and each pair's rows, mean difference and standard error."""
    b = leader_of(outputs, n)
    rivals = np.flatnonzero(np.arange(n.size) != b)
    rows = np.minimum(n[rivals], n[b])
    differences = [(outputs[i] - outputs[b])[:r] for i, r in zip(rivals, rows, strict=True)]
    return b, rows, *np.array([(each.mean(), stats.sem(each)) for each in differences]).T


def one_round(outputs, n, amount, delta):
    b, rows, gap, error = pairs_of(outputs, n)
    distance = (rows - 1) * np.log1p(((gap.clip(0) + delta) / error) ** 2 / (rows - 1))
    evidence = distance + np.log(rows / error)

    def extra(level):
        wanted = rows + (level - evidence).clip(0) * rows / (distance + 1.5)
        return (np.insert(wanted, b, wanted.max()) - n).clip(0)

    level = optimize.brentq(lambda x: extra(x).sum() - amount, evidence.min(), 1e6, xtol=1e-13)
    return whole(extra(level).round(8), amount)


def bonferroni(outputs, n, delta):
    _, rows, gap, error = pairs_of(outputs, n)
    return 1 - stats.t.sf((gap + delta) / error, rows - 1).sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("step", "arguments"),
    [(1, {"budget": 200}), (20, {"budget": 600}), (20, {"pstar": 0.9, "delta": 0.3})],
)
def test_every_round_matches_a_naive_rewrite(step, arguments, seed):
    outputs, n, delta = paired_outputs(seed), np.full(6, 10), arguments.get("delta", 0)
    result, calls = run_scripted(outputs, "ocba_t", crn=True, step=step, **arguments)
    expected = [n.tolist()]
    while bonferroni(outputs, n, delta) < 0.9 if delta else n.sum() < arguments["budget"]:
        n = n + one_round(outputs, n, step, delta)
        expected.append(n.tolist())
    assert counts_by_round(result, calls) == expected
    assert result.best == leader_of(outputs, n)
    assert result.history.pcs_bound.iloc[-1] == pytest.approx(max(bonferroni(outputs, n, delta), 0))


def test_a_table_is_planned_like_a_live_run():
    outputs, n = paired_outputs(1), np.array([40, 35, 20, 10, 12, 10])
    table = [row[:count] for row, count in zip(outputs, n, strict=True)]
    result = ocbac.select_best(table, crn=True, budget=int(n.sum()) + 20)
    assert result.needed.tolist() == one_round(outputs, n, 20, 0).tolist()
    assert result.history.pcs_bound.iloc[-1] == pytest.approx(result.pcs)
    assert result.allocate(10**12).sum() == 10**12


@pytest.mark.parametrize("rho", [0, 0.9, 0.99])
def test_it_beats_equal_allocation_at_any_correlation(rho):
    problem = problems.normal(np.arange(6) * 0.15 * (1 - rho) ** 0.5, 1, rho)
    table = ocbac.compare(problem, ["ocba_t", "equal"], budget=600, crn=True, macroreps=3000, rng=1)
    assert table.pcs[0] - table.pcs[1] > 3 * np.hypot(*table.pcs_se)


def test_exact_differences_settle_it_at_once():
    designs = [0.3, 0.2, 0.1, 0]
    for seed in range(10):
        assert ocbac.select_best(shifted, designs=designs, crn=True, budget=400, rng=seed).best == 0
    result = ocbac.select_best(shifted, designs=designs, crn=True, rng=3)
    assert (result.best, result.finished, result.nobs.sum()) == (0, True, 40)


def test_copies_of_the_leader_end_the_run():
    def simulate(design, rng):
        return rng.normal(5 * (design == "worse"))

    result = ocbac.select_best(simulate, designs=["worse", "a", "b"], crn=True, rng=1)
    assert (result.finished, result.tied) == (False, ["a", "b"])
    assert 300 <= result.nobs.max() < 320


@pytest.mark.parametrize("method", ["subset", "ocba_t"])
def test_ragged_rows_are_compared_where_they_overlap(method):
    common = np.r_[np.random.default_rng(1).normal(size=20), np.linspace(0, 1.5, 10)]
    result = ocbac.select_best({"good": common, "bad": common[:20] + 0.1}, method, crn=True)
    assert (result.best, result.subset, result.means.idxmin()) == ("good", ["good"], "bad")
    assert "Means are adjusted for unequal counts" in " ".join(str(result).split())


def test_a_rule_that_ignores_the_pairing_says_so():
    for method, noted in (("ocba", True), ("equal", False), ("ocba_t", False)):
        result = ocbac.select_best(shifted, method, designs=[0, 1, 9], crn=True, budget=200, rng=1)
        assert any("ignores the pairing" in note for note in result.notes) == noted


def test_counts_that_agree_by_chance_earn_no_guarantee():
    counts = np.random.default_rng(1).poisson(2, 20)
    result = ocbac.select_best({"a": counts, "b": counts}, "kn", delta=0.05)
    assert (result.finished, result.guarantee, result.needed.tolist()) == (False, None, [280, 280])
    times = np.random.default_rng(1).exponential(2, 300)
    assert ocbac.select_best({"a": times, "b": times}, "kn", delta=0.05).guarantee == 0.95


def test_differences_that_are_seldom_seen_get_a_note():
    counts = np.random.default_rng(1).poisson(2, 20)
    result = ocbac.select_best({"a": counts, "b": counts + (np.arange(20) < 2)}, "kn", delta=0.5)
    assert "under 5 of the paired replications" in " ".join(result.notes)
