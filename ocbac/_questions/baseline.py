"""Is any design better than today's? The baseline stays unless a rival is shown to be."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ocbac._inference.analysis import Analysis
from ocbac._model.figures import chance, column
from ocbac._model.labels import name, sentence_case
from ocbac._model.question import Scorer, Truth
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._questions.best import Best, Cells
from ocbac._text import level, shown


@dataclass(frozen=True, kw_only=True)
class AgainstBaseline(Best):
    #: A design's position.
    baseline: int
    name = "baseline"
    mean_decides = False
    pictures = ("gains", *Best.pictures)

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

    def gains(self, analysis: Analysis) -> Floats:
        """Three rows: each design's improvement on the baseline, and joint limits on that."""
        found = analysis.gains(self.baseline, 1 - self.confidence)
        return found if self.maximize else 0 - found[[0, 2, 1]]

    def headline(self, analysis: Analysis) -> str:
        if analysis.guarantee is None:
            return super().headline(analysis)
        today, confidence = name(analysis.samples, self.baseline), level(self.confidence)
        if analysis.chosen == self.baseline:
            return (
                f"Keep {today}, by a procedure that at least {confidence} of the time finds a "
                f"design that leads all others by {self.tolerance} or more."
            )
        return (
            f"Change to {name(analysis.samples, analysis.chosen)}, by a procedure that at least "
            f"{confidence} of the time keeps {today} if nothing is better."
        )

    def choice(self, analysis: Analysis, cells: Cells) -> str:
        finished, mean = analysis.record.ending.finished, cells["mean"][0]
        today = name(analysis.samples, self.baseline)
        if analysis.moments.n[analysis.chosen] == 0:
            return "None yet, for lack of results."
        if analysis.chosen == self.baseline:
            was = "was" if finished else "has yet been"
            text = f"{today} stays, with mean {mean}: no rival {was} shown to be better."
        else:
            text = (
                f"{name(analysis.samples, analysis.chosen)}{'' if finished else ' so far'}, with "
                f"mean {mean}. Its gain over {today} is about {cells['gain'][0]}, and between "
                f"{cells['lower'][0]} and {cells['upper'][0]} by limits that hold for all designs "
                "at once."
            )
            if finished and self.gains(analysis)[1, analysis.chosen] <= 0:
                text += " Those are wider than the procedure's own test, which showed a gain."
        return sentence_case(analysis.samples, text)

    def estimate(self, analysis: Analysis, running_estimate: object) -> str:
        return ""

    def _comparisons(self, analysis: Analysis, shown: Counts, noise: float) -> Cells:
        cells = np.reshape(column(self.gains(analysis)[:, shown].ravel(), 3, 6, noise), (3, -1))
        chances = [chance(each) for each in analysis.probabilities[shown]]
        return dict(
            zip(("gain", "lower", "upper", "P(best)"), [*cells.tolist(), chances], strict=True)
        )

    def legend(self, analysis: Analysis) -> str:
        return (
            f"Gain is how much better than {name(analysis.samples, self.baseline)} a design is, in "
            f"the replications that both have. Lower and upper are joint {level(self.confidence)} "
            "limits on it, which hold whenever the study stopped. P(best) is an estimate, given "
            "these data."
        )
