"""Each allocation rule against a naive rewrite, round by round."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize
from scipy.special import log_ndtr, ndtr

import ocbac
from ocbac import methods, problems
from tests.scripted import counts_by_round, normal_outputs, run_scripted, statistics

MEANS = [0.0, 0.6, 0.9, 1.5, 2.0, 4.0]
SDS = [3.0, 2.0, 4.0, 1.0, 5.0, 3.0]
WORKED = ocbac.SampleStats([1.2, 2.1, 3.4, 4.87, 6.05], [3.3, 2, 4.5, 5.3, 6.9], [12, 6, 5, 5, 4])


def whole(extra, amount):
    rounded = np.floor(extra).astype(int)
    rounded[np.argsort(rounded - extra, kind="stable")[: amount - rounded.sum()]] += 1
    return rounded


def toward(shares, n, amount):
    def extra(level):
        return np.maximum(level * shares / shares.sum() - n, 0)

    level = optimize.brentq(
        lambda x: extra(x).sum() - amount, 0, 2 * (n.sum() + amount), xtol=1e-13
    )
    return whole(extra(level).round(9), amount)


def rivals_of(m):
    return np.flatnonzero(np.arange(m.size) != m.argmin())


def z_scores(m, v, n, delta=0):
    b, i = m.argmin(), rivals_of(m)
    return (m[i] - m[b] + delta) / np.sqrt(v[i] / n[i] + v[b] / n[b])


def log_product(m, v, n):
    return log_ndtr(z_scores(m, v, n)).sum()


def log_chernoff(m, v, n):
    return np.log(1 - np.exp(-(z_scores(m, v, n) ** 2) / 2)).sum()


def ocba_shares(m, v):
    b, i = m.argmin(), rivals_of(m)
    shares = np.zeros(m.size)
    shares[i] = v[i] / (m[i] - m[b]) ** 2
    shares[b] = np.sqrt(v[b] * (shares[i] ** 2 / v[i]).sum())
    return shares


def equal(m, v, n, amount):
    return toward(np.ones(m.size), n, amount)


def ocba(m, v, n, amount):
    return toward(ocba_shares(m, v), n, amount)


def ocba99(m, v, n, amount):
    b, s = np.argsort(m)[:2]
    shares = ocba_shares(m, v)
    ratios = (m[s] - m[b]) ** 2 / (m[rivals_of(m)] - m[b]) ** 2
    shares[b] = shares[s] * np.sqrt(v[b] / v[s]) * np.sqrt(ratios.sum())
    return toward(shares, n, amount)


def socba(m, v, n, amount):
    shares = ocba_shares(m, v)
    return np.eye(m.size, dtype=int)[((n.sum() + 1) * shares / shares.sum() - n).argmax()]


def ocba_m(top):
    def rule(m, v, n, amount):
        inside, outside = np.argsort(m)[[top - 1, top]]
        se = np.sqrt(v / n)
        c = (se[outside] * m[inside] + se[inside] * m[outside]) / (se[inside] + se[outside])
        return toward(v / (m - c) ** 2, n, amount)

    return rule


def greedy(spread):
    def rule(m, v, n, amount):
        gains = [log_product(m, v, n + amount / spread * unit) for unit in np.eye(m.size)]
        return np.isin(np.arange(m.size), np.argsort(gains)[-spread:]) * (amount // spread)

    return rule


def chernoff_slope(m, v, n):
    b, i = m.argmin(), rivals_of(m)
    s2, e = v[i] / n[i] + v[b] / n[b], np.exp(-(z_scores(m, v, n) ** 2) / 2)
    c = e / (1 - e) * (m[i] - m[b]) ** 2 / (2 * s2**2)
    return np.insert(c, b, c.sum()) * v / n**2


def product_slope(m, v, n):
    here = log_product(m, v, n)
    return np.array([log_product(m, v, n + 0.01 * unit) - here for unit in np.eye(m.size)])


def onto_simplex(point, amount):
    ordered = np.sort(point)[::-1]
    cut = ((np.cumsum(ordered) - amount) / np.arange(1, point.size + 1)).max()
    return np.maximum(point - cut, 0)


def ascent(objective, slope, iterations):
    def rule(m, v, n, amount):
        extra = np.full(m.size, amount / m.size)
        for _ in range(iterations):
            direction = slope(m, v, n + extra)
            start = best = objective(m, v, n + extra)
            chosen = extra
            for length in 16 * amount / 4.0 ** np.arange(12):
                trial = onto_simplex(extra + length * direction / direction.max(), amount)
                value = objective(m, v, n + trial)
                if value > best:
                    best, chosen = value, trial
                elif best > start and value < best - 1e-12 * abs(best):
                    break
            extra = chosen
        return whole(extra.round(9), amount)

    return rule


def naive_rounds(outputs, rule, n0, step, budget, stop=lambda m, v, n: False):
    n = np.full(len(outputs), n0)
    rounds = [n.tolist()]
    while n.sum() < budget and not stop(*statistics(outputs, n), n):
        n = n + rule(*statistics(outputs, n), n, min(step, budget - n.sum()))
        rounds.append(n.tolist())
    return rounds


RULES = [
    ("equal", equal),
    ("ocba", ocba),
    ("ocba99", ocba99),
    ("socba", socba),
    (methods.Greedy(), greedy(1)),
    (methods.Greedy(spread=3), greedy(3)),
    (methods.OCBAm(m=1), ocba_m(1)),
    (methods.OCBAm(m=3), ocba_m(3)),
    (methods.OCBAm(m=5), ocba_m(5)),
    (methods.Chernoff(), ascent(log_chernoff, chernoff_slope, 2)),
    (methods.Gradient(), ascent(log_product, product_slope, 2)),
    (methods.Gradient(iterations=4), ascent(log_product, product_slope, 4)),
]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("method", "rule"), RULES, ids=[str(method) for method, _ in RULES])
def test_every_round_matches_a_naive_rewrite(method, rule, seed):
    outputs = normal_outputs(seed, MEANS, SDS)
    step = {} if method == "socba" else {"step": 12}
    result, calls = run_scripted(outputs, method, budget=300, **step)
    expected = naive_rounds(outputs, rule, 10, step.get("step", 1), 300)
    assert counts_by_round(result, calls) == expected
    ranking = statistics(outputs, expected[-1])[0].argsort().tolist()
    assert result.selected == ranking[: getattr(method, "m", 1)]
    assert result.finished
    assert result.guarantee is None


def test_ocba_matches_with_many_designs_and_a_short_last_round():
    outputs = normal_outputs(1, np.linspace(0, 2, 60), np.linspace(1, 3, 60))
    result, calls = run_scripted(outputs, "ocba", budget=2017, step=250, n0=5)
    assert counts_by_round(result, calls) == naive_rounds(outputs, ocba, 5, 250, 2017)


@pytest.mark.parametrize("delta", [None, 0.3])
def test_stops_at_the_first_round_whose_product_reaches_pstar(delta):
    def stop(m, v, n):
        return ndtr(z_scores(m, v, n, delta or 0)).prod() >= 0.9

    outputs = normal_outputs(5, MEANS, SDS)
    result, calls = run_scripted(outputs, "ocba", pstar=0.9, delta=delta)
    expected = naive_rounds(outputs, ocba, 10, 20, 10**9, stop)
    assert len(expected) > 2
    assert counts_by_round(result, calls) == expected
    assert result.history.pcs_bound.iloc[-1] >= 0.9 > result.history.pcs_bound.iloc[:-1].max()


def test_worked_case():
    result = ocbac.select_best(WORKED, "ocba", budget=132)
    assert result.needed.tolist() == [47, 38, 12, 2, 1]  # 46.89, 38.18, 11.64, 2.04, 1.25
    assert not result.finished
    # With every count 100 times larger the same extras appear with two more digits.
    larger = ocbac.SampleStats(WORKED.mean, WORKED.var, [1200, 600, 500, 500, 400])
    assert ocbac.select_best(larger, "ocba", budget=13200).needed.tolist() == pytest.approx(
        [4689, 3818, 1164, 204, 125], abs=1
    )


def test_among_top_ignores_the_ranks_that_cannot_spoil_it():
    result = ocbac.select_best(WORKED, "ocba", budget=132, goal=ocbac.AmongTop(observed=2, true=2))
    z = z_scores(*map(np.array, (WORKED.mean, WORKED.var, WORKED.n)))
    assert result.history.pcs_bound.iloc[-1] == pytest.approx(ndtr(z[2:]).prod())
    assert result.needed.tolist()[1:3] == [0, 0]
    assert result.selected == [0, 1]


@pytest.mark.parametrize("best", ["min", "max"])
def test_within_fraction(best):
    m, v, n = map(np.array, (WORKED.mean, WORKED.var, WORKED.n))
    if best == "max":
        z = (m[4] - 0.9 * m[:4]) / np.sqrt(v[4] / n[4] + 0.81 * v[:4] / n[:4])
    else:
        z = (m[1:] - 0.9 * m[0]) / np.sqrt(0.81 * v[0] / n[0] + v[1:] / n[1:])
    result = ocbac.select_best(WORKED, "greedy", best=best, goal=ocbac.WithinFraction(0.9))
    assert result.history.pcs_bound.iloc[-1] == pytest.approx(ndtr(z).prod())


def test_within_fraction_refuses_negative_means():
    with pytest.raises(ValueError, match="positive means"):
        ocbac.select_best({"a": [-1, -2], "b": [-3, -5]}, "ocba", goal=ocbac.WithinFraction(0.9))


@pytest.mark.parametrize("method", ["ocba", "ocba99", "socba"])
def test_a_threatening_constant_rival_sends_the_round_to_the_leader(method):
    stats = ocbac.SampleStats([0, 0.2, 3], [4, 0, 4], [10, 10, 10])
    assert ocbac.select_best(stats, method, budget=50).needed.tolist() == [20, 0, 0]


@pytest.mark.parametrize("method", ["ocba", "ocba99", "socba"])
def test_a_hopeless_constant_rival_starves_nobody(method):
    stats = ocbac.SampleStats([0, 0.2, 100], [4, 4, 0], [10, 10, 10])
    assert ocbac.select_best(stats, method, budget=50).needed.tolist() == [10, 10, 0]


@pytest.mark.parametrize("method", ["ocba", "ocba99", "socba", "greedy", "chernoff", "gradient"])
def test_a_tie_is_sampled(method):
    stats = ocbac.SampleStats([1, 1, 9], [4, 4, 4], [10, 10, 10])
    assert ocbac.select_best(stats, method, budget=50).needed.tolist() == [10, 10, 0]


def test_dapi_matches_a_naive_rewrite():
    problem, mu, sigma = problems.normal(MEANS, SDS), np.array(MEANS), np.array(SDS)
    for seed in range(4):
        outputs, n = problem.sample(300, rng=seed).to_numpy().T, np.full(6, 10)
        leaders = []
        while n.sum() < 250:
            m = statistics(outputs, n)[0]
            s = 1 + m[1:].argmin()
            q = (n * m - (n + 1) * m[0] + mu) / sigma
            q[0] = ((n[0] + 1) * m[s] - n[0] * m[0] - mu[0]) / sigma[0]
            n[max(range(6) if m[0] <= m[s] else [0, s], key=q.__getitem__)] += 1
            leaders.append(statistics(outputs, n)[0].argmin())
        result = ocbac.select_best(problem, "dapi", budget=250, rng=seed)
        assert result.nobs.tolist() == n.tolist()
        assert result.history.leader.tolist()[1:] == leaders


@pytest.mark.parametrize(
    ("means", "sds", "budget"),
    [
        ([0, 1, 2], [2, 3, 1], 30),
        ([0, 0.3, 3, 1], [1, 2, 4, 0.5], 20),
        ([0, 0.2, 0.2], [5, 1, 2], 25),
    ],
)
def test_sapi_finds_the_allocation_of_an_exhaustive_search(means, sds, budget):
    u = np.linspace(-8, 8, 801)

    def exact(n):
        se = np.array(sds) / np.sqrt(n)
        beats = ndtr((np.array(means)[1:, None] - u * se[0]) / se[1:, None]).prod(axis=0)
        return integrate.trapezoid(beats * np.exp(-u * u / 2), u)

    cuts = itertools.combinations(range(1, budget), len(means) - 1)
    expected = max((np.diff([0, *cut, budget]) for cut in cuts), key=exact)
    result = ocbac.select_best(problems.normal(means, sds), "sapi", budget=budget, rng=1)
    assert result.nobs.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("method", "published"), [("sapi", 0.720), ("dapi", 0.964), ("equal", 0.640), ("socba", 0.828)]
)
def test_example_1_of_2006(method, published):
    problem = problems.normal([0, 0.4, 0.4], [0, 3, 3])
    found = ocbac.evaluate(problem, method, budget=121, macroreps=20_000, rng=1)
    assert abs(found.pcs - published) <= 0.012 + 3 * found.pcs_se
