"""The `rng` of a replication depends on the seed, the design's position and its number alone."""

import pickle
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

import ocbac
from ocbac._core._streams import Streams

DRAWS = {
    "direct": lambda rng: rng.random(),
    "half a word": lambda rng: float(rng.integers(1 << 30, dtype=np.uint32)) / (1 << 30),
    "spawned": lambda rng: rng.spawn(2)[1].random(),
    "spawned twice": lambda rng: [rng.spawn(1), rng.spawn(1)][1][0].spawn(1)[0].random(),
    "bit generator": lambda rng: np.random.Generator(rng.bit_generator.spawn(1)[0]).random(),
    "seed sequence": lambda rng: np.random.default_rng(rng.bit_generator.seed_seq).random(),
}
if not np.__version__.startswith("1."):  # NumPy 1 pickles a generator without its seed sequence
    DRAWS["pickled"] = lambda rng: pickle.loads(pickle.dumps(rng)).spawn(1)[0].random()
each_draw = pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)


def outputs(draw, method="equal", designs="abc", **arguments):
    """By position, the values in replication order."""
    seen = defaultdict(list)

    def simulate(design, rng):
        seen[designs.index(design)].append(value := draw(rng))
        return value

    arguments = {"budget": 90, "rng": 5, **arguments}
    ocbac.select_best(simulate, method, designs=list(designs), **arguments)
    return seen


@each_draw
def test_neither_the_method_nor_the_labels_change_a_stream(draw):
    whole = outputs(draw, budget=270)
    for design, values in outputs(draw, "socba", designs="zyx", n0=3).items():
        assert values == whole[design][: len(values)]


@each_draw
def test_every_replication_has_numbers_of_its_own(draw):
    values = [value for rng in (5, 6) for row in outputs(draw, rng=rng).values() for value in row]
    assert len(set(values)) == 180


@each_draw
def test_designs_share_a_stream_under_crn(draw):
    seen = outputs(draw, crn=True)
    assert seen[0] == seen[1] == seen[2]
    assert len(set(seen[0])) == 30


def test_kn_uses_crn_unless_told_not_to():
    assert len({row[0] for row in outputs(DRAWS["direct"], "kn", delta=1).values()}) == 1
    independent = outputs(DRAWS["direct"], "kn", delta=1, crn=False)
    assert len({row[0] for row in independent.values()}) == 3


def test_a_generator_that_the_simulator_keeps_is_left_alone():
    kept = []

    def keep(rng):
        kept.append(rng)
        return 0.0

    outputs(keep, budget=30)
    expected = outputs(DRAWS["direct"], budget=30)
    assert sorted(rng.random() for rng in kept) == sorted(np.concatenate(list(expected.values())))


def test_first_draws_are_uniform_and_uncorrelated():
    """A simulator that draws once sees nothing but the keying."""
    streams = Streams(0, False)
    draws = np.array([[streams.generator(i, j).random() for j in range(4000)] for i in range(8)])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    between = np.corrcoef(draws)[np.triu_indices(8, 1)]
    successive = [np.corrcoef(row[1:], row[:-1])[0, 1] for row in draws]
    assert np.abs([*between, *successive]).max() < 4 / np.sqrt(4000)


def test_small_seeds_do_not_repeat():
    streams = Streams(3, False)
    seeds = {streams.seed(design, number) for design in range(20) for number in range(10_000)}
    assert len(seeds) == 200_000
    assert 1 <= min(seeds) < max(seeds) < 2**31


@pytest.mark.parametrize(
    "make", [int, np.int64, np.random.SeedSequence, np.random.default_rng, lambda seed: None]
)
def test_the_recorded_seed_repeats_a_run(make):
    def run(rng):
        return ocbac.select_best(lambda d, rng: rng.normal(d), designs=[0, 1], budget=50, rng=rng)

    first = run(make(7))
    assert run(first.seed).samples.equals(first.samples)
    assert run(make(7)).samples.equals(first.samples) == (make(7) is not None)


def test_a_generator_moves_on():
    rng, problem = np.random.default_rng(1), ocbac.problems.normal([0, 1], 1)
    assert not problem.sample(2, rng=rng).equals(problem.sample(2, rng=rng))


@pytest.mark.parametrize("method", ["ocba", "rinott", "kn"])
def test_vectorized_calls_line_up_under_crn(method):
    def simulate(sd, n, rng):
        return sd * rng.normal(size=n)

    result = ocbac.select_best(
        simulate, method, designs=[1, 2, 4], vectorized=True, crn=True, delta=0.5, rng=2
    )
    noise = result.samples.assign(value=lambda frame: frame.value / frame.design)
    assert (noise.groupby("replication").value.nunique() == 1).all()
    assert noise.value.nunique() == result.nobs.max() > 20
