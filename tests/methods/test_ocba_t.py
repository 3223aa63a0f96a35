"""`ocba_t` against a naive rewrite, and a quick slice of its audit."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import ocbac
from ocbac import problems
from tests.methods.test_allocation_rules import MEANS, SDS, WORKED, rivals_of, whole
from tests.scripted import counts_by_round, normal_outputs, run_scripted, statistics

BINARY = problems.resample([np.arange(20) < ones for ones in (1, 2, 3, 4)])


def weigh(m, v, observed, n, delta):
    """Each rival's evidence, pace and term of the balance. `n` includes what is planned."""
    b, i = m.argmin(), rivals_of(m)
    offered = np.where(np.arange(m.size) == b, v[np.argsort(m)[1]], v[b])
    loan = 3 * np.minimum(offered, (1 + 9 / (observed - 1)) ** 2 * v)
    e = (v + loan / (n - 1)) / n
    q = e[i] / (e[i] + e[b])
    f = 1 / (q**2 / (n[i] - 1) + (1 - q) ** 2 / (n[b] - 1))
    distance = f * np.log1p((m[i] - m[b] + delta) ** 2 / (e[i] + e[b]) / f)
    evidence = distance + np.log(n[i] / q / np.sqrt(e[i] + e[b]))
    return evidence, n[i] / (2 - q / 2 + q * distance), n[i] * e[b] / e[i]


def leaders_part(evidence, balance, level, rival_counts, lead_count, amount):
    weight = np.clip(1 - (evidence - level) / 8, 0, 1) ** 8
    due, rivals = np.sqrt(lead_count * (weight * balance).sum()), (weight * rival_counts).sum()
    return np.clip((due * (rivals + amount) - lead_count * rivals) / (rivals + due), 0, amount)


