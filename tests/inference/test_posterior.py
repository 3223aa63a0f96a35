"""The probability of being smallest, against closed forms and plain quadrature."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from ocbac._core._statistics import probabilities_smallest


def smallest(mean, scale, dof=None):
    mean, scale = np.array(mean, float), np.array(scale, float)
    return probabilities_smallest(mean, scale, None if dof is None else np.zeros(mean.size) + dof)


def by_quadrature(mean, scale, dof):
    """Gauss panels between cuts that crowd around every mean."""
    reach = np.geomspace(0.05, 1e15, 130)
    cuts = np.unique(mean[:, None] + scale[:, None] * np.r_[-reach, 0, reach])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(cuts)[:, None] / 2
    z = ((cuts[:-1, None] + half * (1 + nodes)).reshape(-1, 1) - mean) / scale
    law = stats.norm() if dof is None else stats.t(dof)
    survival, density = law.sf(z), law.pdf(z) / scale
    return [
        (half * weights).ravel() @ (density[:, i] * np.delete(survival, i, 1).prod(1))
        for i in range(mean.size)
    ]


def test_worked_case():
    mean, n = [1.2, 2.1, 3.4, 4.87, 6.05], np.array([12, 6, 5, 5, 4])
    scale = np.sqrt([3.3, 2, 4.5, 5.3, 6.9] / n)
    assert smallest(mean, scale)[0] == pytest.approx(0.8613431765, abs=5e-11)
    assert smallest(mean, scale, n - 1)[0] == pytest.approx(0.7867821588, abs=5e-11)


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_quadrature(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(2, 7)
    mean, scale = rng.normal(size=k), 10 ** rng.uniform(-(seed % 4), 0.5, k)
    dof = rng.choice([1, 2, 3, 9, 40, 1000], k) if seed % 3 else None
    assert_allclose(smallest(mean, scale, dof), by_quadrature(mean, scale, dof), atol=1e-12, rtol=0)


@pytest.mark.parametrize("ratio", [1, 0.1, 1e-5, 1e-17, 1e-140, 0])
@pytest.mark.parametrize("gap", [0, 0.3, -2, 7, 1e6])
@pytest.mark.parametrize("unit", [1e-150, 1, 1e150])
def test_two_normals_and_two_cauchys(ratio, gap, unit):
    mean, scale = [0, gap * unit], [unit, ratio * unit]
    normal, cauchy = special.ndtr(gap / np.hypot(1, ratio)), stats.cauchy.cdf(gap / (1 + ratio))
    assert_allclose(smallest(mean, scale), [normal, 1 - normal], atol=1e-12, rtol=0)
    assert_allclose(smallest(mean, scale, 1), [cauchy, 1 - cauchy], atol=1e-12, rtol=0)


@pytest.mark.parametrize("dof", [None, 1, 5])
def test_sharp_designs_compete_among_themselves_beside_a_wide_one(dof):
    among = smallest([0, 0, 0], [1, 30, 0], dof)
    wide = special.ndtr(1) if dof is None else special.stdtr(dof, 1)
    found = smallest([0, 1, 1, 1], [1, 1e-40, 3e-39, 0], dof)
    assert_allclose(found, [wide, *(1 - wide) * among], atol=1e-12, rtol=0)


def test_tied_constants_share():
    assert smallest([2, 1, 1, 1], [0, 0, 0, 0]).tolist() == [0, 1 / 3, 1 / 3, 1 / 3]
    assert_allclose(smallest([1, 1, 1], [0, 0, 2], 4), [0.25, 0.25, 0.5], rtol=1e-12)


def test_a_large_mean_costs_no_accuracy():
    mean, scale = np.array([0, 0.5, 1.25]), [1, 2, 0.5]
    assert_allclose(smallest(mean + 1e9, scale, 9), smallest(mean, scale, 9), rtol=1e-13)


@pytest.mark.parametrize(("k", "dof"), [(100_000, None), (5_000, 9), (2_000, 1)])
def test_one_leader_among_many_equals(k, dof):
    law = stats.norm() if dof is None else stats.t(dof)
    # The smallest of the others has survival exp(-exp(u)), which is smooth in u.
    u = np.arange(-36, 4, 0.02)
    chance = -np.expm1(-np.exp(u) / (k - 1))
    others = law.ppf(chance)
    others -= (law.cdf(others) - chance) / law.pdf(others)  # older SciPy's t.ppf has ten digits
    expected = 0.02 * np.exp(u - np.exp(u)) @ law.cdf(others + 4)
    found = smallest(np.r_[-4, np.zeros(k - 1)], np.ones(k), dof)
    assert found[0] == pytest.approx(expected, abs=1e-12 + 1e-15 * k)
    assert_allclose(found[1:], (1 - expected) / (k - 1), rtol=1e-9)


magnitudes = st.one_of(st.just(0.0), st.integers(-150, 150).map(lambda power: 10.0**power))
designs = st.tuples(magnitudes, st.sampled_from([-1, 1]), magnitudes, st.sampled_from([1, 2, 1e9]))


@given(st.lists(designs, min_size=1, max_size=6))
def test_any_magnitudes_give_probabilities_that_ignore_order(rows):
    size, sign, scale, dof = np.array(rows).T
    found = smallest(size * sign, scale, dof)
    assert found.min() >= 0
    assert found.sum() == pytest.approx(1)
    assert_allclose(smallest((size * sign)[::-1], scale[::-1], dof[::-1])[::-1], found, atol=1e-12)


@pytest.mark.parametrize("bad", [(np.nan, 1, 3), (0, -1, 3), (0, np.inf, 3), (0, 1, 0)])
def test_refuses_what_is_outside_its_domain(bad):
    with pytest.raises(ValueError, match="domain"):
        smallest(*np.array([bad, (0, 1, 3)]).T)
