"""Is any design better than today's? The baseline stays unless a rival is shown to be."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ocbac._inference.findings import Findings
from ocbac._model.claim import Claim
from ocbac._model.question import Scorer, Truth
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._questions.best import Best
from ocbac._questions.sheet import Cells, Sheet
from ocbac._text import level, shown


@dataclass(frozen=True, kw_only=True)
class AgainstBaseline(Best):
    #: A design's position.
    baseline: int
    name = "baseline"
    mean_decides = False

    @property
    def pictures(self) -> tuple[str, ...]:
        return "gains", *super().pictures

    def check(self, k: int) -> None:
        if self.constraints or self.cost:
            raise ValueError(
                "baseline cannot be used with constraints or cost. Select first, and then compare "
                "with the baseline through the result's conf_int(against=...)"
            )

    def core_settings(self) -> dict[str, ArrayLike]:
        return {"baseline": self.baseline}

    def renumbered(self, order: Counts) -> Self:
        return replace(self, baseline=int(np.argmax(order == self.baseline)))

    def margins(self, means: Floats, pick: int) -> Floats:
        """The baseline is to be kept even at a tie."""
        return np.where(np.arange(means.size) == self.baseline, 0, super().margins(means, pick))

    def indifference_zone(self, picks: int) -> tuple[str, str]:
        return (
            "keeps the baseline when no design is better, and picks any design that leads all "
            f"others by {self.tolerance} or more,"
        ), ""

    def good_selection(self) -> str:
        return f"{super().good_selection()}, and leaves the baseline only for a real gain,"

    def scorer(self, truth: Truth, top: int) -> Scorer:
        standard = self._standard(truth, top)
        if standard.qualifies(tolerant=False)[self.baseline]:
            return replace(standard, allowed=np.arange(standard.scores.size) == self.baseline)
        return standard

    def arguments(self, samples: Samples) -> list[str]:
        return [*super().arguments(samples), f"baseline={shown(samples.labels[self.baseline])}"]

    def gains(self, findings: Findings, designs: Counts) -> Floats:
        """Three rows: these designs' improvement on the baseline, and joint limits on that."""
        mean = findings.estimates(np.append(designs, self.baseline)).mean
        gain, limits = self.sign * (mean[-1] - mean[:-1]), np.full((2, designs.size), np.nan)
        if findings.has_limits:
            found = findings.analysis.gains(
                self.baseline,
                findings.alpha,
                not findings.one_look and findings.analysis.record.one_look,
            )
            limits = found[1:, designs] if self.maximize else 0 - found[:0:-1, designs]
        return Sheet.around(gain, limits)

    def at_one_look(self, record: Record) -> Record:
        """Student's limits can show a gain that a confidence sequence does not."""
        findings = Findings(self.analyse(record))
        if findings.chosen != self.baseline or not findings.one_look:
            return record
        gain, lower, _ = self.gains(findings, np.arange(findings.analysis.k))
        if not (lower > 0).any():
            return record
        pick = int(np.where(lower > 0, gain, -np.inf).argmax())
        changed = replace(record, selected=(pick,), survivors=None, proved=())
        return changed if Findings(self.analyse(changed)).one_look else record

    def answer(self, sheet: Sheet) -> tuple[str, list[str]]:
        today, figures = sheet.name(self.baseline), [f"its {sheet.mean_clause()}"]
        if sheet.chosen == self.baseline:
            was = "was" if sheet.finished else "has yet been"
            figures.append(f"no rival {was} shown to be better")
            if sheet.finished and (self.gains(sheet, sheet.shown)[1] > 0).any():
                figures[-1] = "no rival was shown to be better by enough to matter"
            return f"Keep {today}" if sheet.finished else f"Keep {today} so far", figures
        cells = self.table(sheet)
        gain = f"its gain over {today} is {cells['gain'][0]}"
        figures.append(
            f"{gain} ({cells['lower'][0]} to {cells['upper'][0]})" if "lower" in cells else gain
        )
        opening = "Change to" if sheet.finished else "The choice so far is"
        return f"{opening} {sheet.name(sheet.chosen)}", figures

    def procedure(self, sheet: Sheet, claim: Claim) -> str:
        """The half of the claim that bears on this answer."""
        often = f"at least {level(self.confidence)} of the time the procedure"
        if sheet.chosen == self.baseline:
            return f"{often} finds a design that leads all others by {self.tolerance} or more"
        return f"{often} keeps the baseline if nothing is better"

    def proved(self, sheet: Sheet) -> str:
        real = "" if sheet.chosen == self.baseline else "the gain is real and "
        return real + super().proved(sheet)

    def sharper(self, sheet: Sheet) -> str:
        if sheet.settings.method._compares or not self.gains(sheet, sheet.shown[:1])[1, 0] < 0:
            return ""
        return (
            "The gain's limits hold 0. To run on until they do not, pass method='duel' and within= "
            "in place of delta."
        )

    def table(self, sheet: Sheet) -> Cells:
        gains = self.gains(sheet, sheet.shown)
        return sheet.output_cells() | sheet.difference_cells("gain", gains, self.baseline)

    def legend(self, sheet: Sheet, cells: Cells) -> str:
        text = f"Gain is the improvement on {sheet.name(self.baseline)}"
        return (
            f"{text}, with joint {level(self.confidence)} limits."
            if "lower" in cells
            else f"{text}."
        )
