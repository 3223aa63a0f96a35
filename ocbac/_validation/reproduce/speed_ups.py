"""Example 1 of the 1996 paper: what greedy allocation saves on the ten-node network."""

from collections.abc import Iterator

from ocbac import methods, problems
from ocbac._model.goals import AmongTop, Goal, WithinFraction
from ocbac._validation.findings import Curves, Estimate, Figure, Finding, Grid, keeps_promise
from ocbac._validation.runner import Runner

LEVELS = (0.5, 0.6, 0.7, 0.8)
#: Tables 1 and 2. The third speed-up of ACP1 and the last of ACP2 are worked out from the costs.
GOALS: dict[str, tuple[Goal, tuple[float, ...]]] = {
    "ACP1": (AmongTop(observed=3, true=3), (6.12, 6.64, 9.78, 11.35)),
    "ACP2": (WithinFraction(0.996), (6.15, 7.16, 8.32, 9.98)),
}


def network(runner: Runner) -> Iterator[Finding]:
    problem, studies = problems.network(), runner.studies(50, 4)
    rules = {"equal": (methods.Equal(), len(problem.designs)), "greedy": (methods.Greedy(25), 125)}
    speed_ups, shares = [], []
    costs: dict[str, dict[float, Estimate]] = {}
    for name, (goal, printed) in GOALS.items():
        for pstar, speed_up in zip(LEVELS[:1] if runner.quick else LEVELS, printed, strict=False):
            column = f"P*={pstar}"
            for rule, (method, step) in rules.items():
                cell = runner.cell(
                    problem, method, studies, n0=5, step=step, goal=goal, pstar=pstar
                )
                costs.setdefault(f"{name}, {rule}", {})[pstar] = cell.cost
                shares.append(Figure(f"{name}, {rule}", column, cell.pcs, keeps_promise(pstar)))
            ratio = costs[f"{name}, equal"][pstar] / costs[f"{name}, greedy"][pstar]
            speed_ups.append(Figure(name, column, ratio, reference=speed_up))
    yield Grid("Tables 1 and 2: equal allocation's replications / greedy's", speed_ups)
    yield Grid("The share of studies that met the goal", shares, long=True)
    yield Curves("The cost", "P*", "replications", costs, "y", drawn=False)
