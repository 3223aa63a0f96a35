"""Which is the best, or the cheapest, of the designs whose other outputs are within limits?"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ocbac._inference.analysis import Analysis
from ocbac._inference.limited import Limited
from ocbac._inference.unseen import blind_spot
from ocbac._model.claim import Claim
from ocbac._model.figures import MISSING, percent
from ocbac._model.labels import in_words, label_text, name
from ocbac._model.question import Output, Scorer, Truth
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._questions.best import Best
from ocbac._questions.scoring import Standard, feasibility
from ocbac._questions.sheet import Cells, Sheet
from ocbac._text import level

#: The parts of a claim about limits, for any question that they narrow.
NOT_INFEASIBLE = "picks no design that is beyond a limit by its tolerance"
CLEARLY_FEASIBLE = "within every limit by its tolerance"
#: Longer lists of designs are counted in the sentence, as the table names them.
_NAMES_ROOM = 30
_VERDICTS = {1: "yes", 0: "no", -1: MISSING}


def feasible_cells(sheet: Sheet) -> Cells:
    return {"feasible": [_VERDICTS[each] for each in sheet.analysis.feasible[sheet.shown].tolist()]}


def feasible_legend(sheet: Sheet) -> str:
    limits = [each._in_words() for each in sheet.question.constraints]
    text = f"Feasible is mean {in_words(limits, len(limits))}"
    if sheet.analysis.claim is None and not sheet.settings.method._compares:
        return f"{text}, going by the sample means."
    unjudged = "; - is unjudged" if (sheet.analysis.feasible[sheet.shown] < 0).any() else ""
    return f"{text}, give or take the tolerance{unjudged}."


@dataclass(frozen=True, kw_only=True)
class WithinLimits(Best):
    name = "limits"
    mean_decides = False

    @property
    def pictures(self) -> tuple[str, ...]:
        return "limits", "means", "allocation"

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

    def title(self, sheet: Sheet) -> str:
        return f"{super().title(sheet)}, within limits"

    def notes(self, analysis: Analysis) -> list[str]:
        missed = self.constraints and analysis.guarantee and blind_spot(analysis.evidence)
        return [missed] if missed else []

    def limit_title(self, place: int) -> str:
        """For the picture, which shows one."""
        title = f"Against the limit: mean {self.constraints[place]._in_words()}"
        count = len(self.constraints)
        return f"{title}\nThe one of {count} limits that mattered most" if count > 1 else title

    def _limited_means(self, sheet: Sheet) -> list[str]:
        outputs = dict.fromkeys(each.output for each in self.constraints)
        own = sheet.samples.response if self.objectives else None
        return [
            f"its {sheet.mean_clause(each)}"
            for each in outputs
            if each != own or not sheet.analysis.record.answer
        ]

    def _objective_clauses(self, sheet: Sheet) -> list[str]:
        return [f"its {sheet.mean_clause()}", *self._limited_means(sheet), *self._lead(sheet, "it")]

    def answer(self, sheet: Sheet) -> tuple[str, list[str]]:
        analysis, who = sheet.analysis, sheet.name(sheet.chosen)
        assert isinstance(analysis, Limited)
        if not analysis.record.answer:
            missed = self.constraints[analysis.worst_limit[sheet.chosen]]._in_words()
            opening = "No design is feasible" if sheet.finished else "No design is feasible so far"
            return opening, [f"{who} came closest to {missed}", *self._limited_means(sheet)]
        figures = self._objective_clauses(sheet)
        better = analysis.standing < analysis.standing[sheet.chosen]
        if (ahead := analysis.ranked(better & (analysis.feasible == 0))).size:
            others = sheet.names(ahead)
            if ahead.size > 1 and len(others) > _NAMES_ROOM:
                others = f"{ahead.size:,} others"
            miss = "misses" if ahead.size == 1 else "miss"
            figures[-1] += f" ({others} would do better but {miss} a limit)"
        if analysis.feasible[sheet.chosen] != 1:
            figures.append("it is not yet shown to meet the limits")
        return f"{'Choose' if sheet.finished else 'The choice so far is'} {who}", figures

    def _meeting(self, tolerances: int) -> str:
        """As in "mean wait at most 2.75": every limit, eased by so many of its tolerances."""
        if len(self.constraints) > 2:
            return f"every limit met {'to within' if tolerances > 0 else 'by'} its tolerance"
        return " and ".join(f"mean {each._in_words(tolerances)}" for each in self.constraints)

    def proved(self, sheet: Sheet) -> str:
        if not sheet.analysis.record.answer:
            return f"none has {self._meeting(-1)}"
        return f"it has {self._meeting(1)}, and {self._standing()} {self._meeting(-1)}"

    def _standing(self) -> str:
        return f"is within {self.tolerance} of every design that has"

    def procedure(self, sheet: Sheet, claim: Claim) -> str:
        return (
            f"at least {level(claim.level)} of the time the procedure picks only a design that has "
            f"{self._meeting(1)}, and picks any that has {self._meeting(-1)} and leads the rest by "
            f"{self.tolerance} or more"
        )

    def shown_so_far(self, sheet: Sheet) -> str:
        analysis = sheet.analysis
        judged = sheet.settings.method._compares and not any(
            sheet.doubt(each.output) for each in self.constraints
        )
        if not analysis.record.answer:
            return self.proved(sheet) if judged and (analysis.feasible == 0).all() else ""
        if sheet.loss == np.inf:
            return ""
        accepted = judged and analysis.record.proved and analysis.feasible[sheet.chosen] == 1
        meets = f"it has {self._meeting(1)}, and " if accepted else ""
        by = f" by over {self._amount(sheet, sheet.loss)}" if sheet.loss else ""
        return f"{meets}no design that {self._contends(analysis)} beats it{by}"

    def _contends(self, analysis: Analysis) -> str:
        """A duel may exclude a design that meets a limit by less than its tolerance."""
        return f"has {self._meeting(-1)}" if analysis.record.proved else "meets the limits"

    def loss_reference(self, analysis: Analysis) -> str:
        among = f" design that {self._contends(analysis)}" if self.constraints else ""
        return super().loss_reference(analysis) + among

    def _amount(self, sheet: Sheet, loss: float) -> str:
        return sheet.scale(loss, 1)

    def _no_claim(self, sheet: Sheet) -> str:
        if sheet.analysis.record.answer or sheet.analysis.doubt:
            return super()._no_claim(sheet)
        return "that is not proved"

    def pcs(self, sheet: Sheet, running_estimate: Callable[[], float]) -> str:
        if np.isnan(sheet.analysis.pcs):
            return ""
        estimate = percent(sheet.analysis.pcs).removeprefix("about ")
        event = "it is the best feasible" if sheet.analysis.record.answer else "none is feasible"
        return f"{estimate} that {event} (posterior; no tolerance)"

    def table(self, sheet: Sheet) -> Cells:
        return super().table(sheet) | feasible_cells(sheet)

    def legend(self, sheet: Sheet, cells: Cells) -> str:
        return f"{super().legend(sheet, cells)} {feasible_legend(sheet)}"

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


@dataclass(frozen=True, kw_only=True)
class Cheapest(WithinLimits):
    """The objective is known, so only feasibility is simulated."""

    name = "cheapest"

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

    def title(self, sheet: Sheet) -> str:
        return f"{'largest' if self.maximize else 'smallest'} cost is best, within limits"

    def _objective_clauses(self, sheet: Sheet) -> list[str]:
        return [f"its cost is {self._costs[sheet.chosen]:.12g}", *self._limited_means(sheet)]

    def _standing(self) -> str:
        return f"no {'dearer' if self.maximize else 'cheaper'} design has"

    def _amount(self, sheet: Sheet, loss: float) -> str:
        return f"{loss:.12g}"

    def table(self, sheet: Sheet) -> Cells:
        costs = {"cost": [f"{cost:.12g}" for cost in self._costs[sheet.shown]]}
        return costs | sheet.output_cells() | feasible_cells(sheet)

    def legend(self, sheet: Sheet, cells: Cells) -> str:
        return feasible_legend(sheet)

    def details(self, analysis: Analysis, shown: Counts) -> tuple[Cells, str]:
        cells, legend = super().details(analysis, shown)
        return {"P(best)": cells["P(best)"]}, legend
