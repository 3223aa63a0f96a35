import itertools
import math
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from ocbac import dudewicz_dalal_h, gupta_h, kn_eta, rinott_h, rinott_pcs
from tests.constants import oracles

ROOTS = [rinott_h, dudewicz_dalal_h, gupta_h, kn_eta]
HIGHEST = 1 - 1e-10
#: Twelve digits, from an independent implementation. Gupta's h has n0 - 1 degrees of freedom.
KNOWN = pd.read_csv(Path(__file__).parents[1] / "data" / "constants.csv")


@pytest.mark.parametrize(
    ("column", "function"),
    [
        ("rinott_h", rinott_h),
        ("dudewicz_dalal_h", dudewicz_dalal_h),
        ("gupta_h", lambda k, n0, pstar: gupta_h(k, n0 - 1, pstar)),
        ("kn_eta_c1", kn_eta),
        ("kn_eta_c2", lambda *cell: kn_eta(*cell, c=2)),
        ("kn_eta_c3", lambda *cell: kn_eta(*cell, c=3)),
        ("kn_eta_c1_independent", lambda *cell: kn_eta(*cell, crn=False)),
    ],
)
def test_known_answers(column, function):
    assert_allclose(function(KNOWN.k, KNOWN.n0, KNOWN.pstar), KNOWN[column], rtol=1e-10)


def test_rinott_pcs_of_known_answers():
    assert_allclose(rinott_pcs(KNOWN.rinott_h, KNOWN.k, KNOWN.n0), KNOWN.pstar, rtol=1e-10)


@pytest.mark.parametrize(
    ("function", "cell", "printed", "tolerance"),
    [
        # Banks, Carson, Nelson and Nicol, 5th edition, Table A.12
        (rinott_h, (2, 5, 0.9), 2.291, 0.002),
        (rinott_h, (10, 5, 0.9), 4.786, 0.002),
        (rinott_h, (5, 10, 0.9), 3.137, 0.002),
        (rinott_h, (10, 20, 0.9), 3.437, 0.002),
        (rinott_h, (2, 10, 0.95), 2.614, 0.002),
        (rinott_h, (5, 20, 0.95), 3.385, 0.002),
        (rinott_h, (10, 50, 0.95), 3.687, 0.002),
        (rinott_h, (8, 10, 0.975), 4.635, 0.002),
        # Law, Simulation Modeling and Analysis, Table 10.11
        (dudewicz_dalal_h, (3, 20, 0.9), 2.342, 0.001),
        (dudewicz_dalal_h, (5, 20, 0.9), 2.747, 0.001),
        # Dunnett's one-sided constants (1955), for k - 1 treatments
        (gupta_h, (3, 10, 0.95), 2.15 * math.sqrt(2), 0.01),
        (gupta_h, (6, 20, 0.95), 2.39 * math.sqrt(2), 0.01),
        (gupta_h, (10, math.inf, 0.95), 2.42 * math.sqrt(2), 0.01),
    ],
)
def test_printed_tables(function, cell, printed, tolerance):
    assert function(*cell) == pytest.approx(printed, abs=tolerance)


@pytest.mark.parametrize(
    "name", ["rinott_h", "rinott_pcs", "dudewicz_dalal_h", "gupta_h", "kn_eta"]
)
def test_corners_solve_the_printed_equations(name):
    for k, n0 in itertools.product([2, 10**6], [2, 10**9]):
        for pstar in (1.005 / k, 1.02 / k, HIGHEST):
            assert oracles.error_of(name, k, n0, pstar, c=1000) < 1e-9, (k, n0, pstar)


