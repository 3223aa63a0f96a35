"""Upper confidence sequences for differences of means, from finished rows: csrc/difference.h."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ocbac._core import _statistics
from ocbac._model.moments import batch_means
from ocbac._model.parameters import Parameters
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._model.support import implied_support
from ocbac._model.thresholds import RULE_OF_THREE_ROWS


class Layout(IntEnum):
    """The core's `ocbac_layout`."""

    PAIRED = 0
    BALANCED = 1
    SEPARATE = 2


class Risks(NamedTuple):
    """The chance that one bound ever fails: on a pair, or else on its first and second mean."""

    pair: float
    first: float
    second: float


def layout_of(crn: bool, samples: Samples) -> Layout:
    """Settled by how the rows were gathered, and never by which bound comes out tighter.

    A product of e-values is proved only where the results did not decide the designs' shares.
    """
    if crn and samples.values is not None:
        return Layout.PAIRED
    balanced = samples.counts.max() <= 2 * samples.counts.min() and not samples.adaptive
    return Layout.BALANCED if balanced else Layout.SEPARATE


def layout_used(record: Record) -> Layout:
    """A live duel differences its rows in the order that it asked for them, whatever they share."""
    by_rows = record.settings.crn or (record.live and record.settings.method._compares)
    return layout_of(by_rows, record.offered or record.samples)


def upper_bounds(
    settings: Parameters,
    samples: Samples,
    layout: Layout,
    risks: Risks,
    first: Counts | int,
    second: Counts | int,
    tolerance: float = 0,
) -> Floats:
    """Two rows, as minimised: estimates of mean[first] - mean[second], and upper bounds on them.

    With a `tolerance`, the guards are those of a verdict on it.
    """
    declared = settings.question.support
    support = implied_support(declared, samples.values)
    observations = batch_means(samples, settings.batch)
    numbers = observations.summary or (np.asarray(observations.values),)
    largest = max(*(np.abs(each).max(initial=0) for each in numbers), *map(abs, support or (0,)))
    # A power of two keeps fourth powers finite, and changes no digit.
    scale = math.ldexp(settings.sign, min(-math.frexp(largest)[1], 1000))
    ends = sorted(scale * end for end in support or (-np.inf, np.inf))
    found = _statistics.difference_bounds(
        scale * numbers[0],
        abs(scale) * numbers[1] if len(numbers) > 1 else None,
        observations.starts,
        observations.counts,
        *(np.array(each, np.int64, ndmin=1) for each in np.broadcast_arrays(first, second)),
        layout=layout,
        risks=risks,
        support=(ends[0], ends[1]),
        declared=declared is not None,
        tolerance=tolerance * abs(scale),
        constant_rows=math.ceil(RULE_OF_THREE_ROWS / settings.batch),
    )
    return found / abs(scale)
