"""The search rule: which designs to try on which replications, and which become finalists.

It knows nothing of workers or journals. Designs that it compares share their replications. Many
designs with few replications each do better than few with many, so that is how it spends.
"""

import math
from collections.abc import Callable, Iterable
from itertools import chain, zip_longest
from typing import Any, NamedTuple, Protocol

import numpy as np

from ocbac._engine.grid import Point
from ocbac._model.samples import Floats
from ocbac._search.optimisers import Evolution, Sampler, excess, ranking
from ocbac._search.space import Space

#: A journal's proposals are replayed only by the version of this rule that made them.
VERSION = 1
MOST_FINALISTS = 8
#: With this many ordered factors, CMA-ES does better than TPE.
_LEAST_FOR_EVOLUTION = 3
#: The sizes below were tuned at this allowance, and grow slowly beyond it.
_USUAL_ALLOWANCE = 1000
_SAMPLER_TRIALS, _GENERATIONS_A_ROOT_FACTOR = 300, 12
#: CMA-ES's first spread, as a share of each range: from the middle, and from a known good design.
_WIDE_SPREAD, _NARROW_SPREAD = 0.25, 0.15
#: An optimiser is told results at least so often, however large a batch was asked for.
_LEAST_BATCHES = 8
_SHORTLIST, _MOST_NEIGHBOURS = 20, 8
#: In tolerances. The search aims this far within the limits: a design on one takes long to judge.
_CLEARANCE = 0.5
#: In tolerances. Shared noise misplaces a limit for all designs alike, so some candidates are the
#: best of those that keep this much further within the limits, or go this far beyond them.
_MARGINS = (1, 2, 5, 12, -2)


class Block(NamedTuple):
    """Replications, numbered from 0 over the whole search."""

    first: int
    n: int


class Trials(Protocol):
    @property
    def spent(self) -> int:
        """The replications so far. Those that a design has already had are not run again."""

    def propose(self, points: list[Point]) -> list[Point]:
        """The next batch: these points, unless a journal has recorded others."""

    def run(
        self, stage: str, points: list[Point], block: Block, idle: Callable[[], bool] | None = None
    ) -> Floats:
        """A row of mean scores for each point. `idle` may be called meanwhile, until false."""


def _interleaved(*lists: Iterable[Point]) -> list[Point]:
    """Each list's first, then each list's second, and so on, with no point twice."""
    return [point for point in dict.fromkeys(chain(*zip_longest(*lists))) if point is not None]


def _at_margins(points: list[Point], scores: Floats) -> list[list[Point]]:
    """The points in order of merit with the limits moved by each margin. Empty without limits."""
    is_limit = np.arange(scores.shape[1]) > 0
    margins = _MARGINS if is_limit.any() else ()
    return [[points[at] for at in ranking(scores + each * is_limit)] for each in margins]


def _candidates(points: list[Point], scores: Floats) -> list[Point]:
    """The best first, and then the best at each margin, as hedges against a misplaced limit."""
    ranked = (points[at] for at in ranking(scores))
    return _interleaved(ranked, *_at_margins(points, scores))


def _adjusted_means(rounds: list[tuple[list[Point], int, Floats]]) -> tuple[list[Point], Floats]:
    """Each point's scores had it run in every round: least squares of point plus round effects."""
    points = list(dict.fromkeys(point for each, _, _ in rounds for point in each))
    cells = [(points.index(at), r, n) for r, (each, n, _) in enumerate(rounds) for at in each]
    own, shared, sizes = np.array(cells).T
    effects = np.hstack([np.eye(len(points))[own], np.eye(len(rounds))[shared]])
    weights, scores = np.sqrt(sizes)[:, None], np.concatenate([each for _, _, each in rounds])
    fit = np.linalg.lstsq(effects * weights, scores * weights, rcond=None)[0]
    level = np.average(fit[len(points) :], axis=0, weights=[n for _, n, _ in rounds])
    return points, fit[: len(points)] + level


