"""What a live study records of how its samples were gathered."""

import copy
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import ocbac
from ocbac._workers.program import Command, Program


def samples(simulate, **options):
    options = {"designs": [1, 2, 3], "budget": 60, "rng": 1} | options
    return ocbac.select_best(simulate, **options)._record.samples


def own_noise(design, rng):
    return design + random.gauss(0, 1)


USES = {
    "draws": lambda design, rng: rng.normal(design),
    "half a word": lambda design, rng: rng.random(dtype=np.float32),
    "spawns": lambda design, rng: rng.spawn(1)[0].normal(design),
    "takes the seed": lambda design, rng: rng.bit_generator.seed_seq.generate_state(1)[0],
    "copies": lambda design, rng: copy.deepcopy(rng).normal(design),
    "one design only": lambda design, rng: rng.normal() if design == 1 else design,
}


@pytest.mark.parametrize("use", USES)
def test_any_use_of_rng_counts(use):
    if use == "copies" and np.__version__.startswith("1."):
        pytest.skip("NumPy 1 copies a generator without its seed sequence, which leaves no trace")
    assert not samples(USES[use]).ignored_rng


@pytest.mark.parametrize("way", ["serial", "progress", "journal", "threads"])
def test_a_model_that_never_draws_is_noticed(way, tmp_path):
    with ThreadPoolExecutor(2) as threads:
        for model, ignored in (own_noise, True), (USES["one design only"], False):
            options = {
                "progress": {"progress": True},
                "journal": {"checkpoint": tmp_path / f"{ignored}.csv"},
                "threads": {"workers": threads},
            }.get(way, {})
            assert samples(model, **options).ignored_rng is ignored


def test_vectorized():
    assert samples(
        lambda design, n, rng: np.random.default_rng().random(n), vectorized=True
    ).ignored_rng
    assert not samples(lambda design, n, rng: rng.random(n), vectorized=True).ignored_rng


def test_unknown_is_not_ignored(tmp_path):
    assert samples(own_noise, checkpoint=tmp_path / "j.csv").ignored_rng
    assert not samples(own_noise, checkpoint=tmp_path / "j.csv").ignored_rng
    assert not samples(ocbac.problems.normal([0, 1], 1), designs=None).ignored_rng


@pytest.mark.parametrize(("word", "ignored"), [("{replication}", True), ("{seed}", False)])
def test_a_program_needs_the_seed(word, ignored):
    command = Command([sys.executable, "-IS", "-c", f"print({word} % 7 + {{x}})"], ["x"])
    with closing(Program(command, ["x"], [["1"], ["2"]], None)) as program:
        assert samples(program, designs=None, budget=4, n0=2).ignored_rng is ignored


def test_counts_are_adaptive_unless_fixed_in_advance():
    assert not samples(USES["draws"], method="equal").adaptive
    assert samples(USES["draws"], method="equal", pstar=0.9).adaptive
    assert samples(USES["draws"]).adaptive
