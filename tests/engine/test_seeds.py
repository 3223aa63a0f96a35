"""Where a model's seed goes, and what is said when it is ignored or misused."""

from functools import cache, partial, wraps

import numpy as np
import pytest

import ocbac

QUICK = {"method": "equal", "n0": 3, "budget": 6, "rng": 1}


def run(model, **options):
    return ocbac.select_best(ocbac.Simulator(model, [1, 2], **{"seed": "int"} | options), **QUICK)


@pytest.mark.parametrize(
    "name", ["rng", "randomSeed", "iseed", "seedValue", "random_number_set", "randomState"]
)
@pytest.mark.parametrize("before", ["demand=10", "demand=10, *"])
def test_it_goes_by_name_past_a_parameter_with_a_default(before, name):
    model = eval(f"lambda d, {before}, {name}=None: demand + (type({name}) is int)")
    assert run(model).means.tolist() == [11, 11]


def logged(function):
    return wraps(function)(lambda *arguments, **named: function(*arguments, **named))


class Shop:
    @logged
    def run(self, design, demand=10, rng=None):
        return demand + (rng is not None)


@pytest.mark.parametrize("decorate", [logged, cache, lambda f: partial(logged(f))])
def test_and_past_a_decorator(decorate):
    assert run(decorate(Shop().run)).means.tolist() == [11, 11]
    assert run(decorate(Shop().run), seed="rng").means.tolist() == [11, 11]
    with pytest.raises(TypeError, match="not named like one"):
        run(decorate(lambda d, demand=10: demand))


def test_a_decorator_may_supply_arguments_of_its_own():
    def model(days, design, seed):
        return seed

    supplied = wraps(model)(lambda *arguments: model(7, *arguments))
    assert run(supplied).means.equals(run(lambda d, seed: seed).means)


def test_so_does_a_generator():
    result = run(lambda d, demand=10, rng=None: demand + rng.random(), seed="rng")
    assert result.means.between(10, 11).all()


@pytest.mark.parametrize(
    "rest", ["demand=10", "demand=None, **others", "s=20", "n_seeds=3", "days=7, seed=0, /"]
)
def test_it_is_never_passed_for_a_default_of_another_name(rest):
    with pytest.raises(TypeError, match=r"not named like one.*lambda design, seed"):
        run(eval(f"lambda d, {rest}: 0"))


@pytest.mark.parametrize("rest", ["{}, rng=None", "{}=None", "*{}"])
@pytest.mark.parametrize("name", ["s", "rep", "run_number", "stream"])
def test_the_usual_place_serves_where_it_can_be_meant(name, rest):
    model = eval(f"lambda d, {rest.format(name)}: np.sum({name})")
    assert run(model).means.equals(run(lambda d, seed: seed).means)


class Clinic:
    def __call__(self, design, seed):
        return design

    def run(self, days, design, seed=None):
        seed = 3  # noqa: F841
        return design


def by_closure(design, seed):
    return next(seed for _ in range(1))


def by_locals(design, seed):
    return locals()["seed"]


@pytest.mark.parametrize(
    ("model", "ignored"),
    [
        (lambda d, seed: d, True),
        (lambda d, days=7, seed=None: days, True),
        (Clinic(), True),
        (partial(Clinic().run, 7), True),
        (lambda d, seed: d * seed, False),
        (lambda *arguments: arguments[1], False),
        (by_closure, False),
        (by_locals, False),
        (max, False),
    ],
)
def test_a_model_that_never_reads_its_seed_is_pointed_out(model, ignored):
    assert any("seed does not repeat" in note for note in run(model).notes) == ignored


@pytest.mark.parametrize(
    "model",
    [
        lambda d, seed: np.random.RandomState(10 * seed + 1).normal(),
        lambda d, seed: np.random.seed(seed * 1000),  # noqa: NPY002
        lambda d, seed: np.array([10 * seed], dtype=np.int32),
    ],
)
def test_a_seed_that_the_model_makes_too_large_gets_the_remedy(model):
    with pytest.raises(ocbac.SimulationError, match=r"modulo 2\*\*31"):
        run(model)


def overflowing(design, days=7, seed=0):
    return 10.0**400


@pytest.mark.parametrize("model", [lambda d, seed: [][seed], overflowing])
def test_other_failures_do_not(model):
    with pytest.raises(ocbac.SimulationError) as caught:
        run(model)
    assert "modulo" not in str(caught.value)
