"""`evaluate`."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any, Literal, Never

import pandas as pd

from ocbac._api.scoring import Average, Truth
from ocbac._api.studies import run_studies
from ocbac._checks import refuse_keywords, whole_number
from ocbac._core._streams import Streams
from ocbac._engine.arguments import Arguments, for_search, for_simulator
from ocbac._engine.errors import naming_violations
from ocbac._engine.problem import Problem
from ocbac._model.goals import Constraint, Goal
from ocbac._model.method import Method
from ocbac._model.seeds import Seed, root_seed
from ocbac._progress import progress_bar, progress_wanted
from ocbac._questions.asking import Amount, Cost, Within
from ocbac._search.choice import searches


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """How a method fared over many independent studies. Each ``_se`` is a standard error.

    Attributes
    ----------
    pcs : float
        The share of studies that selected the best design, or met the goal. A `baseline` that
        ties for best must be kept. With `constraints`, the pick must not be beyond a limit by its
        tolerance, nor worse than any design that is within every limit by its tolerance; if there
        is no such design, picking none is right too. With `top` the order must be right, and
        with `objectives` the whole Pareto set.
    pgs : float
        The share that did so or missed by less than the tolerance. NaN without the true means.
    mean_replications, mean_stages : float
        The raw outputs and the rounds of a study, the first stage included.
    mean_allocation : Series
        The raw outputs by design.
    mean_loss : float or None
        For a search with no `constraints`: how far its pick's mean is from the best of the whole
        grid, by which `pcs` and `pgs` judge it too.
    unfinished : int
        The studies that the budget or the default cap cut short. Their leader is judged.
    method, macroreps, seed
        The method's name, the number of studies, and the `rng` that repeats them.
    """

    method: str
    macroreps: int
    seed: int
    unfinished: int
    pcs: float
    pcs_se: float
    pgs: float
    pgs_se: float
    mean_replications: float
    mean_replications_se: float
    mean_stages: float
    mean_stages_se: float
    mean_allocation: "pd.Series[float]"
    mean_allocation_se: "pd.Series[float]"
    mean_loss: float | None = None
    mean_loss_se: float | None = None

    def __repr__(self) -> str:
        rows = [("correct selections", f"{self.pcs:.4f}", f"{self.pcs_se:.4f}")]
        if self.pgs > self.pcs:
            rows.append(("within tolerance", f"{self.pgs:.4f}", f"{self.pgs_se:.4f}"))
        if self.mean_loss is not None:
            rows.append(("loss", f"{self.mean_loss:.4g}", f"{self.mean_loss_se:.2g}"))
        rows += [
            ("replications", f"{self.mean_replications:,.1f}", f"{self.mean_replications_se:,.1f}"),
            ("stages", f"{self.mean_stages:,.1f}", f"{self.mean_stages_se:,.1f}"),
        ]
        cut_short = f", {self.unfinished:,} unfinished" if self.unfinished else ""
        title = f"{self.method}: means of {self.macroreps:,} studies{cut_short} (rng={self.seed})"
        lines = [f"  {name:<18}{mean:>12}  (standard error {se})" for name, mean, se in rows]
        return "\n".join([title, *lines])


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must come from ocbac.problems, not be a {type(problem).__name__}. Wrap a "
            "function with problems.from_simulator, or finished data with problems.resample"
        )


def evaluate(
    problem: Problem,
    method: str | Method = "auto",
    *,
    macroreps: int = 1000,
    rng: Seed = None,
    workers: int | None = 1,
    best: Literal["min", "max"] | None = None,
    pstar: float | None = None,
    within: Within | None = None,
    delta: float | None = None,
    budget: int | None = None,
    n0: int | None = None,
    step: int | None = None,
    crn: bool | None = None,
    batch: int = 1,
    goal: Goal | None = None,
    output: str | None = None,
    constraints: Iterable[Constraint] | None = None,
    cost: Cost | None = None,
    baseline: Any = None,
    top: int | None = None,
    objectives: Mapping[str, Literal["min", "max"]] | None = None,
    precision: Amount | None = None,
    progress: bool | None = None,
    **unknown: Never,
) -> Evaluation:
    """Run a method many times on a problem, to see how often it is right and what it costs.

    Parameters
    ----------
    problem : Problem
        From `ocbac.problems`.
    macroreps : int
        The number of independent studies. The first is ``select_best(problem, rng=rng)``.
    workers : int
        Threads for a compiled problem, processes for a Python one. The result does not
        depend on it.
    best : {"min", "max"}, optional
        By default the problem's own direction.
    method, rng, pstar, within, delta, precision, budget, n0, step, crn, batch, goal, progress
        As for `select_best`.
    output, constraints, cost, baseline, top, objectives
        The same. The problem must know the means of the outputs that they name.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal(range(10), 6)
    >>> found = ocbac.evaluate(problem, "ocba", budget=700, macroreps=2000, rng=1)
    >>> abs(found.pcs - 0.96) < 4 * found.pcs_se, found.mean_replications
    (True, 700.0)
    """
    refuse_keywords("evaluate", unknown)
    check_problem(problem)
    if best is None:
        best = problem.best if objectives is None else "min"
    problem, arguments = problem._answering(Arguments.among(locals()))
    search = arguments if searches(arguments, problem) else None
    settings = (for_search if search else for_simulator)(arguments, problem)
    macroreps = whole_number("macroreps", macroreps, 1)
    workers = whole_number("workers", 1 if workers is None else workers, 1, 1024)
    seed, truth, unfinished = root_seed(rng), Truth(problem, settings.maximize), 0
    is_right = truth.scorer(settings)
    averages: dict[str, Average] = defaultdict(Average)

    with ExitStack() as stack:
        stack.enter_context(naming_violations(problem.designs, Streams(seed, settings.crn)))
        bar = None
        if progress_wanted(progress):
            bar = stack.enter_context(progress_bar(progress, macroreps, " studies"))
        blocks = run_studies(problem, settings, seed, macroreps, workers, search)
        for block in stack.enter_context(closing(blocks)):
            averages["pcs"].add(is_right(block.places, False))
            averages["pgs"].add(is_right(block.places, True))
            averages["mean_replications"].add(block.counts.sum(axis=1))
            averages["mean_stages"].add(block.stages)
            averages["mean_allocation"].add(block.counts)
            if search and (losses := truth.losses(settings, block.places)) is not None:
                averages["mean_loss"].add(losses)
            unfinished += int((~block.finished).sum())
            if bar is not None:
                bar.update(block.stages.size)

    figures: dict[str, Any] = {}
    index = problem._index()
    for name, average in averages.items():
        for key, value in zip((name, f"{name}_se"), average.estimate(), strict=True):
            figures[key] = pd.Series(value, index) if value.ndim else float(value)
    if not truth.knows_means:
        figures["pgs"] = figures["pgs_se"] = float("nan")
    if unfinished and settings.budget is None:
        warnings.warn(
            f"{unfinished:,} of {macroreps:,} studies ended unfinished, with a default cap of "
            f"{settings.limit:,} replications; pass a budget to set your own",
            stacklevel=2,
        )
    return Evaluation(settings.method.name, macroreps, seed, unfinished, **figures)
