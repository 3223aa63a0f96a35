"""Which is the best, or the cheapest, of the designs whose other outputs are within limits?"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ocbac._inference.analysis import Analysis
from ocbac._inference.limited import Limited
from ocbac._model.figures import MISSING, chance, column, percent
from ocbac._model.labels import in_words, label_text, name, names, sentence_case
from ocbac._model.question import Output, Scorer, Truth
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._questions.best import Best, Cells
from ocbac._questions.scoring import Standard, feasibility
from ocbac._text import level

#: The parts of a claim about limits, for any question that they narrow.
NOT_INFEASIBLE = "picks no design that is beyond a limit by its tolerance"
CLEARLY_FEASIBLE = "within every limit by its tolerance"
_VERDICTS = {1: "yes", 0: "no", -1: MISSING}


@dataclass(frozen=True, kw_only=True)
class WithinLimits(Best):
    name = "limits"
    mean_decides = False
    pictures = ("limits", "allocation")

    def indifference_zone(self, picks: int) -> tuple[str, str]:
        leads = f"leads the rest by {self.tolerance} or more"
        return f"{NOT_INFEASIBLE}, and picks any that is {CLEARLY_FEASIBLE} and {leads},", ""

    def good_selection(self) -> str:
        behind = f"more than {self.tolerance} behind"
        return f"{NOT_INFEASIBLE}, or {behind} one that is {CLEARLY_FEASIBLE},"

    def _scores(self, truth: Truth) -> Floats:
        return truth.scores(self.objectives[0])

    def scorer(self, truth: Truth, top: int) -> Scorer:
        scores = self._scores(truth)
        feasible, allowed = feasibility(self.constraints, truth, scores.size)
        bar = scores[feasible].min(initial=scores.max())
        return Standard(scores, bar, self.tolerance, False, allowed, not feasible.any())

    def analyse(self, record: Record) -> Analysis:
        return Limited(record)

    def objective_name(self, samples: Samples) -> str:
        return f"mean {label_text(samples.response or 'output')}"

    def headline(self, analysis: Analysis) -> str:
        if analysis.guarantee is None:
            return "No confidence can be stated for this answer. The probabilities are estimates."
        samples, extreme = analysis.samples, "largest" if self.maximize else "smallest"
        limits = in_words([each._in_words() for each in self.constraints], len(self.constraints))
        answer = "No design has"
        if analysis.record.answer:
            chosen = sentence_case(samples, name(samples, analysis.chosen))
            answer = f"{chosen} has the {extreme} {self.objective_name(samples)} of those with"
        return (
            f"{answer} mean {limits}, by a procedure that is right, to within the tolerances, at "
            f"least {level(analysis.guarantee)} of the time."
        )

    def choice(self, analysis: Analysis, cells: Cells) -> str:
        assert isinstance(analysis, Limited)
        samples, chosen = analysis.samples, analysis.chosen
        if not analysis.measured[chosen]:
            return "None yet, for lack of results."
        outputs = dict.fromkeys(each.output for each in self.constraints)
        means = [f"{label_text(each)} {cells[self._heading(each)][0]}" for each in outputs]
        figures = f"mean {in_words(means, len(means))}"
        who = sentence_case(samples, name(samples, chosen))
        so_far = "" if analysis.record.ending.finished else " so far"
        if not analysis.record.answer:
            missed = self.constraints[analysis.worst_limit[chosen]]._in_words()
            return (
                f"None{so_far}: no design is feasible. {who} came closest, with {figures}. The "
                f"limit is {missed}."
            )
        own = f"{self.objective_name(samples)} {cells[self.criterion][0]}"
        text = f"{who}{so_far}, with {own} and {figures}."
        if analysis.feasible[chosen] != 1:
            text += " It is not yet shown to meet the limits."
        better = analysis.standing < analysis.standing[chosen]
        if (ahead := analysis.ranked(better & (analysis.feasible == 0))).size:
            verb = "misses" if ahead.size == 1 else "miss"
            others = sentence_case(samples, names(samples, ahead))
            text += f" {others} would do better, but {verb} a limit."
        return text

    def estimate(self, analysis: Analysis, running_estimate: object) -> str:
        if np.isnan(analysis.pcs):
            return ""
        event = "no design is feasible"
        if analysis.record.answer:
            event = f"{name(analysis.samples, analysis.chosen)} is the best feasible design"
        text = (
            f"Given these data, the probability that {event} is {percent(analysis.pcs)}. This is a "
            "posterior estimate, not a guarantee."
        )
        if analysis.guarantee is not None and analysis.pcs < analysis.guarantee:
            text += " Unlike the guarantee, it allows no tolerance."
        return text

    def subset(self, analysis: Analysis) -> str:
        return ""

    def _heading(self, output: str) -> str:
        """An output may share its name with one of the table's own columns."""
        taken = ("n", self.criterion, "gap", "feasible", "P(best)", "needed")
        return f"mean {label_text(output)}" if output in taken else label_text(output)

    def _objective_cells(self, values: Floats) -> list[str]:
        return column(values, 4, 13, self.tolerance.around(values[0]) if self.tolerance else 0)

    def columns(self, analysis: Analysis, shown: Counts, noise: float) -> Cells:
        cells = {self.criterion: self._objective_cells(analysis.objective[shown])}
        cells |= self._paired_gaps(analysis, shown, noise)
        for each in self.constraints:
            means = analysis.output_means[each.output][shown]
            cells[self._heading(each.output)] = column(means, 3, 13, each.tolerance)
        return cells | {
            "feasible": [_VERDICTS[verdict] for verdict in analysis.feasible[shown].tolist()],
            "P(best)": [chance(each) for each in analysis.probabilities[shown]],
        }

    def legend(self, analysis: Analysis) -> str:
        text = self._about_gaps(analysis)
        text += "The outputs are means. P(best) is an estimate of being the best feasible design. "
        if analysis.claim is None:
            return f"{text}Feasible says only which side of the limits the means are on."
        text += "A design within a tolerance of its limit may be called feasible or not."
        if np.any(analysis.feasible < 0):
            text += " A dash marks one that has not had to be judged."
        return text