class Rule:
    """`search` may be called again, and then goes on from the leaders."""

    def __init__(
        self,
        space: Space,
        trials: Trials,
        rng: np.random.Generator,
        *,
        sampler: Any = None,
        limited: bool = False,
        cost: Callable[[Point], float] | None = None,
        least_batch: int = 1,
    ) -> None:
        """`cost` is the objective, to be minimised, if that is known without a replication."""
        self._space, self._trials, self._rng = space, trials, rng
        self._sampler, self._limited, self._cost = sampler, limited, cost
        self._least_batch, self._next_replication = least_batch, 0
        #: The best first. They are kept up to date, as time may end the search at any batch.
        self.leaders: list[Point] = []

    def _new_block(self, n: int) -> Block:
        self._next_replication += n
        return Block(self._next_replication - n, n)

    def _run(
        self, stage: str, points: list[Point], block: Block, idle: Callable[[], bool] | None = None
    ) -> Floats:
        scores = self._trials.run(stage, points, block, idle)
        return np.column_stack([scores[:, 0], scores[:, 1:] + _CLEARANCE])

    def search(self, allowance: int) -> None:
        """Spend at most so many replications."""
        space, end = self._space, self._trials.spent + allowance
        evolves = self._sampler is None and space.ordered.size >= _LEAST_FOR_EVOLUTION
        for_steps = int(allowance * (0.2 if evolves and not self._limited else 0.3))
        if not evolves:
            self._sample(allowance - for_steps)
        elif space.unordered.size:
            self._sample(int(0.3 * allowance))
        if evolves:
            self._evolve(end - for_steps - self._trials.spent)
        self._step(end - self._trials.spent)

    def _sample(self, allowance: int) -> None:
        """Optuna's trials, all on the same few replications."""
        wanted = _SAMPLER_TRIALS * max(allowance / _USUAL_ALLOWANCE, 1) ** 0.25
        # Batches of 16, 32 and so on divide among workers.
        n = 2 * round(allowance / wanted / 2) or 1
        size = max(8 if n % 4 == 0 else 16, math.ceil(self._least_batch / n))
        size = max(min(size, allowance // n // _LEAST_BATCHES), 2)
        batches, block = allowance // (n * size), self._new_block(n)
        sampler = Sampler(self._space, self._sampler, batches * size // 5, self._rng)
        upcoming: list[Point] = []

        def ask_one() -> bool:
            """The next batch is drawn up while this one runs, so that workers need not wait."""
            if wanted := len(upcoming) < size and len(tried) < batches * size:
                upcoming.append(sampler.ask())
            return wanted

        tried: list[Point] = []
        scores, earlier = [], self.leaders
        while len(tried) < batches * size:
            while not tried and ask_one():
                pass
            points = self._trials.propose(upcoming[:])
            upcoming.clear()
            tried += points
            scores.append(self._run(sampler.name, points, block, ask_one))
            while ask_one():
                pass
            sampler.tell(points, scores[-1])
            self.leaders = _interleaved(_candidates(tried, np.concatenate(scores)), earlier)

    def _evolve(self, allowance: int) -> None:
        """CMA-ES, with new replications for each generation. Its centres average out the noise."""
        space, trials, earlier = self._space, self._trials, self.leaders
        generations = _GENERATIONS_A_ROOT_FACTOR * math.sqrt(space.ordered.size)
        generations *= max(allowance / _USUAL_ALLOWANCE, 1) ** 0.25 * (0.6 if earlier else 1)
        each = max(allowance / generations, min(self._least_batch, allowance / _LEAST_BATCHES))
        n = max(round(math.sqrt(each / 24)), 1)
        size = 16 * round(each / n / 16) or 8
        start = np.array(earlier[0], dtype=np.float64) if earlier else (space.sizes - 1) / 2
        spread = _NARROW_SPREAD if earlier else _WIDE_SPREAD
        evolution, end = Evolution(space, start, spread, size, self._rng), trials.spent + allowance
        centres: list[Floats] = []
        latest: list[Point] = []
        hedges: list[list[Point]] = []
        while trials.spent + size * n <= end:
            points = trials.propose(evolution.ask())
            # As it narrows, points repeat. Each then gets more replications.
            block = self._new_block(size * n // len(set(points)))
            scores = self._run("CMA-ES", points, block)
            evolution.tell(points, scores)
            centres.append(evolution.centre)
            latest = [points[ranking(scores)[0]], space.nearest(centres[-1]), *latest[:_SHORTLIST]]
            hedges.append([each[0] for each in _at_margins(points, scores)])
            spans = [max(round(share * len(centres)), 1) for share in (0.25, 0.1, 0.5)]
            places = [np.mean(centres[-span:], axis=0) for span in spans]
            averages = [*map(space.nearest, [*places, *np.mean(hedges[-spans[-1] :], axis=0)])]
            self.leaders = _interleaved([*averages, *latest], earlier)

    def _step(self, allowance: int) -> None:
        """Race the shortlist for a few rounds, letting in the leader's neighbours after each."""
        trials, end = self._trials, self._trials.spent + allowance
        # A round needs a replication or two for each of about 16 designs.
        count = min(5 if self._limited else 4, max(allowance // max(self._least_batch, 32), 2))
        rounds: list[tuple[list[Point], int, Floats]] = []
        entrants, former = self.leaders[:_SHORTLIST], None
        for left in range(count, 0, -1):
            share = (end - trials.spent) // left
            points = trials.propose(entrants[:share])
            block = self._new_block(share // len(points))
            rounds.append((points, block.n, self._run("local steps", points, block)))
            points, scores = _adjusted_means(rounds)
            order = ranking(scores)
            ranked = [points[at] for at in order]
            self.leaders = _candidates(points, scores)
            moves = self._moves(ranked, former, feasible=not excess(scores)[order[0]])
            kept = max(MOST_FINALISTS, 3 * len(entrants) // 4 - len(moves) // 2)
            entrants, former = [*self.leaders[: min(kept, len(entrants))], *moves], ranked[0]

    def _moves(self, ranked: list[Point], former: Point | None, feasible: bool) -> list[Point]:
        """The leader's untried neighbours, and all the steps at once that beat the `former` one."""
        moves = [each for each in self._space.neighbours(ranked[0]) if each not in ranked]
        if self._cost is not None and feasible:
            to_beat = self._cost(ranked[0])
            moves = [each for each in moves if self._cost(each) < to_beat]
        moves = moves[:_MOST_NEIGHBOURS]
        if former is None:
            return moves
        combined = np.array(former)
        for better in np.array(ranked[: ranked.index(former)])[::-1]:
            if (changed := better != former).sum() == 1:
                combined[changed] = better[changed]
        point = tuple(combined.tolist())
        is_new = point not in ranked and point not in moves
        return [*moves, point] if is_new and self._space.grid._allows(point) else moves
