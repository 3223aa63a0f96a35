"""The ten-node network: its designs, its simulation and its shipped means."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac._core._streams import Streams
from ocbac._validation.reproduce.network_means import FOR_CONTENDERS, FOR_EVERY_DESIGN, estimate
from ocbac.problems._network import MEANS_FILE
from tests.problems.network_in_simpy import COMMON, simulate, uniforms

NETWORK = ocbac.problems.network()


def both_versions(design, seed, replication, crn):
    (compiled,) = NETWORK._compiled(Streams(seed, crn)).call(design, replication, 1)
    draws = uniforms(seed, COMMON if crn else design, replication)
    return compiled, *simulate(NETWORK.designs[design], draws.__next__)


def test_the_designs_are_all_that_meet_the_papers_constraints():
    free = itertools.product(range(6), range(11), range(11), range(1, 22), range(1, 22))
    candidates = ((a, a, a, a, b, c, b, c, d, e) for a, b, c, d, e in free)
    assert list(NETWORK.designs) == [sizes for sizes in candidates if sum(sizes) == 22]
    assert len(NETWORK.designs) == 1001
    assert NETWORK.best == "max"


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(0, 2**32), st.integers(0, 10**6), st.booleans())
def test_any_replication_matches_simpy_draw_for_draw(design, seed, replication, crn):
    compiled, rewritten, _ = both_versions(design, seed, replication, crn)
    assert compiled == pytest.approx(rewritten, rel=1e-10)


@pytest.mark.parametrize("node", [0, 4, 5, 8, 9])
def test_the_longest_lines_match_simpy_through_losses_blocking_and_interruptions(node):
    design = int(np.argmax([sizes[node] for sizes in NETWORK.designs]))
    events = Counter()
    for replication in range(3):
        compiled, rewritten, seen = both_versions(design, 1, replication, False)
        assert compiled == pytest.approx(rewritten, rel=1e-10)
        events.update(seen)
    assert min(events.values()) > 10


def test_common_random_numbers_correlate_the_leading_designs():
    first, second = np.argsort(NETWORK.means.to_numpy())[-2:]

    def correlation(crn):
        source = NETWORK._compiled(Streams(1, crn))
        return np.corrcoef(source.call(first, 0, 400), source.call(second, 0, 400))[0, 1]

    assert correlation(crn=True) > 0.8
    assert abs(correlation(crn=False)) < 4 / 400**0.5


@pytest.fixture(scope="module")
def shipped():
    table = pd.read_csv(MEANS_FILE)
    assert [tuple(map(int, text.split())) for text in table.buffers] == list(NETWORK.designs)
    assert table["mean"].tolist() == pytest.approx(NETWORK.means.tolist(), rel=1e-12)
    return table


@pytest.mark.parametrize("design", [0, 333, 777, 1000])
def test_the_shipped_means_are_current(shipped, design):
    stored = shipped.loc[design, ["mean", "sd", "replications"]].tolist()
    assert estimate(NETWORK, design, FOR_EVERY_DESIGN) == pytest.approx(stored, abs=1e-6)


def test_the_leaders_means_agree_with_fresh_replications(shipped):
    source = NETWORK._compiled(Streams(2, False))
    for design, row in shipped.nlargest(4, "mean").iterrows():
        assert row.replications == FOR_CONTENDERS
        assert abs(source.call(design, 0, 1000).mean() - row["mean"]) < 4 * row.sd / 1000**0.5


def test_the_means_are_as_precise_as_documented(shipped):
    errors = shipped.sd / np.sqrt(shipped.replications)
    assert errors.max() < 0.0009
    assert errors[shipped["mean"] > 0.985 * shipped["mean"].max()].max() < 0.00012
    # What the paper's goals turn on: the top three, and who is within 99.6% of the best.
    first, second, third, fourth = shipped["mean"].nlargest(4)
    assert min(third - fourth, 0.996 * first - second) > 6 * np.sqrt(2) * 0.00012


def test_evaluate_maximises_and_select_best_agrees_with_it():
    arguments = {"budget": 4000, "n0": 2, "rng": 1}
    found = ocbac.evaluate(NETWORK, "ocba", macroreps=1, **arguments)
    copy = pickle.loads(pickle.dumps(NETWORK))
    result = ocbac.select_best(copy, "ocba", best="max", **arguments)
    assert result.nobs.tolist() == found.mean_allocation.tolist()
    assert NETWORK.means[result.best] > 0.95 * NETWORK.means.max()