@pytest.mark.parametrize("pstar", [0.5 + 2**-53, 0.5 + 1e-9, 0.5049, 0.5051, 0.64, 0.95, HIGHEST])
def test_closed_forms_for_two_designs(pstar):
    excess, miss = pstar - 0.5, 1 - pstar
    cauchy = math.tan(math.pi * excess) if pstar < 0.75 else 1 / math.tan(math.pi * miss)
    assert_allclose(rinott_h(2, 2, pstar), 2 * cauchy, rtol=1e-9)
    assert_allclose(dudewicz_dalal_h(2, 2, pstar), 2 * cauchy, rtol=1e-9)
    assert_allclose(gupta_h(2, 1, pstar), math.sqrt(2) * cauchy, rtol=1e-9)
    assert_allclose(gupta_h(2, 2, pstar), 2 * excess / math.sqrt(pstar * miss), rtol=1e-9)
    assert_allclose(gupta_h(2, math.inf, pstar), 2 * special.erfinv(2 * excess), rtol=1e-9)
    for n0, crn in itertools.product([2, 20, 10**9], [True, False]):
        eta = math.expm1(-2 * math.log1p(-2 * excess) / (n0 - 1)) / 2
        assert_allclose(kn_eta(2, n0, pstar, crn=crn), eta, rtol=1e-9)


def test_gupta_h_vanishes_in_proportion_to_the_excess_over_a_random_pick():
    pstar = 1 / 3 + 1e-13
    slope = 3 / (2 * math.sqrt(math.pi)) / 3  # E max(Z1, Z2, Z3) / 3
    excess = float(Fraction(pstar) - Fraction(1, 3))
    assert_allclose(gupta_h(3, math.inf, pstar), excess / slope, rtol=1e-9)


def test_limits_of_large_samples():
    k = np.array([2, 10, 1000])
    limit = math.sqrt(2) * special.ndtri(0.95 ** (1 / (k - 1)))
    assert_allclose(rinott_h(k, 10**9, 0.95), limit, rtol=1e-8)
    bechhofer = gupta_h(k, math.inf, 0.95)
    assert_allclose(gupta_h(k, 1e15, 0.95), bechhofer, rtol=1e-10)
    assert_allclose(dudewicz_dalal_h(k, 10**9, 0.95), bechhofer, rtol=1e-8)


def test_fractional_degrees_of_freedom():
    assert_allclose(gupta_h(2, 1.5, 0.9), math.sqrt(2) * special.stdtrit(1.5, 0.9), rtol=1e-9)


def test_kim_and_nelsons_own_checks():
    c = np.arange(1, 11)
    assert np.argmin(c * kn_eta(10, 20, 0.95, c) ** 2) == 0
    k = np.arange(2, 101)
    ratio = kn_eta(k, 10, 0.9) / kn_eta(k, 10, 0.9, crn=False)
    assert (k[ratio.argmax()], round(ratio.max(), 5)) == (7, 1.01845)


def test_rinott_pcs_at_its_ends():
    k = np.array([2, 10, 900])
    assert_allclose(rinott_pcs(0, k, 5), 0.5 ** (k - 1), rtol=1e-9)
    assert rinott_pcs(0, 10**6, 2) == 0
    assert_array_equal(rinott_pcs([[1e300], [math.inf]], 10**6, [2, 10**9]), 1)
    for h, k, n0 in [(2.5, 40_000, 48), (0.5, 300, 12)]:
        assert_allclose(rinott_pcs(h, k, n0), oracles.rinott(h, k, n0 - 1, 1e-250)[0], rtol=1e-9)


@st.composite
def cells(draw):
    k = draw(st.integers(2, 30) | st.integers(2, 10**6))
    n0 = draw(st.integers(2, 30) | st.integers(2, 10**9))
    return k, n0, draw(st.floats(1 / k, HIGHEST, exclude_min=True))


@given(cells())
def test_rinott_pcs_inverts_rinott_h(cell):
    k, n0, pstar = cell
    assert_allclose(rinott_pcs(rinott_h(*cell), k, n0), pstar, rtol=1e-9)


