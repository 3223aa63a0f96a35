"""Run the experiments' studies, at full size or a fraction of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocbac._api.compare import compare
from ocbac._api.evaluate import evaluate
from ocbac._api.select import select_best
from ocbac._engine.problem import Problem
from ocbac._model.method import Method
from ocbac._validation.findings import Estimate, Finding

#: Any cell can be repeated by itself, as ``evaluate(..., rng=1)``.
SEED = 1
#: A budget that no study reaches, in place of the default cap.
UNLIMITED = 10**12


class Cell(NamedTuple):
    pcs: Estimate
    cost: Estimate
    stages: Estimate
    allocation: list[Estimate]
    #: The share of picks that missed by less than delta.
    pgs: Estimate


def proportion(share: float, studies: int) -> Estimate:
    """Agresti and Coull's standard error, which is not 0 when a few studies are all correct."""
    padded = (share * studies + 2) / (studies + 4)
    return Estimate(share, math.sqrt(padded * (1 - padded) / (studies + 4)), studies)


def share_of_subsets_with_best(problem: Problem, n: int, pstar: float, studies: int) -> float:
    """`evaluate` does not serve, since `subset` takes finished data."""
    tables = problem.sample(n * studies, rng=SEED).to_numpy().reshape(studies, n, -1)
    best = problem._scores(maximize=False).argmin()
    subsets = (select_best(table, "subset", pstar=pstar).subset for table in tables)
    return sum(best in subset for subset in subsets) / studies


@dataclass(frozen=True)
class Runner:
    quick: bool = False
    workers: int = 1

    def studies(self, full: int, quick: int) -> int:
        return quick if self.quick else full

    def cell(self, problem: Problem, method: str | Method, studies: int, **arguments: Any) -> Cell:
        """Without a budget, the method runs to its own end."""
        arguments.setdefault("budget", UNLIMITED)
        arguments |= {"macroreps": studies, "rng": SEED, "workers": self.workers}
        found = evaluate(problem, method, **arguments)
        shares = zip(found.mean_allocation, found.mean_allocation_se, strict=True)
        return Cell(
            proportion(found.pcs, studies),
            Estimate(found.mean_replications, found.mean_replications_se, studies),
            Estimate(found.mean_stages, found.mean_stages_se, studies),
            [Estimate(mean, se, studies) for mean, se in shares],
            proportion(found.pgs, studies),
        )

    def each(self, study: Callable[[int], tuple[bool, ...]], studies: int) -> NDArray[np.bool_]:
        """A row a study, for what `evaluate` cannot judge. These run in Python, so on processes."""
        if self.quick or self.workers == 1:
            return np.array(list(map(study, range(studies))))
        from loky import get_reusable_executor

        processes = get_reusable_executor(self.workers)
        return np.array(list(processes.map(study, range(studies), chunksize=50)))

    def pcs_curves(
        self, problem: Problem, methods: Sequence[str], budgets: Sequence[int], studies: int
    ) -> dict[str, dict[float, Estimate]]:
        """Each method's P{CS} by budget."""
        curves = {}
        for method in methods:
            # Equal allocation ends the same in one round as in many.
            step = {"step": max(budgets)} if method == "equal" else {}
            arguments: dict[str, Any] = {"macroreps": studies, "workers": self.workers, **step}
            frame = compare(problem, [method], budget=budgets, rng=SEED, **arguments)
            points = zip(budgets, frame["pcs"], strict=True)
            curves[method] = {float(budget): proportion(pcs, studies) for budget, pcs in points}
        return curves


class Part(NamedTuple):
    title: str
    run: Callable[[Runner], Iterator[Finding]]
