"""The flow line, against a naive rewrite and against its Markov chain."""

import itertools
import math
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

import ocbac
from ocbac._core._streams import Streams
from ocbac.problems import flow_line
from ocbac.problems._flow_line import LARGEST_SIZE, throughput
from tests.problems.network_in_simpy import COMMON, words

LINE = flow_line(20)


def xoshiro(low, high):
    s = [low % 2**32, low >> 32, high % 2**32, high >> 32]
    while True:
        yield (s[0] + s[3]) % 2**32
        shifted = (s[1] << 9) % 2**32
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = (s[3] << 11) % 2**32 | s[3] >> 21


def naive(design, stream):
    """The recursion as printed, in doubles. Thirty generators take turns."""
    *rates, b2, b3 = design
    turns = itertools.cycle([xoshiro(next(stream), next(stream)) for _ in range(30)])
    d1, d2, d3 = {}, {}, {}
    for n in range(1, 2051):
        s1, s2, s3 = (-math.log((next(next(turns)) >> 1 | 1) / 2**31) / rate for rate in rates)
        d1[n] = max(d1.get(n - 1, 0) + s1, d2.get(n - b2, 0))
        d2[n] = max(max(d2.get(n - 1, 0), d1[n]) + s2, d3.get(n - b3, 0))
        d3[n] = max(d3.get(n - 1, 0), d2[n]) + s3
    return 50 / (d3[2050] - d3[2000])


def dense_chain(r1, r2, r3, b2, b3):
    states = list(itertools.product(range(b2 + 2), range(b3 + 2)))[:-1]
    rates = np.zeros((len(states), len(states)))
    for i, j in states:
        for target, rate in [((i + 1, j), r1), ((i - 1, j + 1), r2), ((i, j - 1), r3)]:
            if target in states:
                rates[states.index((i, j)), states.index(target)] = rate
    (weights,) = null_space((rates - np.diag(rates.sum(axis=1))).T).T
    return r3 * weights[[j > 0 for _, j in states]].sum() / weights.sum()


def outputs(problem, design, n, crn=False, first=0, seed=1):
    return problem._compiled(Streams(seed, crn)).call(problem.designs.index(design), first, n)


@pytest.mark.parametrize("size", [3, 4, 9])
def test_the_designs_are_all_that_add_up(size):
    every = itertools.product(range(1, size), repeat=5)
    assert list(flow_line(size).designs) == [d for d in every if sum(d[:3]) == sum(d[3:]) == size]


@settings(max_examples=25)
@given(st.integers(3, 24), st.data(), st.integers(0, 2**32), st.integers(0, 10**6), st.booleans())
def test_any_replication_matches_the_naive_rewrite(size, data, seed, replication, crn):
    problem = flow_line(size)
    position = data.draw(st.integers(0, len(problem.designs) - 1))
    design = problem.designs[position]
    expected = naive(design, words(seed, COMMON if crn else position, replication))
    assert outputs(problem, design, 1, crn, replication, seed) == pytest.approx(expected, rel=3e-5)


def test_the_largest_line_matches_at_both_ends_and_stops_there():
    source = flow_line(LARGEST_SIZE)._compiled(Streams(1, False))
    for position, design in [(0, (1, 1, 158, 1, 159)), (1_997_198, (158, 1, 1, 159, 1))]:
        expected = naive(design, words(1, position, 0))
        assert source.call(position, 0, 1) == pytest.approx(expected, rel=3e-5)
    with pytest.raises(IndexError):
        source.call(1_997_199, 0, 1)


@given(st.integers(0, 40), st.integers(1, 40))
def test_a_replication_is_the_same_whichever_are_made_with_it(first, n):
    design = (6, 7, 7, 12, 8)
    whole = outputs(LINE, design, 80)
    assert outputs(LINE, design, n, first=first).tolist() == whole[first : first + n].tolist()


def test_the_bits_are_those_that_journals_hold():
    """A journal resumes on another CPU, and a cluster mixes them, only if every CPU gives this."""
    table = flow_line(6).sample(20, rng=1).to_numpy()
    assert zlib.crc32(table.astype("<f8").tobytes()) == 3278228094


