"""Which design has the best mean? The other questions override what differs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._model.claim import Claim
from ocbac._model.ending import Ending
from ocbac._model.figures import chance, column, percent, rounded_down
from ocbac._model.goals import AmongTop, WithinFraction
from ocbac._model.labels import in_words, name, names
from ocbac._model.question import Question, Scorer, Truth
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._questions.scoring import Standard
from ocbac._questions.sheet import Cells, Sheet
from ocbac._text import counted, level

#: Beyond the first, a PCS under a half is not quoted. Beyond the second, none is worked out.
_MANY_DESIGNS, _TOO_MANY_DESIGNS = 100, 5000


@dataclass(frozen=True, kw_only=True)
class Best(Question):
    name = "best"
    mean_decides = True

    @property
    def pictures(self) -> tuple[str, ...]:
        """The kinds of `plot` that suit it, the default first."""
        return "intervals", "means", "allocation", "pcs", "paths"

    def indifference_zone(self, picks: int) -> tuple[str, str]:
        event = "selects a set that holds" if picks > 1 else "picks"
        return f"{event} the best design", f"the best leads the others by {self.tolerance} or more"

    def good_selection(self) -> str:
        return f"picks a design within {self.tolerance} of the best"

    def scorer(self, truth: Truth, top: int) -> Scorer:
        return self._standard(truth, top)

    def _standard(self, truth: Truth, top: int) -> Standard:
        scores = truth.scores(self.objectives[0])
        place = self.goal.true if isinstance(self.goal, AmongTop) else top
        bar = self._bar(scores, place)
        while truth.sharpen(scores, bar + (self.tolerance.around(bar) if self.tolerance else 0)):
            bar = self._bar(scores, place)
        return Standard(scores, bar, self.tolerance, top > 1, np.ones(scores.size, dtype=bool))

    def _bar(self, scores: Floats, place: int) -> float:
        bar = float(np.partition(scores, place - 1)[place - 1])
        if not isinstance(self.goal, WithinFraction):
            return bar
        if self.sign * bar <= 0:
            raise ValueError("goal=WithinFraction needs positive means")
        return bar * (self.goal.fraction if self.maximize else 1 / self.goal.fraction)

    def analyse(self, record: Record) -> Analysis:
        return Analysis(record)

    def at_one_look(self, record: Record) -> Record:
        """A duel's record of a table, of which nothing is asked but what its rows show."""
        return record

    def arguments(self, samples: Samples) -> list[str]:
        """Those of `select_best` that ask it."""
        parts = [] if self.goal is None else [f"goal=ocbac.{self.goal!r}"]
        for each in (self.tolerance, self.precision):
            if each:
                parts.append(f"{each.keyword}={each.argument!r}")
        if self.output is not None and samples.formula is None:
            parts.append(f"output={self.output!r}")
        if self.cost is not None:
            parts.append("cost=cost")
        if self.constraints:
            parts.append(f"constraints=[{', '.join(f'ocbac.{x!r}' for x in self.constraints)}]")
        return parts

    def loss_bound(self, analysis: Analysis) -> Any:
        """As the result gives it."""
        return analysis.loss_bound

    # The summary.

    def notes(self, analysis: Analysis) -> list[str]:
        """Beyond those that any question gets."""
        return []

    def title(self, sheet: Sheet) -> str:
        """Follows the method's name."""
        extreme = "largest" if self.maximize else "smallest"
        return f"{extreme} {sheet.mean_name()} is best"

    def sentence(self, sheet: Sheet) -> str:
        """The answer, its figures, and the one claim that holds."""
        if not sheet.samples.counts[sheet.chosen]:
            return "There is no choice yet, for lack of results."
        opening, figures = self.answer(sheet)
        claim = self.claim(sheet)
        ending = f"; {claim}" if claim else f", but {self._no_claim(sheet)}"
        return f"{opening}: {in_words(figures, len(figures))}{ending}."

    def answer(self, sheet: Sheet) -> tuple[str, list[str]]:
        """The sentence's opening, and a clause for each figure."""
        selected = sheet.analysis.record.selected
        opening = f"Choose {sheet.names(selected)}"
        if not sheet.finished:
            opening = f"The choice so far is {sheet.names(selected)}"
        if len(selected) == 1:
            return opening, [f"its {sheet.mean_clause()}", *self._lead(sheet, "it")]
        m, cells = len(selected), sheet.mean_cells()
        if m >= sheet.shown.size:
            return opening, [f"the first's {sheet.mean_clause()}"]
        span = f"the means of these {m:,} run from {cells[0]} to {cells[m - 1]}"
        return opening, [span, *self._lead(sheet, "the last", m - 1)]

    def _lead(self, sheet: Sheet, subject: str, row: int = 0) -> list[str]:
        """Over the nearest of the later rows that no limit has ruled out."""
        behind = sheet.gaps[0] - sheet.gaps[0, row]
        rivals = (np.arange(behind.size) > row) & (sheet.analysis.feasible[sheet.shown] != 0)
        rivals = np.flatnonzero(rivals & ~np.isnan(behind))
        if not rivals.size:
            return []
        nearest = rivals[behind[rivals].argmin()]
        rival, lead = sheet.name(sheet.shown[nearest]), behind[nearest]
        if lead == 0:
            return [f"{subject} ties with {rival}"]
        if lead > 0:
            return [f"{subject} leads {rival} by {sheet.scale(lead)}"]
        rule = sheet.settings.method._choice_rule
        why = f" ({rule})" if rule else ""
        return [f"{subject} trails {rival} by {sheet.scale(-lead)}{why}"]

    def claim(self, sheet: Sheet) -> str:
        """The guarantee if there is one, or else what the limits show. Empty if neither."""
        claim, confidence = sheet.analysis.claim, level(self.confidence)
        if claim is None or sheet.analysis.guarantee is None or claim.about_subset:
            shown = self.shown_so_far(sheet)
            return f"with {confidence} confidence {shown}" if shown else ""
        if claim.event == self.good_selection():
            return f"with {confidence} confidence {self.proved(sheet)}"
        return self.procedure(sheet, claim)

    def procedure(self, sheet: Sheet, claim: Claim) -> str:
        """An indifference-zone claim, which is about the procedure and not this answer."""
        condition = f" if {claim.condition}" if claim.condition else ""
        return f"the procedure {claim.event} at least {level(claim.level)} of the time{condition}"

    def proved(self, sheet: Sheet) -> str:
        """`good_selection`, said of this answer."""
        # A method that stops on its results may have been looked at before.
        if sheet.loss == sheet.analysis.loss_bound == 0:
            return f"it is the best, not merely within {self.tolerance} of it"
        return f"it is within {self.tolerance} of the best"

    def shown_so_far(self, sheet: Sheet) -> str:
        """What the limits prove without a guarantee. Empty for nothing."""
        m = len(sheet.analysis.record.selected)
        if sheet.settings.method._allocates and sheet.settings.method._picks > 1:
            if not sheet.loss_of_set < np.inf:
                return ""
            loss = sheet.scale(sheet.loss_of_set, 1)
            behind = f"none of the {m:,} is over {loss} behind a design that was left out"
            return behind if sheet.loss_of_set else f"they are the {m:,} best"
        if sheet.loss == np.inf:
            return ""
        standing = f"within {sheet.scale(sheet.loss, 1)} of the best" if sheet.loss else "the best"
        return f"{'it' if m == 1 else 'the first'} is {standing}"

    def _no_claim(self, sheet: Sheet) -> str:
        if doubt := sheet.analysis.doubt or sheet.analysis.loss_doubt:
            return f"no confidence can be stated, because {doubt.reason}"
        return "the replications are too few, or too alike, to say how sure that is"

    def sharper(self, sheet: Sheet) -> str:
        """Advice for a guaranteed answer whose figures fall short of it. Mostly empty."""
        return ""

    def pcs(self, sheet: Sheet, running_estimate: Callable[[], float]) -> str:
        """Among the facts. Empty if there is none."""
        analysis, method = sheet.analysis, sheet.settings.method
        if not analysis.measured.all():
            return ""
        if method._allocates and (self.goal or method._picks > 1):
            aim = self._aim(sheet.settings.picks)
            return f"{rounded_down(running_estimate())} that {aim} (posterior lower bound)"
        if analysis.k > _TOO_MANY_DESIGNS or (analysis.k > _MANY_DESIGNS and analysis.pcs < 0.5):
            return "not given: among so many designs the posterior understates it"
        estimate = percent(analysis.probabilities[analysis.chosen]).removeprefix("about ")
        lower = analysis.pcs_lower
        bound = "" if lower > 0.999 else f"; lower bound {rounded_down(lower)}"
        who = "the choice" if len(analysis.record.selected) == 1 else "the first"
        return f"{estimate} that {who} is the best (posterior{bound})"

    def table(self, sheet: Sheet) -> Cells:
        """The columns between the count and `needed`."""
        gaps = 0 - sheet.gaps[[0, 2, 1]] if self.maximize else sheet.gaps
        return sheet.output_cells() | sheet.difference_cells("gap", gaps, sheet.chosen)

    def legend(self, sheet: Sheet, cells: Cells) -> str:
        """About the question's own columns."""
        whose = "choice's" if len(sheet.analysis.record.selected) == 1 else "first's"
        text = f"Gap is the mean minus the {whose}"
        if "lower" not in cells:
            return f"{text}."
        rivals = (
            f" that allow for {counted(sheet.analysis.k - 1, 'rival')}"
            if sheet.analysis.k > 2
            else ""
        )
        return f"{text}, with one-sided {level(self.confidence)} limits{rivals}."

    # What `detail=True` adds.

    def _aim(self, picks: int) -> str:
        """What an allocation rule's running estimate is the probability of, if not plain PCS."""
        goal, tolerance = self.goal, self.tolerance
        if isinstance(goal, AmongTop):
            who = "it" if goal.observed == 1 else f"one of the {goal.observed:,} selected"
            event = f"{who} is " + (
                "the best" if goal.true == 1 else f"among the {goal.true:,} best"
            )
        elif isinstance(goal, WithinFraction):
            event = f"its true mean is within a factor {goal.fraction:.12g} of the best"
        elif picks > 1:
            event = f"the selected designs are the {picks:,} best"
        else:
            return f"it is within {tolerance} of the best" if tolerance else ""
        return f"{event}, give or take {tolerance}" if tolerance else event

    def loss_reference(self, analysis: Analysis) -> str:
        """What `loss_bound` is measured from."""
        return "the best"

    def estimate(self, analysis: Analysis, running_estimate: Callable[[], float]) -> str:
        if np.isnan(analysis.pcs):
            return ""
        estimate = analysis.probabilities[analysis.chosen]
        text = (
            f"Given these data, the probability that {name(analysis.samples, analysis.chosen)} is "
            f"the best is {percent(estimate)}"
        )
        text += (
            f", and pcs, a lower bound, is {rounded_down(analysis.pcs)}."
            if analysis.paired
            else "."
        )
        if analysis.k > _MANY_DESIGNS:
            text += " Among so many designs, the long tails of their posteriors make it too low."
        if analysis.settings.method._allocates and (aim := self._aim(analysis.settings.picks)):
            return (
                f"{text} The method's running estimate is the probability that {aim}: "
                f"{rounded_down(running_estimate())}. These are posterior estimates, not "
                "guarantees."
            )
        text += " This is a posterior estimate, not a guarantee."
        if analysis.doubt:
            return f"{text} Like the subset and the last table, it may be too confident here."
        if estimate >= self.confidence or len(analysis.record.selected) > 1:
            return text
        # Two figures that seem to disagree need their reason.
        if analysis.record.ending is Ending.CONFIDENT:
            simpler = (
                "ignores the pairing" if analysis.paired else "trusts the sample variances more"
            )
            return f"{text} It is below the running estimate, which {simpler}."
        if analysis.guarantee is not None and self.tolerance:
            text += f" Unlike the guarantee, it counts rivals closer than {self.tolerance}."
        return text

    def subset(self, analysis: Analysis) -> str:
        subset, k = analysis.ranked(analysis.subset), analysis.k
        confidence = level(analysis.settings.confidence)
        if subset.size == k:
            which, listed = "Both designs" if k == 2 else f"All {k:,} designs", "."
        else:
            which = f"{subset.size:,} of the {k:,} designs"
            listed = f": {names(analysis.samples, subset)}."
        if not analysis.settings.method._screens:
            if subset.size == 1:
                return f"Every other design is ruled out at {confidence} confidence."
            return f"{which} could still be the best, at {confidence} confidence{listed}"
        if subset.size == 1:
            return "The procedure dropped every other design."
        if subset.size == k:
            return "The procedure has dropped no design."
        return f"The procedure has kept {which}{listed}"

    def details(self, analysis: Analysis, shown: Counts) -> tuple[Cells, str]:
        """A second table's columns, from the rows that the method used, and their legend."""
        error = analysis.moments.errors[shown]
        noise = error[error > 0].min(initial=np.inf)
        # Means get the digits that show their noise, and the gap to the runner-up.
        gaps = np.abs(analysis.losses[shown] - analysis.losses[analysis.chosen])
        detail = min(noise, 10 * gaps[gaps > 0].min(initial=np.inf))
        cells = {
            "mean": column(analysis.moments.mean[shown], 4, 13, detail),
            "std": column(analysis.std[shown], 3, 6, noise),
            "P(best)": [chance(each) for each in analysis.probabilities[shown]],
        }
        legend = "These are the plain figures of the replications used. P(best) is an estimate."
        if analysis.record.feasible is not None:
            return cells, legend
        limits = column(analysis.intervals(shown).ravel(), 3, 6, noise)
        method = analysis.settings.method
        kept, out = ("kept", "dropped") if method._screens else ("yes", "no")
        cells |= {"lower": limits[: shown.size], "upper": limits[shown.size :]}
        cells["subset"] = [kept if each else out for each in analysis.subset[shown]]
        return cells, (
            f"{legend} Lower and upper are Hsu's joint {level(self.confidence)} limits, for one "
            "look, on a true mean minus the best of the others. They always reach 0: a design "
            f"whose {'upper' if self.maximize else 'lower'} limit is 0 is shown not to be the best."
        )


def analyse(record: Record) -> Analysis:
    return cast(Best, record.settings.question).analyse(record)


def asked(analysis: Analysis) -> Best:
    """The layers below know a question only by the part that has no words."""
    return cast(Best, analysis.settings.question)
