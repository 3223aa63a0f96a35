"""The figures that a report quotes, from every row.

The summary's sentence, its table and the pictures all read them here, so they cannot disagree.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._inference.differences import Risks, layout_used, upper_bounds
from ocbac._inference.estimates import Estimates, estimate, without_gaps
from ocbac._inference.evidence import Evidence, paired_differences
from ocbac._inference.independent import critical_t
from ocbac._inference.promise import decide, sampling_doubt
from ocbac._inference.sequences import loss_risks
from ocbac._inference.series import positions
from ocbac._model.claim import LOSS_EXCESS_RISK, Assumption, Claim, Doubt
from ocbac._model.question import Output, Question
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._model.thresholds import FEW_ROWS

#: The rows of these many leading designs are checked before any interval is given.
_CHECKED = 25


def _of_designs(samples: Samples, designs: Counts, output: str | None) -> Samples:
    labels, counts = tuple(samples.labels[each] for each in designs), samples.counts[designs]
    if samples.summary is not None:
        mean, sd = samples.summary
        return replace(samples, labels=labels, counts=counts, summary=(mean[designs], sd[designs]))
    values = Output(output, 1, None).values(samples)
    assert values is not None
    return without_gaps(
        replace(samples, labels=labels, counts=counts),
        values[positions(samples.starts[designs], counts)],
    )


class Findings:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.settings, self.samples = analysis, analysis.settings, analysis.every_row
        self.question, self.chosen = analysis.settings.question, analysis.chosen
        self._doubts: dict[str | None, Doubt | None] = {}
        self.alpha = 1 - self.settings.confidence
        #: With the rows that the method did not call for.
        self.whole = analysis
        if analysis.record.offered is not None:
            self.whole = type(analysis)(
                replace(analysis.record, samples=self.samples, offered=None)
            )

    @cached_property
    def _record(self) -> Record:
        """Without a pairing that the rows contradict."""
        record = self.whole.record
        return (
            replace(record, settings=replace(self.settings, crn=False))
            if self.whole.unpaired_by is not None
            else record
        )

    def doubt(self, output: str | None = None) -> Doubt | None:
        """Why an output's rows are no basis for an interval. None stands for the objective."""
        if output not in self._doubts:
            samples = _of_designs(self.samples, self.whole.ranking[:_CHECKED], output)
            plain = Question(maximize=self.settings.maximize)
            whole = samples.counts.sum() == self.samples.counts[self.whole.ranking[:_CHECKED]].sum()
            settings = replace(self.settings, question=plain, crn=self.whole.paired and whole)
            record = replace(
                self._record, settings=settings, samples=samples, selected=(0,), feasible=None
            )
            self._doubts[output] = sampling_doubt(self.analysis.evidence, Evidence(record))
        return self._doubts[output]

    def estimates(
        self, designs: Counts | None, output: str | None = None, alpha: float | None = None
    ) -> Estimates:
        """Of these designs, or of all. A doubt makes the half widths infinite."""
        found = estimate(self._record, output, alpha or self.alpha, designs)
        half = np.inf if self.doubt(output) else found.half_width
        return found._replace(half_width=np.where(found.n < 2, np.inf, half))

    @cached_property
    def _one_look_limits(self) -> Floats:
        """Two rows: Hsu's one-sided limits on how far each design is behind the choice."""
        found, rivals, chosen = self.whole.moments, self.whole.k - 1, self.chosen
        if self.whole.paired:
            gap, error = paired_differences(self.whole.observations, found, chosen)
            reach = error * critical_t(np.minimum(found.n, found.n[chosen]), self.alpha / rivals)
        else:
            own = found.errors * critical_t(found.n, -np.expm1(np.log1p(-self.alpha) / rivals))
            gap, reach = found.mean - found.mean[chosen], np.hypot(own, own[chosen])
        reach[chosen] = 0
        return np.array([self.settings.sign * gap - reach, self.settings.sign * gap + reach])

    @cached_property
    def one_look(self) -> bool:
        """Whether the limits are for one look at fixed counts, and not for any stopping time."""
        analysis = self.analysis
        if not (analysis.record.one_look and self.whole.measured.all()) or analysis.doubt:
            return False
        if analysis.guarantee is not None:
            return True
        loss = max(0.0, -float(self._one_look_limits[0].min()))
        claim = Claim(
            event="bounds the choice's loss",
            level=self.settings.confidence,
            assumes=frozenset({Assumption.INDEPENDENT_REPLICATIONS, Assumption.NORMAL}),
            survives_looks=False,
            about_choice=False,
            delta=loss,
            excess_risk=LOSS_EXCESS_RISK,
        )
        return decide(claim, Evidence(self.whole.record, loss), completed=True).holds

    @cached_property
    def loss(self) -> float:
        """With the run's confidence, the choice is within this much of the best."""
        if self.one_look and self.analysis.record.feasible is None:
            return max(0.0, -float(self._one_look_limits[0].min()))
        return self.analysis.loss_bound

    @cached_property
    def has_limits(self) -> bool:
        return (self.analysis.guarantee is not None or self.loss < np.inf) and not self.doubt()

    @cached_property
    def _within(self) -> float:
        """A duel's limits have the guards of its verdict."""
        tolerance = self.question.tolerance if self.analysis.record.proved else None
        return tolerance.around(self.whole.moments.mean[self.chosen]) if tolerance else 0

    def _upper(
        self, first: Counts | int, second: Counts | int, share: int = 1, shrink: float = 1
    ) -> Floats:
        """Upper confidence sequences on the first less the second, each with its share of risk."""
        k, alpha = self.whole.k, self.alpha / share
        risks = Risks(alpha / (k - 1), *loss_risks(1 - alpha, k)[::-1])
        layout = layout_used(self.analysis.record)
        upper: Floats = upper_bounds(
            self.settings, self.samples, layout, risks, first, second, shrink * self._within
        )[1]
        return upper

    @cached_property
    def _closest(self) -> tuple[int, float]:
        """The rival that may be furthest ahead of the choice, and by how much."""
        rivals = np.flatnonzero(np.arange(self.whole.k) != self.chosen)
        upper = self._upper(self.chosen, rivals)
        return int(rivals[upper.argmax()]), float(upper.max())

    @property
    def _quotes_methods_loss(self) -> bool:
        """Whether the claim is the bound that the method steers by, which may be the warier."""
        record, method = self.analysis.record, self.settings.method
        own = (record.proved or method._bounds_loss) and not self.one_look
        plain = self.question.mean_decides and len(record.selected) == 1
        return bool(own and plain and self.analysis.guarantee is None)

    @property
    def awaits_rows(self) -> bool:
        """Whether only Cochran's rule holds a duel's `loss_bound` above its tolerance."""
        if not (
            self._quotes_methods_loss and self.analysis.record.proved and self.question.tolerance
        ):
            return False
        return self._closest[1] < 0.9 * self._within < self._within < self.loss

    def few_rows_widen(self, designs: Counts) -> bool:
        """Whether a duel is kept waiting for these by the guard that grows with its tolerance."""
        record, n = self.analysis.record, self.whole.moments.n
        if record.ending.finished or not (self._within and self.has_limits):
            return False
        waiting = (record.needed[designs] > 0) | (record.needed[self.chosen] > 0)
        few = np.minimum(n[designs], n[self.chosen]) < FEW_ROWS
        if not (rivals := designs[waiting & few & (designs != self.chosen)]).size:
            return False
        guarded, plain = (self._upper(self.chosen, rivals, shrink=each) for each in (1, 1e-9))
        unsettled = (guarded > self._within) | (len(record.selected) > 1)
        return bool((unsettled & (guarded > plain + 0.1 * self._within)).any())

    def behind(self, designs: Counts) -> Floats:
        """Two rows: one-sided limits on how far these are behind the choice.

        Each allows for the k - 1 rivals, so the lowest of all designs' is minus `loss`.
        """
        if not self.has_limits:
            return np.full((2, designs.size), np.nan)
        if self.one_look:
            return self._one_look_limits[:, designs]
        limits = np.array([-self._upper(self.chosen, designs), self._upper(designs, self.chosen)])
        limits[:, designs == self.chosen] = 0
        if self.analysis.record.feasible is None:
            limits[0] = np.maximum(limits[0], -self.loss)
        if self._quotes_methods_loss and self.loss > 0:
            limits[0, designs == self._closest[0]] = -self.loss
        return limits

    @cached_property
    def loss_of_set(self) -> float:
        """No selected design is more than this behind one that was left out.

        If one is, then one of the true best m is left out, so m (k - 1) bounds must hold.
        """
        ranking, m = self.whole.ranking, len(self.analysis.record.selected)
        if not self.has_limits:
            return np.inf
        return max(float(self._upper(each, ranking[m:], m).max(initial=0)) for each in ranking[:m])
