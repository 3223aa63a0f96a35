"""`envelope`: against a naive rewrite, and the loss bound that a result works out afresh."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac import problems
from ocbac._inference.sequences import anytime_bounds, loss_bound
from ocbac._model.samples import Samples
from ocbac.methods import Envelope
from tests.methods import naive_tails
from tests.scripted import counts_by_round, normal_outputs, run_scripted


def naive_envelope(outputs, delta, support):
    """Yields the counts after each round, with every bound worked out anew."""
    k = len(outputs)
    n, grown = np.full(k, 8), {}
    while True:
        yield n.tolist()
        rows = [row[:count] for row, count in zip(outputs, n, strict=True)]
        samples = Samples(tuple(range(k)), n, np.concatenate(rows))
        lower, upper = anytime_bounds(samples, 0.035, 0.015 / (k - 1), support=support)
        mean = np.array([row.mean() for row in rows])
        b = np.argmin(np.where(np.isinf(lower), mean, mean + (mean - lower) / 4))
        bar, lowest = upper[b] - delta * (1 - 1e-6), np.delete(lower, b).min()
        if lowest >= bar:
            before, n = n, n if support else naive_tails.envelope_round(rows, b, delta)
            if (n == before).all():
                return
            grown = dict.fromkeys(np.flatnonzero(n > before))
            continue
        for way in 0.3, 0.45, 0.6, 0.75, 0.9:
            band = lowest if np.isinf(bar - lowest) else lowest + way * (bar - lowest)
            rivals = [i for i in range(k) if i != b and lower[i] <= band]
            if n[rivals].sum() >= n.sum() / 64:
                break
        radius = np.maximum(np.where(np.arange(k) == b, upper - mean, mean - lower), delta / 16)
        leaders, theirs = n[b] / radius[b], 1.4 * (n / radius)[rivals].sum()
        was_narrow, grown = len(grown) == 1, {}
        if leaders < theirs or np.isinf(radius[b]):
            grown[b] = bar - lowest, 0.35
        if leaders >= 0.15 * theirs or was_narrow:
            grown |= {i: (bar - lower[i], 0.15) for i in rivals}
        n = n.copy()
        for i, (short, most) in grown.items():
            share = 0.25 if np.isinf(radius[i]) else np.clip(0.3 * short / radius[i], 0.02, most)
            n[i] += np.ceil(n[i] * share)


CASES = {
    "two": (normal_outputs(1, [0, 0.2], [1, 1]), None),
    "unequal": (normal_outputs(2, [0.5, 0, 0.5, 0.6, 2, 9], [1, 2, 0.2, 1, 3, 1]), None),
    "many": (normal_outputs(3, np.arange(150) % 67 / 9, [1] * 150), None),
    "constants": (normal_outputs(4, [0, 0.1, 0.3, 5], [0, 1, 2, 0]), None),
    "a long tail": (np.exp(normal_outputs(6, [-2, -1, 0], [1.2, 0.3, 0.3])), None),
    "bounded": (np.random.default_rng(5).random((4, 4000)) ** np.c_[1:5] * 6, (0, 6)),
}


@pytest.mark.parametrize(("outputs", "support"), CASES.values(), ids=CASES)
def test_every_round_is_that_of_the_naive_rewrite(outputs, support):
    result, calls = run_scripted(outputs, Envelope(support), delta=0.4)
    assert counts_by_round(result, calls) == list(naive_envelope(outputs, 0.4, support))


def loss_of(result):
    record = result._record
    return loss_bound(record.settings, record.samples, record.selected[0])


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0.3, 2]), st.sampled_from([0, 0.01, 1])),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from([0, 1e9]),
    st.sampled_from(["min", "max"]),
    st.integers(1, 3),
    st.booleans(),
    st.integers(0, 99),
)
def test_it_ends_with_the_loss_bound_within_delta(designs, shift, best, batch, bounded, seed):
    means, sds = np.array([(0, 1), *designs]).T
    method = Envelope((shift - 8, shift + 10) if bounded else None)
    arguments = {"delta": 0.5, "best": best, "batch": batch}
    live = ocbac.select_best(problems.normal(means + shift, sds), method, rng=seed, **arguments)
    assert live.finished
    assert loss_of(live) <= 0.5
    again = ocbac.select_best(live.samples, method, formula="value ~ design", **arguments)
    assert (again.finished, again.best, loss_of(again)) == (True, live.best, loss_of(live))


def test_a_table_is_used_whole_and_needed_finishes_it():
    outputs = normal_outputs(1, [0, 0.1, 0.5, 3], [1] * 4)
    counts = np.array([30, 12, 200, 50])
    for _ in range(6):
        table = [row[:n] for row, n in zip(outputs, counts, strict=True)]
        result = ocbac.select_best(table, "envelope", delta=0.3)
        assert result.nobs.tolist() == counts.tolist()
        assert result.finished == (loss_of(result) <= 0.3) == (result.needed.sum() == 0)
        counts += result.needed.to_numpy()
    assert result.finished
    assert counts[3] == 50


def test_summary_statistics_serve():
    stats = ocbac.SampleStats([0, 0.1, 2], [1, 1, 1], [900, 700, 20])
    result = ocbac.select_best(stats, "envelope", delta=0.2)
    assert (result.best, result.finished, result.guarantee) == (0, True, 0.95)
    with pytest.raises(ValueError, match="design 2 has the mean 2, which is outside"):
        ocbac.select_best(stats, Envelope((0, 1)), delta=0.2)


def test_the_pick_is_good_where_many_rivals_lie_just_beyond_delta():
    problem = problems.normal([0.501] * 29 + [0], 1)
    found = ocbac.evaluate(problem, "envelope", delta=0.5, macroreps=500, rng=1)
    assert found.pgs > 0.95


@pytest.mark.parametrize("best", ["min", "max"])
def test_the_subset_is_of_the_designs_within_the_least_upper_bound(best):
    rows = np.random.default_rng(1).normal(np.linspace(0, 3, 30), 1, (20, 30))
    rho, risks = 4 / 24, np.array([[0.035], [0.015 / 29]])
    ratio = (((1 / risks + 1) / 2) ** 2 / rho) ** (1 / 20)
    below, above = rows.std(axis=0) * np.sqrt((ratio - 1) / (1 - rho * ratio))
    kept = np.flatnonzero(rows.mean(axis=0) - below <= (rows.mean(axis=0) + above).min())
    result = ocbac.select_best(rows * (1 if best == "min" else -1), "envelope", delta=1, best=best)
    assert 1 < kept.size < 30
    assert sorted(result.subset) == kept.tolist()
