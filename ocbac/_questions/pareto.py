"""Which designs are not beaten on every one of several objectives?"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocbac._inference.analysis import Analysis
from ocbac._inference.front import Front
from ocbac._model.labels import in_words, label_text
from ocbac._model.moments import moments
from ocbac._model.question import Output, Places, Scorer, Truth
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Mask, Samples
from ocbac._model.thresholds import MAX_OBJECTIVES, ROUNDING, RULE_OF_THREE_ROWS
from ocbac._model.tolerance import Tolerance
from ocbac._questions.best import Best
from ocbac._questions.limits import feasible_cells, feasible_legend
from ocbac._questions.lists import DesignList
from ocbac._questions.scoring import feasibility
from ocbac._questions.sheet import Cells, Sheet
from ocbac._text import counted, shown

#: Each member is compared with every design, and all designs may be members.
MOST_DESIGNS = 2000


@dataclass(frozen=True, kw_only=True)
class Pareto(DesignList):
    """`maximize` and `tolerance` are those of the first objective. A known cost is minimised."""

    #: Each simulated objective's name, whether it is maximised, and its tolerance.
    aims: tuple[tuple[str, bool, Tolerance | None], ...]
    name = "pareto"
    comparisons = "duel_pareto"
    has_best = False

    @property
    def pictures(self) -> tuple[str, ...]:
        return "pareto", "means", *(["limits"] if self.constraints else []), "allocation"

    @property
    def objectives(self) -> tuple[Output, ...]:
        return tuple(Output(name, -1.0 if larger else 1.0, None) for name, larger, _ in self.aims)

    @property
    def tolerances(self) -> tuple[Tolerance | None, ...]:
        return tuple(tolerance for _, _, tolerance in self.aims)

    def check(self, k: int) -> None:
        for name, given in (("output", self.output), ("precision", self.precision)):
            if given is not None:
                raise ValueError(f"{name} cannot be used with objectives. Leave one of them out")
        if self.support is not None:
            raise ValueError("support is the range of one output, so it cannot serve objectives")
        count = len(self.aims) + (self.cost is not None)
        if not 2 <= count <= MAX_OBJECTIVES:
            raise ValueError(
                f"objectives, with any cost, must be from 2 to {MAX_OBJECTIVES} in number, not "
                f"{count}. For one, pass output and best"
            )
        if k > MOST_DESIGNS:
            raise ValueError(
                f"objectives can be asked of at most {MOST_DESIGNS:,} designs, not {k:,}"
            )

    def core_settings(self) -> dict[str, ArrayLike]:
        return super().core_settings() | {"cost": self.cost or ()}

    def arguments(self, samples: Samples) -> list[str]:
        parts = [
            f"objectives={ {name: 'max' if larger else 'min' for name, larger, _ in self.aims} }"
        ]
        if self.tolerance:
            parts.append(f"within={ {name: each.argument for name, _, each in self.aims if each} }")
        return parts + Best.arguments(replace(self, tolerance=None), samples)

    def _event(self) -> str:
        return (
            "lists a set that matches every design to within the tolerances, and has no member "
            "that is beaten by them on every objective,"
        )

    def scorer(self, truth: Truth, top: int) -> Scorer:
        scores = [truth.scores(each) for each in self.objectives]
        scores += [] if self.cost is None else [np.array(self.cost)]
        return partial(
            self._covers, np.array(scores), *feasibility(self.constraints, truth, scores[0].size)
        )

    def _covers(
        self, scores: Floats, feasible: Mask, allowed: Mask, places: Places, tolerant: bool
    ) -> Mask:
        """With no tolerance, the members must be the Pareto set of the true means."""
        behind = scores[:, :, None] - scores[:, None, :]  # objective, member, rival
        rounding = ROUNDING * np.abs(scores)[:, None, :]
        near, far = behind <= rounding, behind >= -rounding
        for place, tolerance in enumerate(self.tolerances if tolerant else ()):
            if tolerance:
                near[place] |= tolerance.forgives(behind[place], scores[place])
                far[place] = ~near[place]
        matches = np.asarray(near.all(axis=0))
        beaten = np.asarray(far.all(axis=0)) & ~matches
        members = places > 0
        unfit = beaten[:, feasible].any(axis=1) | ~allowed
        return np.asarray((members @ matches[:, feasible]).all(axis=1) & ~(members @ unfit))

    def analyse(self, record: Record) -> Analysis:
        return Front(record)

    def loss_bound(self, analysis: Analysis) -> "pd.Series[float]":
        proved = analysis.record.proved if analysis.loss_bound < np.inf else np.inf
        return pd.Series(proved, [name for name, _, _ in self.aims], float, "loss_bound")

    def notes(self, analysis: Analysis) -> list[str]:
        samples = analysis.samples
        found = (
            (x.name, moments(replace(samples, values=x.values(samples)))) for x in self.objectives
        )
        return super().notes(analysis) + [
            f"The output {shown(name)} never varied within a design, and showing that it will not "
            f"takes {RULE_OF_THREE_ROWS} replications of each. If it is known in advance, pass it "
            "as cost= instead."
            for name, each in found
            if self.cost is None and each.constant.all() and np.ptp(each.mean)
        ]

    def title(self, sheet: Sheet) -> str:
        aims = [f"{'large' if larger else 'small'} {label_text(x)}" for x, larger, _ in self.aims]
        aims += [] if self.cost is None else [f"small {self._cost_name}"]
        return f"{' against '.join(aims)}{', within limits' if self.constraints else ''}"

    def _figures(self, sheet: Sheet, row: int) -> str:
        figures = [f"{label_text(x)} {sheet.mean_cells(x)[row]}" for x, _, _ in self.aims]
        figures += [f"{x} {each[row]}" for x, each in self._cost_cells(sheet).items()]
        return f"{sheet.name(sheet.shown[row])} ({', '.join(figures)})"

    def _listed(self, sheet: Sheet) -> tuple[str, list[str]]:
        size, so_far = len(sheet.analysis.record.answer), "" if sheet.finished else " so far"
        opening = (
            f"The Pareto set{so_far} has {size:,} of the {counted(sheet.analysis.k, 'design')}"
        )
        if size == 1:
            return opening, [self._figures(sheet, 0)]
        last = self._figures(sheet, min(size, sheet.shown.size) - 1)
        return opening, [f"it runs from {self._figures(sheet, 0)} to {last}"]

    def _promise(self, sheet: Sheet, tolerances: list[str]) -> str:
        each = [
            f"{x} in {label_text(aim[0])}" for x, aim in zip(tolerances, self.aims, strict=True)
        ]
        if not any(sheet.analysis.record.proved):
            return "that is the true set"
        cheap = "" if self.cost is None else f" at no more {self._cost_name}"
        on_all = {1: "", 2: " on both"}.get(len(each), " on all")
        return (
            f"every design is matched by a member to within {in_words(each, len(each))}{cheap}, "
            f"and no member is beaten by that much{on_all}{cheap}"
        )

    @property
    def _cost_name(self) -> str:
        return "known cost" if any(name == "cost" for name, _, _ in self.aims) else "cost"

    @property
    def known(self) -> dict[str, Floats]:
        """The objectives that are not simulated."""
        return {} if self.cost is None else {self._cost_name: np.array(self.cost)}

    def _cost_cells(self, sheet: Sheet) -> Cells:
        return {x: [f"{y:.12g}" for y in each[sheet.shown]] for x, each in self.known.items()}

    def table(self, sheet: Sheet) -> Cells:
        members = np.isin(sheet.shown, sheet.analysis.record.answer)
        cells = {"Pareto": ["yes" if each else "no" for each in members]} | self._cost_cells(sheet)
        return cells | sheet.output_cells() | (feasible_cells(sheet) if self.constraints else {})

    def legend(self, sheet: Sheet, cells: Cells) -> str:
        rival = "feasible design" if self.constraints else "design"
        legend = f"Pareto is yes if no {rival} has means as good on all, and better on one."
        return f"{legend} {feasible_legend(sheet)}" if self.constraints else legend

    def details(self, analysis: Analysis, shown: Counts) -> tuple[Cells, str]:
        cells = super().details(analysis, shown)[0]
        legend = f"These are the plain figures of {label_text(self.aims[0][0])}."
        return {each: cells[each] for each in ("mean", "std")}, legend
