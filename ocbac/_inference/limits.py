"""What samples show about limits on the means of outputs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from ocbac._inference.evidence import Evidence
from ocbac._inference.sequences import anytime_bounds
from ocbac._inference.series import positions
from ocbac._model.goals import Constraint
from ocbac._model.moments import batch_means, moments
from ocbac._model.question import Question
from ocbac._model.record import Record
from ocbac._model.samples import Floats, Samples
from ocbac._model.settings import Settings
from ocbac._model.support import implied_support
from ocbac._model.thresholds import RULE_OF_THREE_ROWS

#: Draws from the posterior, for a standard error of at most 0.008, and a cap on the cells drawn.
DRAWS, FEWEST_DRAWS, CELLS = 4096, 256, 1 << 22


def of_output(samples: Samples, output: str) -> Samples:
    return replace(samples, values=dict(samples.outputs)[output], outputs=(), response=output)


def excesses(settings: Settings, samples: Samples) -> tuple[Floats, Floats]:
    """A row a limit: how far each mean is on its wrong side, and the standard error of that."""
    found = []
    for each in settings.question.constraints:
        estimates = moments(batch_means(of_output(samples, each.output), settings.batch))
        found.append((each.sign * (estimates.mean - each.limit), estimates.errors))
    excess, error = np.reshape(found, (-1, 2, samples.counts.size)).swapaxes(0, 1)
    return excess, error


def worst_limit(settings: Settings, samples: Samples) -> NDArray[np.intp]:
    """By design, the limit that it misses by most tolerances, or meets by fewest."""
    tolerances = np.array([[each.tolerance] for each in settings.question.constraints])
    return np.asarray(np.nan_to_num(excesses(settings, samples)[0] / tolerances).argmax(axis=0))


def may_be_feasible(settings: Settings, samples: Samples, risk: float) -> NDArray[np.bool_]:
    """A design that meets every limit is ever left out with at most this chance."""
    kept, risk = np.ones(len(samples.labels), dtype=bool), risk / len(settings.question.constraints)
    for each in settings.question.constraints:
        own = of_output(samples, each.output)
        support = implied_support(each.support, own.values)
        lower, upper = anytime_bounds(own, risk, risk, batch=settings.batch, support=support)
        kept &= (lower <= each.limit) if each.sign > 0 else (upper >= each.limit)
    return kept


def probabilities(settings: Settings, samples: Samples, behind: Floats, error: Floats) -> Floats:
    """Each design's chance of being the best that meets its limits, and last, that none does.

    The posteriors are Student's t, and independent. A design with under two observations is taken
    to meet its limits half the time. `behind` and `error` describe the objective, as minimised.
    """
    # A fixed seed, so that the same data give the same figures.
    n, rng = samples.counts // settings.batch, np.random.default_rng(1)
    draws = min(max(CELLS // n.size, FEWEST_DRAWS), DRAWS)
    excess, excess_error = excesses(settings, samples)
    with np.errstate(all="ignore"):
        meets = np.where(excess_error > 0, stdtr(n - 1.0, -excess / excess_error), excess <= 0)
    chance = np.where(n >= 2, meets.prod(axis=0), 0.5)
    # A design's own chance is exact. Only the contest between designs is drawn.
    live = np.flatnonzero(chance > 1e-9)
    wins = np.zeros(n.size)
    for _ in range(0, draws, FEWEST_DRAWS) if live.size else ():
        shape = FEWEST_DRAWS, live.size
        drawn = behind[live] + np.nan_to_num(error[live]) * rng.standard_t(
            n[live].clip(2) - 1, shape
        )
        drawn[rng.random(shape) >= chance[live]] = np.inf
        least = drawn.min(axis=1, keepdims=True)
        won = (drawn == least) & np.isfinite(least)
        wins[live] += (won / won.sum(axis=1, keepdims=True).clip(1)).sum(axis=0)
    none = float(np.prod(1 - chance))
    return np.append((1 - none) * wins / max(wins.sum(), 1), none)


def against_standards(record: Record) -> Iterator[tuple[Constraint, Evidence]]:
    """Each limit as a comparison with a standard: a system of known mean and no variance.

    The standard is the pick, so the checks of a pick serve. Its rivals are the designs rejected for
    it, and the choice with its sign turned. A verdict was wrong if one of them is really below 0 by
    the tolerance.
    """
    settings, samples, feasible = record.settings, record.offered or record.samples, record.feasible
    assert feasible is not None
    worst, rows = worst_limit(settings, record.samples), RULE_OF_THREE_ROWS * settings.batch
    for place, each in enumerate(settings.question.constraints):
        side = ((feasible == 0) & (worst == place)).astype(np.float64)
        side[[design for design in record.selected if feasible[design] == 1]] = -1
        designs = np.flatnonzero(side)
        counts = samples.counts[designs]
        values = dict(samples.outputs)[each.output][positions(samples.starts[designs], counts)]
        values = np.repeat(side[designs], counts) * each.sign * (values - each.limit)
        contest = Samples(
            (*(samples.labels[design] for design in designs), "the limit"),
            np.append(counts, rows),
            np.append(values, np.zeros(rows)),
            factors=samples.factors,
        )
        plain = replace(
            settings, question=Question(maximize=False, pstar=settings.pstar), crn=False
        )
        picked = replace(
            record, settings=plain, samples=contest, selected=(designs.size,), feasible=None
        )
        yield each, Evidence(replace(picked, offered=record.offered and contest), each.tolerance)