def one_round(m, v, observed, amount, delta):
    b, i, n, given = m.argmin(), rivals_of(m), observed.astype(float), 0
    while given < amount:
        evidence, pace, balance = weigh(m, v, observed, n, delta)
        weakest, lowest = i[evidence.argmin()], evidence.min()
        if amount == 1:
            leads = leaders_part(evidence, balance, lowest, n[i], n[b], 1) > 0.5
            return np.eye(m.size, dtype=int)[b if leads else weakest]
        size = min(max(int((n[b] + n[weakest]) / 2 + 0.25), given // 8), amount - given)

        def extra(level, evidence=evidence, pace=pace):
            return np.maximum(level - evidence, 0) * pace

        level = optimize.brentq(lambda x, size=size: extra(x).sum() - size, lowest, 1e6, xtol=1e-13)
        lead = leaders_part(evidence, balance, (lowest + level) / 2, n[i], n[b], size)
        n[b] += lead
        n[i] += extra(level) * (1 - lead / size)
        given += size
    return whole((n - observed).round(9), amount)


def student_pcs(m, v, n, delta):
    b, i, se = m.argmin(), rivals_of(m), np.sqrt(v / n)
    angle = np.linspace(-1.57, 1.57, 601)
    t = np.tan(angle)
    z = ((m[i] - m[b] + delta)[:, None] - t * se[b]) / se[i, None]
    unbeaten = stats.t.cdf(z, n[i, None] - 1).prod(axis=0)
    return integrate.trapezoid(unbeaten * stats.t.pdf(t, n[b] - 1) * (1 + t * t), angle)


def naive_rounds(outputs, n0, step, delta, ended):
    n = np.full(len(outputs), n0)
    rounds = [n.tolist()]
    while not ended(*statistics(outputs, n), n):
        n = n + one_round(*statistics(outputs, n), n, step, delta)
        rounds.append(n.tolist())
    return rounds


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n0", "step"), [(10, 1), (10, 20), (10, 240), (2, 12)])
def test_every_round_matches_a_naive_rewrite(n0, step, seed):
    outputs = normal_outputs(seed, MEANS, SDS)
    result, calls = run_scripted(outputs, "ocba_t", budget=300, n0=n0, step=step)
    expected = naive_rounds(outputs, n0, step, 0, lambda m, v, n: n.sum() == 300)
    assert counts_by_round(result, calls) == expected


@pytest.mark.parametrize("seed", [5, 6])
@pytest.mark.parametrize("delta", [None, 0.3])
def test_stops_at_the_first_round_whose_student_figure_reaches_pstar(delta, seed):
    outputs = normal_outputs(seed, MEANS, SDS)
    result, calls = run_scripted(outputs, "ocba_t", pstar=0.9, delta=delta)
    margin = delta or 0
    expected = naive_rounds(outputs, 10, 20, margin, lambda *s: student_pcs(*s, margin) >= 0.9)
    assert len(expected) > 2
    assert counts_by_round(result, calls) == expected
    assert delta or result.pcs >= 0.9


def test_it_is_the_default_and_drives_allocate():
    m, v, n = map(np.array, (WORKED.mean, WORKED.var, WORKED.n))
    result = ocbac.select_best(WORKED, budget=132)
    assert result.method == "ocba_t"
    assert result.needed.tolist() == one_round(m, v, n, 100, 0).tolist()
    assert ocbac.select_best(WORKED).allocate(100).tolist() == result.needed.tolist()
    assert result.allocate(10**14).sum() == 10**14


def test_a_best_design_that_starts_badly_is_not_starved():
    found = {"ocba": 0, "ocba_t": 0}
    for seed in range(100):
        outputs = normal_outputs(seed, [0, 1, 1.2], [3, 3, 3], rows=1500)
        outputs[0, :10] += 3
        for method in found:
            found[method] += run_scripted(outputs, method, budget=1500)[0].best == 0
    # A count of 100 has a standard error of at most 5.
    assert found["ocba_t"] - found["ocba"] > 3 * np.hypot(5, 5)


@pytest.mark.parametrize("jump", [1, 40])
def test_ten_equal_values_are_not_taken_for_a_constant(jump):
    outputs = jump * (np.random.default_rng(1).random((2, 5000)) < [[0.3], [0.05]]).astype(float)
    outputs[:, :10] = 0
    outputs[1, 0] = jump
    result, _ = run_scripted(outputs, "ocba_t")
    assert (result.best, result.finished) == (1, True)


@pytest.mark.parametrize("best", ["min", "max"])
def test_zero_or_one_outputs(best):
    found = ocbac.evaluate(BINARY, "ocba_t", budget=8000, best=best, macroreps=1000, rng=1)
    assert 1 - found.pcs < 0.005 + 3 * found.pcs_se


def test_it_beats_socba_and_equal_allocation_in_slippage():
    problem = problems.normal(2.3 * (np.arange(10) > 0), 6)
    table = ocbac.compare(problem, ["ocba_t", "socba", "equal"], budget=1000, macroreps=4000, rng=1)
    ours, *others = table.itertuples()
    for other in others:
        assert ours.pcs - other.pcs > 3 * np.hypot(ours.pcs_se, other.pcs_se)


def test_a_noisy_best_design_is_found_as_often_as_by_equal_allocation():
    problem = problems.normal([0] + [0.3] * 9, [3] + [0.3] * 9)
    table = ocbac.compare(problem, ["ocba_t", "equal"], budget=200, macroreps=4000, rng=1)
    assert table.pcs[0] > table.pcs[1] - 3 * np.hypot(*table.pcs_se)


def test_a_constant_may_jump_further_than_any_other_design():
    risky = [100] + [0] * 19
    problem = problems.resample([risky, [0, 1, 2, 3, 4], [0, 1, 2, 3, 5]])
    assert ocbac.evaluate(problem, budget=2000, best="max", macroreps=500, rng=1).pcs > 0.99


def test_a_shift_does_not_change_what_a_constant_gets():
    runs = np.zeros((40, 2))
    runs[0, 1] = 1
    plans = [ocbac.select_best(runs + shift).allocate(140).tolist() for shift in (0, 1e9)]
    assert plans[0] == plans[1]
