"""The libraries' optimisers, behind one interface: `ask` for points, then `tell` their scores.

A row of scores is the objective, to be minimised, and then each limit's excess in tolerances. An
optimiser may be told of other points than it asked for, as when a journal is replayed.
"""

import copy
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ocbac._engine.grid import Point
from ocbac._model.samples import Counts, Floats
from ocbac._search.space import Space

#: Noise, in levels, added before rounding. It keeps a narrow search from seeing a flat objective.
_DITHER = 0.25
#: A place in the ranking by excess over the limits counts as so many in that by objective.
_EXCESS_WEIGHT = 2


def excess(scores: Floats) -> Floats:
    """The total over the limits. Rounding must not put a design that is at a limit beyond it."""
    return np.asarray(np.maximum(scores[:, 1:] - 1e-9, 0).sum(axis=1))


def ranking(scores: Floats) -> Counts:
    """The best first: the least total excess over the limits, and then the least objective."""
    return np.lexsort((scores[:, 0], excess(scores)))


def _ranks(values: Floats) -> Counts:
    """How many are smaller than each."""
    return np.searchsorted(np.sort(values), values)


def library_versions() -> dict[str, str]:
    try:
        import cmaes
        import optuna
    except ImportError as error:
        raise ImportError(
            f"method 'search' needs the extra 'search' ({error}). Install it with: "
            "pip install optuna cmaes"
        ) from error
    return {"Optuna": optuna.__version__, "cmaes": cmaes.__version__}


class Evolution:
    """CMA-ES on the ordered factors, each scaled to [0, 1]. The others stay as in `start`."""

    def __init__(
        self, space: Space, start: Floats, spread: float, size: int, rng: np.random.Generator
    ) -> None:
        import cmaes

        self._space, self._start, self._rng = space, start, rng
        self._axes, self._sizes = space.ordered, space.sizes[space.ordered]
        self._cma = cmaes.CMA(
            self._scaled(start),
            spread,
            bounds=np.tile([0.0, 1.0], (self._axes.size, 1)),
            n_max_resampling=20,
            seed=int(rng.integers(2**32)),
            population_size=size,
        )
        self._asked: list[tuple[Point, Floats]] = []

    def _scaled(self, place: Any) -> Floats:
        return np.asarray((np.asarray(place)[self._axes] + 0.5) / self._sizes)

    def _place(self, scaled: Floats) -> Floats:
        place = self._start.copy()
        place[self._axes] = scaled * self._sizes - 0.5
        return place

    @property
    def centre(self) -> Floats:
        return self._place(self._cma.mean)

    def _draw(self) -> tuple[Point, Floats]:
        scaled = self._cma.ask()
        dither = self._rng.normal(0, _DITHER, scaled.size) / self._sizes
        place = self._place(scaled + dither)
        point = self._space.nearest(place)
        moved = (np.abs(np.clip(place, 0, self._space.sizes - 1) - point) > 0.5).any()
        return point, self._scaled(point) if moved else scaled

    def ask(self) -> list[Point]:
        self._asked = [self._draw() for _ in range(self._cma.population_size)]
        return [point for point, _ in self._asked]

    def tell(self, points: list[Point], scores: Floats) -> None:
        places = [
            scaled if point == asked else self._scaled(point)
            for point, (asked, scaled) in zip(points, self._asked, strict=True)
        ]
        # Were limits to come strictly first, the centre would keep well clear of them, and crawl.
        merit = _ranks(scores[:, 0]) + _EXCESS_WEIGHT * _ranks(np.append(excess(scores), 0))[:-1]
        self._cma.tell(list(zip(places, merit.tolist(), strict=True)))


@contextmanager
def _quiet() -> Iterator[None]:
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class Sampler:
    """An Optuna sampler, by default TPE. Its parameters are the positions of levels."""

    def __init__(
        self, space: Space, sampler: Any, at_random: int, rng: np.random.Generator
    ) -> None:
        """TPE draws its first `at_random` points blindly."""
        import optuna
        from optuna.distributions import CategoricalDistribution, IntDistribution

        self._space = space
        self._distributions: dict[str, Any] = {
            each.name: IntDistribution(0, size - 1)
            if each.ordered
            else CategoricalDistribution(range(size))
            for each, size in zip(space.grid._factors, space.grid._shape, strict=True)
        }
        seed = int(rng.integers(2**32))
        with _quiet():
            if sampler is None:
                sampler = optuna.samplers.TPESampler(
                    multivariate=True, n_startup_trials=at_random, seed=seed
                )
            # A sampler's state should not carry over to the next study. Some hold a lock.
            with suppress(TypeError):
                sampler = copy.deepcopy(sampler)
            self._study = optuna.create_study(sampler=sampler)
        self.name = type(sampler).__name__.removesuffix("Sampler")
        self._asked: deque[Any] = deque()

    def _proposed(self, trial: Any) -> Point:
        return tuple(trial.params[name] for name in self._distributions)

    def ask(self) -> Point:
        with _quiet():
            self._asked.append(self._study.ask(self._distributions))
        return self._space.nearest(np.array(self._proposed(self._asked[-1]), dtype=np.float64))

    def tell(self, points: list[Point], scores: Floats) -> None:
        """Of the oldest points that it has not yet been told of."""
        import optuna

        with _quiet():
            for point, (value, *excesses) in zip(points, scores.tolist(), strict=True):
                trial = self._asked.popleft()
                limits = {f"limit {at}": excess for at, excess in enumerate(excesses)}
                if point == self._proposed(trial):
                    for name, excess in limits.items():
                        trial.set_constraint(name, excess)
                    self._study.tell(trial, value)
                    continue
                self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
                self._study.add_trial(
                    optuna.trial.create_trial(
                        params=dict(zip(self._distributions, point, strict=True)),
                        distributions=self._distributions,
                        value=value,
                        constraints=limits or None,
                    )
                )