@dataclass(frozen=True, kw_only=True)
class Cheapest(WithinLimits):
    """The objective is known, so only feasibility is simulated."""

    name = "cheapest"
    criterion = "cost"

    @property
    def objectives(self) -> tuple[Output, ...]:
        return ()

    def check(self, k: int) -> None:
        if self.output is not None:
            raise ValueError("cost and output both say what to optimise. Leave one of them out")
        if not self.constraints:
            raise ValueError("cost needs constraints: without any, the cheapest design is best")
        if given := self.precision or self.tolerance:
            raise ValueError(
                f"{given.keyword} cannot be used with cost, which is known exactly. Leave it out"
            )
        if self.support is not None:
            raise ValueError("with cost no output is optimised, so give support to the constraints")

    def core_settings(self) -> dict[str, ArrayLike]:
        return super().core_settings() | {"cost": self.sign * self._costs}

    @property
    def _costs(self) -> Floats:
        return np.array(self.cost, dtype=np.float64)

    def with_objective(self, samples: Samples, name: str | None) -> Samples:
        response = "known cost" if "cost" in dict(samples.outputs) else "cost"
        return replace(samples, values=np.repeat(self._costs, samples.counts), response=response)

    def objective_means(self, sample_means: Floats) -> Floats:
        """A cost is known of designs that were never run, too."""
        return self._costs

    def indifference_zone(self, picks: int) -> tuple[str, str]:
        return self.good_selection(), ""

    def good_selection(self) -> str:
        better = "dearer" if self.maximize else "cheaper"
        return f"{NOT_INFEASIBLE}, and passes over no {better} one that is {CLEARLY_FEASIBLE},"

    def _scores(self, truth: Truth) -> Floats:
        return self.sign * self._costs

    def objective_name(self, samples: Samples) -> str:
        return "cost"

    def _objective_cells(self, values: Floats) -> list[str]:
        return [f"{cost:.12g}" for cost in values]
