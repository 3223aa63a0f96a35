"""Which design has the best mean? The other questions override what differs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._model.ending import Ending
from ocbac._model.figures import chance, column, percent, rounded_down, rounded_up
from ocbac._model.goals import AmongTop, WithinFraction
from ocbac._model.labels import name, names, sentence_case
from ocbac._model.question import Question, Scorer, Truth
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._questions.scoring import Standard
from ocbac._text import level

#: The summary's table, by heading. The first row is the choice.
Cells = dict[str, list[str]]


@dataclass(frozen=True, kw_only=True)
class Best(Question):
    name = "best"
    mean_decides = True
    #: The kinds of `plot` that suit it, the default first.
    pictures: ClassVar[tuple[str, ...]] = ("intervals", "allocation", "pcs", "paths")
    #: What designs are compared by.
    criterion: ClassVar[str] = "mean"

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

    def arguments(self, samples: Samples) -> list[str]:
        """Those of `select_best` that ask it."""
        parts = [] if self.goal is None else [f"goal=ocbac.{self.goal!r}"]
        for each in (self.tolerance, self.precision):
            if each and each.keyword != "delta":
                parts.append(f"{each.keyword}={each.argument!r}")
        if self.output is not None and samples.formula is None:
            parts.append(f"output={self.output!r}")
        if self.cost is not None:
            parts.append("cost=cost")
        if self.constraints:
            parts.append(f"constraints=[{', '.join(f'ocbac.{x!r}' for x in self.constraints)}]")
        return parts

    def headline(self, analysis: Analysis) -> str:
        """The one figure to quote."""
        samples, claim = analysis.samples, analysis.claim
        chosen, confidence = name(samples, analysis.chosen), level(self.confidence)
        if claim and analysis.guarantee and not analysis.settings.method._bounds_loss:
            selected = names(samples, analysis.ranking[: len(analysis.record.selected)])
            lead = f", if {claim.condition}" if claim.condition else ""
            text = (
                f"{selected}, by a procedure that {claim.event} at least {confidence} of the time"
            )
            text += f"{lead}."
            if claim.about_subset:
                text = (
                    f"{chosen} alone passes a screen that keeps the best {confidence} of the time."
                )
        elif analysis.loss_bound < np.inf:
            loss = rounded_up(analysis.loss_bound)
            standing = "is the best" if loss == "0" else f"is within {loss} of the best"
            text = f"{chosen} {standing}, with {confidence} confidence (loss_bound)."
        elif analysis.doubt or analysis.loss_doubt:
            return (
                "No confidence can be stated for these data. The probabilities below are estimates."
            )
        else:
            return "No confidence can be stated yet: the replications are too few, or too alike."
        return sentence_case(samples, text)

    def choice(self, analysis: Analysis, cells: Cells) -> str:
        samples, record, chosen_mean = analysis.samples, analysis.record, cells["mean"][0]
        if analysis.moments.n[analysis.chosen] == 0:
            return "None yet, for lack of results."
        chosen = name(samples, analysis.chosen)
        so_far = "" if record.ending.finished else " so far"
        extreme = "largest" if analysis.settings.maximize else "smallest"
        ahead = analysis.ranked(analysis.losses < analysis.losses[analysis.chosen])
        tied = analysis.ranked(analysis.tied)[1:]
        if ahead.size:
            if analysis.settings.method._choice_rule:
                reason = analysis.settings.method._choice_rule
            elif record.survivors is not None:
                reason = "this procedure chooses among the designs that it has not dropped"
            else:
                reason = "paired designs are compared only on the replications that they share"
            text = (
                f"{chosen} is chosen{so_far}, with mean {chosen_mean}. The {extreme} mean is "
                f"that of {name(samples, ahead[np.argmin(analysis.losses[ahead])])}, but {reason}."
            )
        else:
            text = f"{chosen} has the {extreme} mean{so_far}, {chosen_mean}"
            text += f", in a tie with {names(samples, tied)}." if tied.size else "."
        if len(record.selected) > 1:
            selected = analysis.ranking[: len(record.selected)]
            text += f" The {selected.size:,} selected are {names(samples, selected)}."
        return sentence_case(samples, text)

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

    def estimate(self, analysis: Analysis, running_estimate: Callable[[], float]) -> str:
        if np.isnan(analysis.pcs):
            return ""
        estimate, bound = analysis.probabilities[analysis.chosen], rounded_down(analysis.pcs)
        kind = "row-by-row" if analysis.samples.ignored_rng else "paired"
        if not analysis.paired:
            figure = percent(estimate)
        elif analysis.pcs > 0.999:
            figure = f"{bound} (a bound from {kind} differences)"
        elif analysis.pcs > 0.99 * estimate:
            figure = f"at least {bound} (a bound from {kind} differences)"
        else:
            figure = f"{percent(estimate)} (pcs, a bound from {kind} differences, is {bound})"
        chosen = name(analysis.samples, analysis.chosen)
        text = f"Given these data, the probability that {chosen} is the best is {figure}."
        if analysis.settings.method._allocates and (aim := self._aim(analysis.settings.picks)):
            own = rounded_down(running_estimate())
            return (
                f"{text} The method's running estimate is the probability that {aim}: {own}. These "
                "are posterior estimates, not guarantees."
            )
        text += " This is a posterior estimate, not a guarantee."
        if analysis.doubt:
            return f"{text} Like the subset and the table, it may be too confident here."
        if estimate >= analysis.settings.confidence or len(analysis.record.selected) > 1:
            return text
        # Two figures that seem to disagree need their reason.
        if analysis.record.ending is Ending.CONFIDENT:
            simpler = (
                "ignores the pairing" if analysis.paired else "trusts the sample variances more"
            )
            return f"{text} It is below the running estimate, which {simpler}."
        if analysis.guarantee is not None and analysis.settings.delta:
            return f"{text} Unlike the guarantee, it counts rivals that are closer than delta."
        return text

    def subset(self, analysis: Analysis) -> str:
        subset, k = analysis.ranked(analysis.subset), analysis.k
        confidence = level(analysis.settings.confidence)
        if subset.size == k:
            which, listed = "Both designs" if k == 2 else f"All {k:,} designs", "."
        else:
            which = f"{subset.size:,} of the {k:,} designs"
            listed = f": {names(analysis.samples, subset)}."
        if analysis.record.survivors is None:
            if subset.size == 1:
                return f"Every other design is ruled out at {confidence} confidence."
            return f"{which} could still be the best, at {confidence} confidence{listed}"
        if subset.size == 1:
            return "The procedure dropped every other design."
        if subset.size == k:
            return "The procedure has dropped no design."
        return f"The procedure has kept {which}{listed}"

    def columns(self, analysis: Analysis, shown: Counts, noise: float) -> Cells:
        # Means get the digits that show their noise, and the gap to the runner-up.
        gaps = np.abs(analysis.losses[shown] - analysis.losses[analysis.chosen])
        detail = min(noise, 10 * gaps[gaps > 0].min(initial=np.inf))
        return {
            "mean": column(analysis.moments.mean[shown], 4, 13, detail),
            "std": column(analysis.std[shown], 3, 6, noise),
        } | self._comparisons(analysis, shown, noise)

    def _comparisons(self, analysis: Analysis, shown: Counts, noise: float) -> Cells:
        limits = column(analysis.intervals(shown).ravel(), 3, 6, noise)
        return self._paired_gaps(analysis, shown, noise) | {
            "P(best)": [chance(each) for each in analysis.probabilities[shown]],
            "lower": limits[: shown.size],
            "upper": limits[shown.size :],
            "subset": ["yes" if kept else "no" for kept in analysis.subset[shown]],
        }

    def _paired_gaps(self, analysis: Analysis, shown: Counts, noise: float) -> Cells:
        if not analysis.ragged_pairs:
            return {}
        gaps = analysis.standing[shown] - analysis.standing[analysis.chosen]
        return {"gap": column(self.sign * gaps, 3, 6, noise)}

    def _about_gaps(self, analysis: Analysis) -> str:
        if not analysis.ragged_pairs:
            return ""
        return (
            "Gap is the mean difference from the choice in the replications that both have: go by "
            "it, not by the means. "
        )

    def legend(self, analysis: Analysis) -> str:
        return (
            f"{self._about_gaps(analysis)}P(best) is an estimate, given these data. Lower and "
            f"upper are joint {level(self.confidence)} limits on a design's true mean minus the "
            f"best of the others; {'above' if self.maximize else 'below'} 0 is better."
        )


def analyse(record: Record) -> Analysis:
    return cast(Best, record.settings.question).analyse(record)


def asked(analysis: Analysis) -> Best:
    """The layers below know a question only by the part that has no words."""
    return cast(Best, analysis.settings.question)
