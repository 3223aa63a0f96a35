"""Kim and Nelson's (2001) grid. Its tables were not available, so the checks are its claims."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ocbac import problems
from ocbac._validation.findings import (
    Curves,
    Estimate,
    Figure,
    Finding,
    Grid,
    about_one,
    at_least,
    at_most,
    within_percent,
)
from ocbac._validation.runner import Cell, Runner

RAW_FIRST_STAGE = 24
#: The standard error of the best design's first-stage mean.
DELTA = 1 / math.sqrt(RAW_FIRST_STAGE)
PROCEDURES = ("kn", "nsgs", "rinott")
BATCHES = (1, 2, 3)
CORRELATIONS = (0.02, 0.25, 0.5, 0.75)
#: With rising variances a study this large takes up to 20 million observations.
HUGE = 500


class Layout(NamedTuple):
    means: str
    variances: str

    def __str__(self) -> str:
        return f"{self.means}, {self.variances}"

    def problem(self, k: int, spacing: float, rho: float) -> problems.Problem:
        """Variances follow the spaced means, even in slippage. The best design's is 1."""
        spaced = spacing * DELTA * np.arange(k)
        power = {"equal": 0, "rising": 1, "falling": -1}[self.variances]
        means = spaced if self.means == "spaced" else DELTA * (spaced > 0)
        return problems.normal(means, (1 + spaced) ** (power / 2), rho)


LAYOUTS = [
    Layout(*pair) for pair in product(("slippage", "spaced"), ("equal", "rising", "falling"))
]
#: Unbatched totals with equal variances, at k = 10 and 100.
INDEPENDENT = {
    ("kn", "slippage"): (1723, 24_000),
    ("kn", "spaced"): (752, 3500),
    ("rinott", "slippage"): (3506, 61_933),
}

Study = Callable[..., Cell]


def _study(runner: Runner) -> Study:
    @cache
    def once(layout: Layout, method: str, k: int, batch: int, rho: float, spacing: float) -> Cell:
        studies = runner.studies(500, 40 if k < 100 else 8)
        unscreened = layout.means == "slippage" or method == "rinott"
        if k == HUGE and layout.variances == "rising" and unscreened:
            studies = 10
        arguments = {"n0": RAW_FIRST_STAGE // batch, "batch": batch, "crn": rho > 0}
        problem = layout.problem(k, spacing, rho)
        return runner.cell(problem, method, studies, pstar=0.95, delta=DELTA, **arguments)

    def study(
        layout: Layout, method: str, k: int, batch: int = 1, rho: float = 0, spacing: float = 1
    ) -> Cell:
        return once(layout, method, k, batch, rho, spacing)

    return study


def _sizes(study: Study, sizes: list[int]) -> Iterator[Finding]:
    ratios = []
    for layout in LAYOUTS:
        costs = {
            name: {float(k): study(layout, name, k).cost for k in sizes} for name in PROCEDURES
        }
        yield Curves(f"{layout} variances".capitalize(), "designs", "observations", costs, "xy")
        for rival, k in product(PROCEDURES[1:], sizes):
            ratio = costs["kn"][k] / costs[rival][k]
            ratios.append(Figure(f"kn / {rival}", f"{layout}, k={k}", ratio, at_most(1)))
    halved = [figure.ours.value < 0.5 for figure in ratios]
    share = Estimate(sum(halved) / len(halved), 0, min(figure.ours.studies for figure in ratios))
    ratios.append(Figure("share of those ratios under 0.5", "", share))
    yield Grid("KN needs fewer observations, often under half", ratios, long=True)

    figures = []
    for (method, means), totals in INDEPENDENT.items():
        for k, total in zip((10, 100), totals, strict=True):
            cost, row = study(Layout(means, "equal"), method, k).cost, f"{method}, {means}"
            tolerance = within_percent(5, total)
            figures.append(Figure(row, f"k={k}", cost, tolerance, total, "independent"))
    yield Grid("Total observations with equal variances", figures)


def _trends(study: Study, k: int) -> Iterator[Finding]:
    def listed(who: str, x: str, y: str, series: dict[str, dict[float, Estimate]]) -> Curves:
        return Curves(f"{who} by {x}, k={k}", x, y, series, drawn=False)

    by_batch: dict[str, dict[float, Estimate]] = {}
    stages, by_rho, by_spacing, figures = {}, {}, {}, []
    for layout in LAYOUTS:
        name, kn = str(layout), partial(study, layout, "kn", k)
        for method in PROCEDURES:
            totals = {float(b): study(layout, method, k, batch=b).cost for b in BATCHES}
            by_batch[f"{method}, {layout}"] = totals
            for small, large in pairwise(totals):
                column, rise = f"{layout}, {large:g} / {small:g}", totals[large] / totals[small]
                figures.append(Figure(f"{method} by batch", column, rise, at_least(1)))
        stages[name] = {float(b): kn(batch=b).stages for b in BATCHES}
        by_spacing[name] = {spacing: kn(spacing=spacing).cost for spacing in (1 / 3, 1, 2)}
        by_rho[name] = totals = {rho: kn(rho=rho).cost for rho in (0, *CORRELATIONS)}
        for low, high in pairwise(CORRELATIONS):
            column = f"{layout}, {high} / {low}"
            figures.append(Figure("kn by rho", column, totals[high] / totals[low], at_most(1)))
        alike = about_one(0.03)
        figures.append(Figure("kn, rho=0.02 / 0", str(layout), totals[0.02] / totals[0], alike))

    yield listed("All three", "batch", "observations", by_batch)
    yield listed("KN", "batch", "stages", stages)
    yield listed("KN", "rho", "observations", by_rho)
    yield listed("KN", "spacing / delta", "observations", by_spacing)
    yield Grid(f"Ratios of totals at k={k}: up with batch, down with rho", figures, long=True)


def paper_2001(runner: Runner) -> Iterator[Finding]:
    study = _study(runner)
    yield from _sizes(study, [2, 10, 100] if runner.quick else [2, 5, 10, 25, 100, HUGE])
    yield from _trends(study, 10)
