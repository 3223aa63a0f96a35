"""The pick against its rivals, on every row that the data hold."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ocbac._core import _statistics
from ocbac._inference.diagnostics import usual_values
from ocbac._inference.series import Series
from ocbac._model.labels import name
from ocbac._model.moments import Moments, batch_means, kept_moments
from ocbac._model.question import Output, Question
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._model.thresholds import NEGLIGIBLE_SPREAD

#: The checks that read rows look at the closest rivals, and at the first rows of each.
MOST_RIVALS, MOST_ROWS = 20, 20_000


def paired_differences(samples: Samples, estimates: Moments, design: int) -> Floats:
    """Two rows: each design's mean difference from this one, and its standard error, or NaN."""
    assert samples.values is not None
    n, found = estimates.n, np.full((2, estimates.n.size), np.nan)
    if n[design] >= 2:
        known = n >= 2
        rows = samples.starts[known], n[known], estimates.rounding[known]
        found[:, known] = _statistics.paired_differences(
            samples.values, *rows, int(known[:design].sum())
        )
    return found


class Evidence:
    """Smaller is better here. Rows that the method left unused count too."""

    def __init__(self, record: Record, margin: float | None = None) -> None:
        """`margin` stands in for the question's own."""
        self.record, self.settings = record, record.settings
        self.samples = batch_means(record.offered or record.samples, self.settings.batch)
        self.moments = kept_moments(self.samples)
        self.pick, self.has_rows = record.selected[0], self.samples.values is not None
        self.paired = self.settings.crn and self.has_rows
        #: The designs whose being the best would make the selection wrong.
        self.is_rival = self.moments.n >= 2
        # A duel compares the designs of its answer with each other too.
        self.is_rival[self.pick if record.proved else list(record.selected)] = False
        if record.feasible is not None:
            self.is_rival &= (record.feasible != 0) & (record.feasible[self.pick] != 0)
        self.is_rival &= bool(self.settings.question.objectives)
        self._margin = margin

    def of_objective(self, objective: Output) -> "Evidence":
        """The same pick and rivals, on another of a question's objectives."""
        samples, plain = self.record.samples, Question(maximize=objective.sign < 0)
        samples = replace(samples, values=objective.values(samples), response=objective.name)
        settings = replace(self.settings, question=plain)
        return Evidence(replace(self.record, settings=settings, samples=samples, offered=None))

    @property
    def measured(self) -> bool:
        """Whether there is a pair of designs to compare."""
        return bool(self.moments.n[self.pick] >= 2 and self.is_rival.any())

    def name(self, design: int) -> str:
        return name(self.samples, design)

    @cached_property
    def _unpaired(self) -> Floats:
        errors = self.moments.errors
        gap = self.settings.sign * (self.moments.mean - self.moments.mean[self.pick])
        return np.array([gap, np.hypot(errors, errors[self.pick])])

    @cached_property
    def contest(self) -> Floats:
        """Two rows: how far each design is behind the pick, and the standard error of that."""
        if not self.paired:
            return self._unpaired
        found = paired_differences(self.samples, self.moments, self.pick)
        found[0] *= self.settings.sign
        return found

    @cached_property
    def shares_noise(self) -> NDArray[np.bool_]:
        """Pairing with the pick removes most of the noise, so only the differences matter."""
        n, sd = self.moments.n, self.moments.sd
        if not self.paired:
            return np.zeros(n.size, dtype=bool)
        spread = self.contest[1] * np.sqrt(np.minimum(n, n[self.pick]))
        return np.asarray(np.sqrt(2) * spread < np.hypot(sd, sd[self.pick]))

    @cached_property
    def margins(self) -> Floats:
        """As `contest`, but from all rows where pairing gains little, and with `delta` added."""
        margins: Floats = np.where(self.shares_noise, self.contest, self._unpaired)
        own = self.settings.question.margins(self.moments.mean, self.pick)
        margins[0] += own if self._margin is None else self._margin
        return margins

    @cached_property
    def z(self) -> Floats:
        """The evidence against each design's being better than the pick by `delta`."""
        with np.errstate(all="ignore"):
            z: Floats = self.margins[0] / self.margins[1]
        return np.nan_to_num(z, posinf=1e9, neginf=-1e9)

    @cached_property
    def closest(self) -> Counts:
        """The rivals with the least evidence against them."""
        rivals = np.flatnonzero(self.is_rival)
        if rivals.size > MOST_RIVALS:
            z = self.z[rivals]
            rivals = rivals[z <= np.partition(z, MOST_RIVALS)[MOST_RIVALS]]
        return rivals[np.argsort(self.z[rivals], kind="stable")[:MOST_RIVALS]]

    @cached_property
    def contenders(self) -> Counts:
        """The closest rivals, and then the pick unless all of them share its noise."""
        alone = not self.shares_noise[self.closest].all()
        return np.append(self.closest, self.pick) if alone else self.closest

    def columns(self, designs: Counts, rows: Counts) -> Series:
        found = Series.of(self.samples, designs, np.minimum(rows, MOST_ROWS))
        return Series(self.settings.sign * found.values, found.n)

    @cached_property
    def differenced(self) -> NDArray[np.bool_]:
        """By contender."""
        return np.asarray(self.shares_noise[self.contenders] & (self.contenders != self.pick))

    @cached_property
    def series(self) -> Series:
        """What the comparisons rest on: each contender's outputs, or its differences from the pick
        where they share noise. A value that only rounding keeps from the usual one is made so."""
        designs, pick, paired = self.contenders, self.pick, self.differenced
        sd, n, rounding = self.moments.sd, self.moments.n, self.moments.rounding
        found = self.columns(designs, np.where(paired, np.minimum(n[designs], n[pick]), n[designs]))
        slack = rounding[designs]
        if paired.any():
            own = self.columns(np.full(designs.size, pick), found.n * paired)
            found.values[np.repeat(paired, found.n)] -= own.values
            quiet = NEGLIGIBLE_SPREAD * np.minimum(sd[designs], sd[pick]) + 2 * (
                slack + rounding[pick]
            )
            slack = np.where(paired, quiet, slack)
        usual = found.each(usual_values(found))
        same = np.abs(found.values - usual) <= found.each(slack)
        return Series(np.where(same, usual, found.values), found.n)

    def subject(self, place: int) -> str:
        """One of `series`, in words."""
        design = self.name(self.contenders[place])
        if self.differenced[place]:
            return f"the difference between {self.name(self.pick)} and {design}"
        return f"the output of {design}"