@pytest.mark.parametrize(
    "design", [(6, 7, 7, 12, 8), (7, 6, 7, 1, 19), (7, 7, 6, 19, 1), (2, 3, 15, 4, 16)]
)
def test_the_time_a_job_agrees_with_the_chain(design):
    """The output is biased, but its reciprocal is not."""
    gaps = 1 / np.concatenate([outputs(LINE, design, 1000, seed=seed) for seed in range(8)])
    assert abs(gaps.mean() - 1 / throughput(*design)) < 4 * gaps.std() / gaps.size**0.5
    assert 1.01 < (1 / gaps).mean() / throughput(*design) < 1.027


def test_designs_are_correlated_only_under_common_random_numbers():
    def correlation(crn):
        pair = [outputs(LINE, (6, 7, 7, b2, 20 - b2), 900, crn) for b2 in (11, 12)]
        return np.corrcoef(pair)[0, 1]

    assert correlation(crn=True) > 0.9
    assert abs(correlation(crn=False)) < 4 / 900**0.5


@settings(max_examples=40)
@given(st.tuples(*[st.integers(1, 30)] * 3, *[st.integers(1, 6)] * 2))
def test_the_banded_chain_matches_a_dense_one(design):
    assert throughput(*design) == pytest.approx(dense_chain(*design), rel=1e-9)


def test_a_lopsided_chain_does_not_overflow():
    assert throughput(158, 1, 1, 159, 1) == pytest.approx(2 / 3)
    assert throughput(1, 1, 158, 1, 159) == pytest.approx(2 / 3, rel=1e-4)


def test_the_best_and_the_good_designs_are_the_known_ones():
    means = LINE.means
    assert means.notna().all()
    assert means.index[means == means.max()].tolist() == [(6, 7, 7, 12, 8), (7, 7, 6, 8, 12)]
    assert (means > 5.776122 - 0.1).sum() == 21
    assert throughput(16, 17, 17, 29, 21) == pytest.approx(15.697585, abs=1e-6)
    assert throughput(42, 43, 43, 74, 54) == pytest.approx(41.658243, abs=1e-6)


def test_means_leaves_out_only_designs_that_cannot_lead(monkeypatch):
    every = flow_line(9).means
    monkeypatch.setattr("ocbac.problems._flow_line.SHOWN", 100)
    some = flow_line(9).means
    assert 0 < some.count() <= 100
    assert some.dropna().tolist() == every[some.notna()].tolist()
    assert some.max() == every.max()


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"best": "min"},
        {"goal": ocbac.AmongTop(true=7)},
        {"goal": ocbac.WithinFraction(0.8)},
        {"method": ocbac.methods.OCBAm(m=5)},
    ],
)
def test_evaluate_judges_as_if_every_chain_were_solved(arguments):
    lazy, whole = flow_line(8), flow_line(8)
    truth = np.array([throughput(*design) for design in whole.designs])
    whole._scores = lambda maximize: -truth if maximize else truth
    whole._sharpen = lambda *_: False
    arguments = {"method": "ocba", "budget": 400, "n0": 2, "delta": 0.1, **arguments}
    found, expected = (
        ocbac.evaluate(each, macroreps=30, rng=1, **arguments) for each in (lazy, whole)
    )
    assert (found.pcs, found.pgs) == (expected.pcs, expected.pgs)
    assert found.pgs > 0
    assert len(lazy._solved) < len(lazy.designs)


def test_select_best_agrees_with_evaluate_and_picks_well():
    arguments = {"delta": 0.1, "rng": 1, "best": "max"}
    problem = flow_line(10)
    found = ocbac.evaluate(problem, "envelope", macroreps=1, **arguments)
    result = ocbac.select_best(problem, "envelope", **arguments)
    assert result.nobs.tolist() == found.mean_allocation.tolist()
    assert found.pgs == 1
    assert throughput(*result.best) > problem.means.max() - 0.1


def test_workers_are_sent_only_the_size():
    sent = pickle.dumps(LINE)
    assert len(sent) < 200
    assert pickle.loads(sent).designs == LINE.designs


@pytest.mark.parametrize("size", [2, LARGEST_SIZE + 1, 20.5, "20", True])
def test_a_bad_size_is_named(size):
    with pytest.raises((TypeError, ValueError), match="size"):
        flow_line(size)


def test_methods_that_need_the_outputs_true_means_refuse():
    with pytest.raises(ValueError, match="true means"):
        ocbac.evaluate(flow_line(5), "sapi", budget=50_000)