@given(cells())
def test_constants_are_ordered(cell):
    k, n0, pstar = cell
    slack = 1 + 1e-9
    assert 0 < dudewicz_dalal_h(*cell) <= rinott_h(*cell) * slack
    assert 0 < kn_eta(*cell, crn=False) <= kn_eta(*cell) * slack
    for function in ROOTS:
        assert function(*cell) <= function(min(k + 1, 10**6), n0, pstar) * slack
        assert function(*cell) <= function(k, n0, (pstar + HIGHEST) / 2) * slack


@pytest.mark.parametrize("function", ROOTS)
def test_a_value_depends_only_on_its_cell(function):
    k, n0, pstar = [1000, 2, 10], [2, 200, 20], [0.999, 0.501]
    grid = function(np.c_[k][:, None], np.c_[n0], pstar)
    assert grid.shape == (3, 3, 2)
    for _ in ("computed", "cached"):
        assert [function(*cell) for cell in itertools.product(k, n0, pstar)] == list(grid.flat)
    with ThreadPoolExecutor(4) as pool:
        for again in pool.map(lambda _: function(np.c_[k][:, None], np.c_[n0], pstar), range(8)):
            assert_array_equal(again, grid)


def test_scalars_of_any_type_give_a_float():
    for k in (10, 10.0, np.int8(10), np.float32(10), np.array(10), Fraction(10)):
        value = rinott_h(k, 20, 0.95)
        assert type(value) is float
        assert value == rinott_h(10, 20, 0.95)
    assert rinott_h([10], 20, 0.95).shape == (1,)
    assert rinott_h(np.empty((0, 3)), 20, 0.95).shape == (0, 3)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (rinott_h, (1, 20, 0.95), "k must be a whole number from 2 to 1,000,000, not 1"),
        (rinott_h, (10**400, 20, 0.95), "k must be"),
        (rinott_h, (np.float64("inf"), 20, 0.95), "k must be"),
        (rinott_h, ([2, 2.5], 20, 0.95), "k must be .* not 2.5"),
        (rinott_h, (10, [5, math.inf], 0.95), "n0 must be .* not inf"),
        (rinott_h, (10, 1, 0.95), "n0 must be"),
        (rinott_h, (10, 20, 95), "pstar must be a probability"),
        (rinott_h, (10, 20, np.float32(1)), "pstar must be"),
        (rinott_h, (10, 20, 1 - 1e-11), "pstar must be"),
        (rinott_h, (10, 20, [0.9, math.nan]), "pstar must be .* not nan"),
        (rinott_h, (10, 20, 0.1), "above 1/k = 0.1"),
        (rinott_h, ([2, 3], [5, 6, 7], 0.9), r"shapes \(2,\) and \(3,\) do not broadcast"),
        (dudewicz_dalal_h, ([10, 2], 20, 0.5), "above 1/k = 0.5"),
        (gupta_h, (10, 0.5, 0.95), "dof must be"),
        (gupta_h, (10, [1e16], 0.95), "dof must be"),
        (kn_eta, (10, 20, 0.95, 0), "c must be"),
        (kn_eta, (10, 20, 0.95, 1001), "c must be"),
        (rinott_pcs, (-1, 10, 20), "h must be at least 0"),
        (rinott_pcs, (math.nan, 10, 20), "h must be"),
    ],
)
def test_outside_the_domain(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


@pytest.mark.parametrize("bad", ["10", None, True, 10j, [10, "a"]])
def test_non_numbers(bad):
    with pytest.raises(TypeError, match="k must be a number"):
        rinott_h(bad, 20, 0.95)


def test_crn_must_be_a_flag():
    with pytest.raises(TypeError, match="crn must be True or False"):
        kn_eta(10, 20, 0.95, crn="no")


def test_ctrl_c_stops_a_long_call():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread receives signals")
    k = np.full(1_000_000, 10**6)  # most of an hour's work
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            rinott_h(k, 2, HIGHEST)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
