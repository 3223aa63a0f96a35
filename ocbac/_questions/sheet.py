"""The findings as text. The sentence quotes the table's own cells."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._inference.estimates import Estimates
from ocbac._inference.findings import Findings
from ocbac._model.figures import MISSING, Scale
from ocbac._model.labels import label_text, name, names
from ocbac._model.samples import Floats

#: A table's columns by heading, with a cell for each design that is shown.
Cells = dict[str, list[str]]
#: A table of more rows than the first is cut to the second.
MOST_ROWS, SHORTENED_ROWS = 25, 10
MOST_OUTPUTS = 4
#: The headings of the table's own columns, which an output's may not be mistaken for.
_OWN = ("n", "gap", "gain", "lower", "upper", "feasible", "needed", "P(best)", "place", "Pareto")


class Sheet(Findings):
    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        rows = max(SHORTENED_ROWS, min(len(analysis.record.selected) + 2, MOST_ROWS))
        #: The designs in the table, the choice first.
        self.shown = self.whole.leading(analysis.k if analysis.k <= MOST_ROWS else rows)
        self.finished = analysis.record.ending.finished
        response, names = self.samples.response, [each for each, _ in self.samples.outputs]
        own = [None if each.name == response else each.name for each in self.question.outputs]
        #: The outputs that get a column: the question's own, and others while there is room.
        self.own = [*dict.fromkeys(own)]
        self.others = [each for each in names if each != response and each not in own]
        self.room = max(MOST_OUTPUTS - len(self.own), 0)
        self._estimates: dict[str | None, Estimates] = {}

    def name(self, design: int) -> str:
        return name(self.samples, design)

    def names(self, designs: Iterable[int]) -> str:
        return names(self.samples, np.fromiter(designs, np.int64))

    def means(self, output: str | None = None) -> Estimates:
        """Of the designs that are shown. None stands for the first objective."""
        if output not in self._estimates:
            self._estimates[output] = self.estimates(self.shown, output)
        return self._estimates[output]

    def heading(self, output: str | None) -> str:
        text = label_text(self.samples.response or "mean" if output is None else output)
        taken = text in _OWN or (text == "cost" and self.question.cost is not None)
        return f"mean {text}" if taken else text

    def _resolution(self, output: str | None) -> float:
        """The size that figures must show two digits of."""
        found = self.means(output)
        half = np.where(np.isfinite(found.half_width), found.half_width, 2 * found.se)
        sizes = [*half[:1], *(2 * half)]
        if output is None and self.question.tolerance is not None:
            sizes.append(self.question.tolerance.around(found.mean[0]))
        sizes += [2 * x.tolerance for x in self.question.constraints if x.output == output]
        least = min((size for size in sizes if size > 0), default=np.inf)
        gaps = np.abs(found.mean - found.mean[0])
        # Constants have no noise, but must not look alike.
        return float(least if least < np.inf else 10 * gaps[gaps > 0].min(initial=np.inf))

    def mean_cells(self, output: str | None = None) -> list[str]:
        output = None if output == self.samples.response else output
        mean, _, half, _ = self.means(output)
        scale, widths = Scale(mean, 2, 13, self._resolution(output)), Scale(half, 2, 2, 0)
        spread = scale if scale.fixed else widths
        return [
            f"{scale(centre)} ± {spread(reach)}" if 0 < reach < np.inf else scale(centre)
            for centre, reach in zip(mean.tolist(), half.tolist(), strict=True)
        ]

    def output_cells(self) -> Cells:
        outputs = [*self.own, *self.others[: self.room]]
        cells: Cells = {}
        for each in outputs:
            # Long names may have been shortened alike.
            heading = self.heading(each)
            cells[f"{heading} ({len(cells) + 1})" if heading in cells else heading] = (
                self.mean_cells(each)
            )
        return cells

    @cached_property
    def gaps(self) -> Floats:
        """Three rows: how far each is behind the choice, and its limits."""
        mean = self.means().mean
        gap = np.where(self.whole.tied[self.shown], 0, self.settings.sign * (mean - mean[0]))
        return self.around(gap, self.behind(self.shown))

    @cached_property
    def has_few_rows(self) -> bool:
        return self.few_rows_widen(self.shown)

    @staticmethod
    def around(centre: Floats, limits: Floats) -> Floats:
        """Limits rest on the rows that a pair shares, and may miss an estimate that uses more."""
        return np.array([centre, np.minimum(limits[0], centre), np.maximum(limits[1], centre)])

    @cached_property
    def scale(self) -> Scale:
        """For differences in the objective."""
        return Scale(self.gaps.ravel(), 2, 6, self._resolution(None))

    def difference_cells(self, heading: str, rows: Floats, reference: int) -> Cells:
        """From three rows, as `gaps` has. Limits are rounded outward."""
        others = self.shown != reference
        cells = {heading: [self.scale(each) for each in rows[0]]}
        if np.isfinite(rows[1:, others]).any():
            for side, direction, limits in (("lower", -1, rows[1]), ("upper", 1, rows[2])):
                cells[side] = [
                    self.scale(limit, direction) if other else MISSING
                    for limit, other in zip(limits, others, strict=True)
                ]
        return cells

    def mean_name(self, output: str | None = None) -> str:
        what = self.samples.response if output is None else output
        return "mean" if what in (None, "mean") else f"mean {label_text(what)}"

    def mean_clause(self, output: str | None = None, row: int = 0) -> str:
        """As in "mean wait is 3.1 ± 0.2"."""
        return f"{self.mean_name(output)} is {self.mean_cells(output)[row]}"
