"""The figures that a report quotes, from every row.

The summary's sentence, its table and the pictures all read them here, so they cannot disagree.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ocbac._inference import contrasts
from ocbac._inference.analysis import Analysis
from ocbac._inference.estimates import Estimates, estimate, of_designs, without_gaps
from ocbac._inference.evidence import Evidence, paired_differences
from ocbac._inference.independent import critical_t
from ocbac._inference.limits import of_output
from ocbac._inference.promise import decide, sampling_doubt
from ocbac._model.claim import LOSS_EXCESS_RISK, Assumption, Claim, Doubt
from ocbac._model.question import Question
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._model.support import Support, implied_support

#: The rows of these many leading designs are checked before any interval is given.
_CHECKED = 25


class Findings:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.settings, self.samples = analysis, analysis.settings, analysis.every_row
        self.question, self.chosen = analysis.settings.question, analysis.chosen
        self.alpha = 1 - self.settings.confidence
        #: With the rows that the method did not call for.
        self.whole = analysis
        if analysis.record.offered is not None:
            self.whole = type(analysis)(
                replace(analysis.record, samples=self.samples, offered=None)
            )

    def _output(self, designs: Counts | None, output: str | None) -> Samples:
        samples = self.samples if output is None else of_output(self.samples, output)
        samples = replace(samples, outputs=()) if samples.outputs else samples
        return without_gaps(samples if designs is None else of_designs(samples, designs))

    def _support(self, output: str | None, samples: Samples) -> Support | None:
        response = self.samples.response
        names = (None, response) if output in (None, response) else (output,)
        declared = [each.support for each in self.question.outputs if each.name in names]
        return implied_support(next(filter(None, declared), None), samples.values)

    def doubt(self, output: str | None = None) -> Doubt | None:
        """Why an output's rows are no basis for an interval. None stands for the objective."""
        leading = self.whole.ranking[:_CHECKED]
        samples = self._output(leading, output)
        plain = replace(self.settings, question=Question(maximize=self.settings.maximize))
        plain = replace(plain, crn=self.whole.paired and not samples.holes)
        record = replace(self.whole.record, settings=plain, samples=samples)
        # An output may be constant by design, as wages are, so long as another varies.
        return sampling_doubt(
            self.analysis.evidence, Evidence(replace(record, selected=(0,), feasible=None))
        )

    def estimates(
        self, designs: Counts | None, output: str | None = None, alpha: float | None = None
    ) -> Estimates:
        """Of these designs, or of all. A doubt makes the half widths infinite."""
        control = None
        if self.whole.paired and np.ptp(n := self.whole.moments.n):
            control = int(self.whole.ranked(n == n.max())[0])
            if designs is not None:
                designs, control = np.append(designs, control), designs.size
        samples = self._output(designs, output)
        found = estimate(
            samples,
            self.settings.batch,
            alpha or self.alpha,
            self._support(output, samples),
            None if samples.holes else control,
        )
        if self.doubt(output):
            found = found._replace(half_width=np.full(found.mean.size, np.inf))
        appended = designs is not None and control is not None
        return Estimates._make(each[:-1] for each in found) if appended else found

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
        if not (analysis.one_look and self.whole.measured.all()) or analysis.doubt:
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

    def _against_first(self, designs: Counts, risk: float, anytime: bool) -> Floats:
        """Two rows: limits on how far these are behind the first, each failing with this risk."""
        settings, samples = (
            replace(self.settings, crn=self.whole.paired),
            self._output(designs, None),
        )
        alpha = 2 * risk * (designs.size - 1)
        limits = contrasts.against(settings, samples, 0, alpha, anytime)[1:]
        return 0 - limits[::-1] if settings.maximize else limits

    def behind(self, designs: Counts) -> Floats:
        """Two rows: one-sided limits on how far these are behind the choice, which is the first.

        Each allows for the k - 1 rivals, so the lowest of all designs' is minus `loss`.
        """
        if not self.has_limits:
            return np.full((2, designs.size), np.nan)
        if self.one_look:
            return self._one_look_limits[:, designs]
        limits = self._against_first(designs, self.alpha / (self.whole.k - 1), anytime=True)
        if self.analysis.record.feasible is None:
            limits[0] = np.maximum(limits[0], -self.loss)
        return limits

    @cached_property
    def loss_of_set(self) -> float:
        """No selected design is more than this behind one that was left out.

        If one is, then one of the true best m is left out, so m (k - 1) bounds must hold.
        """
        ranking, m = self.whole.ranking, len(self.analysis.record.selected)
        if not self.has_limits:
            return np.inf
        risk = self.alpha / (m * (ranking.size - 1))
        lowest = (
            self._against_first(np.append(each, ranking[m:]), risk, not self.one_look)[0].min()
            for each in ranking[:m]
        )
        return max(0.0, -float(min(lowest)))
