"""The statistics of a record, by position. Each is computed on first use."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ocbac._core._statistics import BOUNDS
from ocbac._inference import contrasts, sequences
from ocbac._inference.contradiction import against_pairing
from ocbac._inference.estimates import without_gaps
from ocbac._inference.evidence import Evidence
from ocbac._inference.independent import Independent
from ocbac._inference.paired import Paired
from ocbac._inference.promise import Promise, decide
from ocbac._inference.ranking import comparable
from ocbac._model.claim import Claim, Doubt
from ocbac._model.ending import Ending
from ocbac._model.moments import Moments, batch_means, kept_moments, label_order, moments
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples


class Analysis:
    def __init__(self, record: Record) -> None:
        self.record, self.settings, self.samples = record, record.settings, record.samples
        self.k = len(record.samples.labels)
        self.chosen = record.selected[0]

    @cached_property
    def observations(self) -> Samples:
        return batch_means(self.samples, self.settings.batch)

    @cached_property
    def moments(self) -> Moments:
        return kept_moments(self.observations)

    @cached_property
    def objective(self) -> Floats:
        return self.settings.question.objective_means(self.moments.mean)

    @cached_property
    def feasible(self) -> NDArray[np.int8]:
        """1, 0, or -1 for undecided."""
        return np.ones(self.k, np.int8) if self.record.feasible is None else self.record.feasible

    @cached_property
    def std(self) -> Floats:
        """Of the raw outputs."""
        return (self.moments if self.settings.batch == 1 else moments(self.samples)).sd

    @cached_property
    def output_means(self) -> dict[str, Floats]:
        """A gap in an output is left out of its mean."""
        samples = self.samples
        if not samples.outputs:
            return {samples.response or "value": self.moments.mean}
        return {
            name: moments(without_gaps(samples, values)).mean for name, values in samples.outputs
        }

    @cached_property
    def measured(self) -> NDArray[np.bool_]:
        """Who has the two observations that a variance needs."""
        return self.moments.n >= 2

    @cached_property
    def tied(self) -> NDArray[np.bool_]:
        tied = comparable(self.settings, self.observations, self.moments).ties(self.chosen)
        tied[self.chosen] = True
        return tied

    @cached_property
    def identical(self) -> bool:
        """Whether the tied designs have the same outputs, in every row that they share."""
        samples, tied = self.samples, self.tied
        rows = samples.counts[tied].min()
        if samples.values is None or rows < 2:
            return False
        if not self.settings.crn and samples.counts[tied].max() > rows:
            return False
        outputs = samples.values[samples.starts[tied][:, None] + np.arange(rows)]
        return bool((outputs == outputs[0]).all())

    @cached_property
    def tied_by_chance(self) -> bool:
        """Identical outputs that take repeated values, as counts do, may yet differ."""
        samples = self.samples
        if self.tied.sum() == 1 or not self.identical:
            return False
        assert samples.values is not None
        outputs = samples.values[samples.starts[self.chosen] :][: samples.counts[self.chosen]]
        return np.unique(outputs).size < outputs.size

    @cached_property
    def losses(self) -> Floats:
        """The means as they are minimised, with ties made exact."""
        mean = self.moments.mean
        return self.settings.sign * np.where(self.tied, mean[self.chosen], mean)

    @cached_property
    def standing(self) -> Floats:
        """As `losses`, but a paired design is measured from the choice in the rows they share."""
        if not self.ragged_pairs:
            return self.losses
        gap = self.used_evidence.contest[0]
        return np.asarray(self.losses[self.chosen] + np.where(self.tied, 0, gap))

    @property
    def ragged_pairs(self) -> bool:
        """Whether the plain means hold common noise that differs between designs."""
        simulated = self.settings.question.objectives
        return bool(simulated and self.paired and self.measured.all() and np.ptp(self.moments.n))

    @cached_property
    def ranking(self) -> Counts:
        """The selected designs, then the others by their standing."""
        order = np.argsort(self.standing)
        level = ~(np.diff(self.standing[order]) > 0)
        # Labels are slow to sort, and matter only in ties.
        places = np.flatnonzero(np.append(level, False) | np.append(False, level))
        tied = np.sort(order[places])
        tied = tied[label_order([self.samples.labels[each] for each in tied.tolist()])]
        order[places] = tied[np.argsort(self.standing[tied], kind="stable")]
        selected = np.array(self.record.selected, dtype=np.int64)
        return np.concatenate([selected, order[~np.isin(order, selected)]])

    def leading(self, count: int) -> Counts:
        """The designs that a short table shows."""
        return self.ranking[:count]

    def ranked(self, among: NDArray[np.bool_]) -> Counts:
        return self.ranking[among[self.ranking]] if among.sum() > 1 else np.flatnonzero(among)

    @cached_property
    def _inference(self) -> Independent | Paired:
        """Over the measured designs only."""
        measured, values = self.measured, self.observations.values
        losses, count = self.losses[measured], self.moments.n[measured]
        if self.paired and values is not None:
            order = self._place[self.ranked(measured)]
            start, rounding = self.observations.starts[measured], self.moments.rounding[measured]
            return Paired(self.settings.sign * values, start, count, rounding, order, self.k - 1)
        sd = np.where(self.moments.constant, 0, self.moments.sd)
        return Independent(losses, sd[measured], count, self.k - 1)

    @cached_property
    def _place(self) -> Counts:
        """A measured design's position among the measured."""
        return np.cumsum(self.measured, dtype=np.int64) - 1

    @cached_property
    def unpaired_by(self) -> int | None:
        """A rival whose better mean the pairing cannot explain, so that it is not relied on."""
        if not self.settings.crn or self.samples.values is None:
            return None
        return against_pairing(self.observations, self.moments, self.chosen, self.settings.sign)

    @property
    def paired(self) -> bool:
        return self.settings.crn and self.samples.values is not None and self.unpaired_by is None

    @cached_property
    def pcs(self) -> float:
        return self._inference.pcs(self.chosen) if self.measured.all() else np.nan

    @cached_property
    def pcs_lower(self) -> float:
        """A lower bound on the choice's probability, from its comparisons one at a time."""
        if not self.measured.all():
            return np.nan
        return min(self.pcs, self._inference.pcs_lower(self.chosen))

    @cached_property
    def probabilities(self) -> Floats:
        if not self.measured.all():
            return np.full(self.k, np.nan)
        return self._inference.probabilities(self.chosen)

    @cached_property
    def bounds(self) -> dict[str, float]:
        if not self.measured.all():
            return dict.fromkeys(["exact", *BOUNDS], np.nan)
        contest = self._inference.contest(self.chosen)
        bounds = {name: contest.bound(name) for name in BOUNDS}
        # The quadrature's last digits must not put the exact value under its own bounds.
        bounds["product"] = max(bounds.values())
        return {"exact": max(self._inference.exact(self.chosen), bounds["product"]), **bounds}

    def _screen(self, alpha: float) -> NDArray[np.bool_]:
        keep = np.ones(self.k, dtype=bool)
        if self.measured.any():
            keep[self.measured] = self._inference.screen(alpha)
        # Weighted means or ragged pairs can choose a design that the screen would drop. A larger
        # subset keeps its promise, and a guarantee then needs the two to agree.
        keep[self.chosen] = True
        return keep

    @cached_property
    def _screened(self) -> NDArray[np.bool_]:
        return self._screen(1 - self.settings.confidence)

    @cached_property
    def subset(self) -> NDArray[np.bool_]:
        if self.settings.method._bounds_loss:
            kept = sequences.may_be_best(self.settings, self.samples)
            kept[self.chosen] = True
            return kept
        return self._screened if self.record.survivors is None else self.record.survivors

    def intervals(self, designs: Counts, alpha: float | None = None) -> Floats:
        """Rows of lower and upper limits in the user's sign, by default at the run's confidence."""
        keep = self._screened if alpha is None else self._screen(alpha)
        alpha = 1 - self.settings.confidence if alpha is None else alpha
        limits, known = np.full((2, designs.size), np.nan), self.measured[designs]
        if known.any() and self.measured.sum() > 1:
            places = self._place[designs[known]]
            limits[:, known] = self._inference.intervals(alpha, keep[self.measured], places)
        if not self.measured.all():
            limits[1] = np.nan  # an unmeasured rival may be better by any amount
        return 0 - limits[::-1] if self.settings.maximize else limits

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.record)

    @cached_property
    def used_evidence(self) -> Evidence:
        """From only the rows that the method used, as the table's figures are."""
        whole = self.record.offered is None
        return self.evidence if whole else Evidence(replace(self.record, offered=None))

    @cached_property
    def claim(self) -> Claim | None:
        return self.settings.method._claim(self.settings, self.samples)

    @cached_property
    def completed(self) -> bool:
        """Whether the run got as far as its method's claim needs."""
        if self.claim is None or self.record.ending is not Ending.COMPLETE:
            return False
        return not self.claim.about_subset or bool(self.subset.sum() == 1)

    @cached_property
    def promise(self) -> Promise | None:
        return None if self.claim is None else decide(self.claim, self.evidence, self.completed)

    @property
    def doubt(self) -> Doubt | None:
        """Why the guarantee is withheld."""
        return self.promise.doubt if self.promise else None

    @property
    def guarantee(self) -> float | None:
        return (
            self.promise.claim.level
            if self.completed and self.promise and self.promise.holds
            else None
        )

    @cached_property
    def _loss(self) -> tuple[float, Promise]:
        return contrasts.bounded_loss(self.record)

    @property
    def loss_doubt(self) -> Doubt | None:
        return self._loss[1].doubt

    @property
    def loss_bound(self) -> float:
        loss, promise = self._loss
        return loss if promise.holds else np.inf

    @property
    def every_row(self) -> Samples:
        """Bounds that hold at all times may use the rows that the method did not."""
        return self.record.offered or self.samples

    def gains(self, design: int, alpha: float, anytime: bool = False) -> Floats:
        """As `contrasts.against`. The limits are infinite where `loss_bound` is withheld."""
        found = contrasts.against(self.record, design, alpha, anytime)
        if self.loss_doubt:
            found[1:, np.arange(self.k) != design] = [[-np.inf], [np.inf]]
        return found
