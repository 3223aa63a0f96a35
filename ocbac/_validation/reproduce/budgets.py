"""P{CS} against a fixed budget: the 1999 paper's experiments and the 2006 paper's examples."""

import math
from collections.abc import Iterator

import numpy as np

from ocbac import problems
from ocbac._constants.values import rinott_h
from ocbac._validation.findings import (
    Curves,
    Estimate,
    Figure,
    Finding,
    Grid,
    at_least,
    at_most,
    within,
)
from ocbac._validation.runner import Runner

MEANS = np.arange(1, 11)
#: OCBA in Experiment 1, by budget. The paper's curves were not available.
INDEPENDENT_OCBA = {300: 0.838, 700: 0.962, 1100: 0.987}
EXAMPLE_1 = {"sapi": 0.720, "dapi": 0.964, "equal": 0.640, "socba": 0.828}


def _rinott_curve(
    runner: Runner, problem: problems.Problem, budgets: list[int], studies: int
) -> dict[float, Estimate]:
    """Rinott's procedure has no budget, so delta is set to spend about that much on average."""
    truth = problem._truth()
    assert truth is not None
    total_at_unit_delta = rinott_h(MEANS.size, 10, 0.9) ** 2 * np.square(truth[1]).sum()
    curve = {}
    for budget in budgets:
        # Rounding up adds half a replication a design.
        delta = math.sqrt(total_at_unit_delta / (budget - MEANS.size / 2))
        cell = runner.cell(problem, "rinott", studies, n0=10, pstar=0.9, delta=delta)
        curve[float(budget)] = cell.pcs
    return curve


def paper_1999(runner: Runner) -> Iterator[Finding]:
    studies, claims, values = runner.studies(10_000, 400), [], []
    experiments = [
        ("normal", problems.normal(MEANS, 6), 1),
        ("uniform", problems.uniform(MEANS - 10.5, MEANS + 10.5), 1),
        ("twice the variance", problems.normal(MEANS, 6 * math.sqrt(2)), 2),
    ]
    for number, (name, problem, scale) in enumerate(experiments, 1):
        budgets = [scale * budget for budget in (300, 700, 1100, 1500, 2500, 3900)]
        pcs = runner.pcs_curves(problem, ["ocba99", "ocba", "equal"], budgets, studies)
        pcs["rinott"] = _rinott_curve(runner, problem, budgets, studies)
        yield Curves(f"Experiment {number}: {name}", "budget", "P{CS}", pcs)

        for first, second, tolerance in (
            ("ocba99", "equal", at_least(0)),
            ("ocba99", "rinott", at_least(0)),
            ("rinott", "equal", at_most(0.01)),
        ):
            for budget in budgets:
                lead = pcs[first][budget] - pcs[second][budget]
                column = f"exp. {number}, T={budget}"
                claims.append(Figure(f"{first} - {second}", column, lead, tolerance))
        if number == 1:
            values = [
                Figure(f"ocba, T={T}", "", pcs["ocba"][T], within(0.015, p), p, "independent")
                for T, p in INDEPENDENT_OCBA.items()
            ]
            equal = pcs["equal"][3900]
            values.append(Figure("equal, T=3900", "", equal, within(0.003, 0.99), 0.99, "exact"))
    yield Grid("Experiment 1: P{CS}", values)
    yield Grid("Leads in P{CS}: OCBA is ahead, and Rinott gains little", claims, long=True)


def paper_2006(runner: Runner) -> Iterator[Finding]:
    studies, rules = runner.studies(1_000_000, 3000), ["dapi", "socba", "sapi", "equal"]
    pcs = runner.pcs_curves(problems.normal([0, 0.4, 0.4], [0, 3, 3]), rules, [121], studies)
    yield Grid(
        "Example 1: P{CS} at T=121",
        [Figure(rule, "", pcs[rule][121], within(0.012, p), p) for rule, p in EXAMPLE_1.items()],
    )

    five = problems.normal([0, 0.4, 0.4, 1, 2], [0, 1.5, 3, 3, 3])
    half_width, budgets = 6 * math.sqrt(3), (100, 200, 350, 500)
    # The paper's million would take 20 more minutes, and it prints no value to set beside ours.
    fewer = runner.studies(100_000, 3000)
    examples = [
        ("a constant best", five, (50, 70, 100, 150), studies),
        ("normal", problems.normal(MEANS, 6), budgets, fewer),
        ("uniform", problems.uniform(MEANS - half_width, MEANS + half_width), budgets, fewer),
    ]
    claims = []
    for number, (name, problem, points, count) in enumerate(examples, 2):
        pcs = runner.pcs_curves(problem, rules, points, count)
        yield Curves(f"Example {number}: {name}", "budget", "P{CS}", pcs)
        first, *later = points
        # At the first budget all but SAPI have only their first stage.
        dapi_leads = [pcs["dapi"][T] - pcs[rule][T] for T in later for rule in rules[1:]]
        overtaking = {T: pcs["socba"][T] - pcs["sapi"][T] for T in (first, later[-1])}
        column = f"ex. {number}"
        claims += [
            Figure("dapi's least lead", column, min(dapi_leads, key=_value), at_least(0)),
            Figure("socba - sapi, first T", column, overtaking[first], at_most(0)),
            Figure("socba - sapi, last T", column, overtaking[later[-1]], at_least(0)),
        ]
    yield Grid("Leads in P{CS}: DAPI is on top, and SOCBA overtakes SAPI", claims)


def _value(estimate: Estimate) -> float:
    return estimate.value
