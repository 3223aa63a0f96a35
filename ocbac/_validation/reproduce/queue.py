"""The single-server queue: Example 2 of the 1996 paper, and the whole 1997 paper."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, Literal, NamedTuple

from ocbac import methods, problems
from ocbac._validation.findings import (
    Curves,
    Figure,
    Finding,
    Grid,
    Tolerance,
    about_one,
    at_least,
    at_most,
    at_most_percent_more,
    within_percent,
)
from ocbac._validation.runner import Cell, Runner

DELTA = 0.059
LEVELS = (0.6, 0.8, 0.9, 0.95)


class Row(NamedTuple):
    """A row of a paper's table. The figures are by P*."""

    label: str
    method: str | methods.Method
    arguments: dict[str, Any]
    tolerance: Callable[[float], Tolerance]
    totals: dict[float, float]
    pcs: tuple[float, ...] = ()
    source: Literal["paper", "independent"] = "paper"


def _rule(
    label: str, method: str | methods.Method, totals: list[float], pcs: tuple[float, ...] = ()
) -> Row:
    by_level = dict(zip(LEVELS, totals, strict=False))
    arguments = {"n0": 10, "step": 12}
    return Row(label, method, arguments, partial(at_most_percent_more, 10), by_level, pcs)


def _two_stage(method: str, n0: int, totals: list[float], pcs: tuple[float, ...]) -> Row:
    by_level = dict(zip(LEVELS[2:], totals, strict=True))
    arguments = {"n0": n0, "delta": DELTA}
    return Row(f"{method}, n0={n0}", method, arguments, partial(within_percent, 3), by_level, pcs)


ROWS_1996 = [
    _rule("equal, step=120", "equal", [327.1, 796.4, 1458])._replace(
        arguments={"n0": 10, "step": 120}, tolerance=partial(within_percent, 10)
    ),
    _rule("greedy, spread=1", methods.Greedy(1), [176.6, 324.6, 509.6]),
    _rule("greedy, spread=2", methods.Greedy(2), [170.0, 322.5, 511.9]),
    _rule("greedy, spread=4", methods.Greedy(4), [172.4, 350.0, 608.4]),
    _rule("chernoff", "chernoff", [162.2, 307.7, 498.6]),
]
ROWS_1997 = [
    _rule("chernoff", "chernoff", [190.15, 352.73, 541.37, 764.58], (0.722, 0.89, 0.962, 0.982)),
    _rule("gradient", "gradient", [196.47, 344.31, 523.64, 735.43], (0.722, 0.866, 0.963, 0.981)),
    _rule("gradient, n0=20", "gradient", [], (0.974, 0.989))._replace(
        arguments={"n0": 20, "step": 12}, totals={0.9: 557.64, 0.95: 738.6}
    ),
    _two_stage("rinott", 10, [9479.37, 12646.2], (0.986, 0.995)),
    _two_stage("dudewicz_dalal", 10, [8059.97, 11023.2], (0.984, 0.995)),
    _two_stage("rinott", 20, [7978.62, 10150.56], (0.99, 0.995)),
    _two_stage("dudewicz_dalal", 20, [6832.02, 9152.33], (0.975, 0.989)),
    Row(
        "kn, crn=False, n0=20",
        "kn",
        {"n0": 20, "delta": DELTA, "crn": False},
        partial(within_percent, 5),
        {0.9: 1156, 0.95: 1440},
        source="independent",
    ),
]
#: Tables 3 and 4 of the 1997 paper: by rival and n0, at P* = 0.9 and 0.95.
SPEED_UPS = {
    ("rinott", 10): (18.1, 16.5),
    ("dudewicz_dalal", 10): (15.39, 14.6),
    ("rinott", 20): (14.31, 13.74),
    ("dudewicz_dalal", 20): (12.25, 12.48),
}

Study = Callable[..., Cell]


def _study(runner: Runner) -> Study:
    """Runs (method, **arguments) on the queue, once however many tables want the cell."""
    studies = runner.studies(10_000, 300)

    @cache
    def once(method: str | methods.Method, arguments: frozenset[tuple[str, Any]]) -> Cell:
        return runner.cell(problems.queue(), method, studies, **dict(arguments))

    return lambda method, **arguments: once(method, frozenset(arguments.items()))


def _tables(study: Study, rows: list[Row], name: str) -> Iterator[Grid]:
    totals, shares = [], []
    for row in rows:
        printed_pcs = dict(zip(row.totals, row.pcs, strict=False))
        for pstar, total in row.totals.items():
            cell = study(row.method, pstar=pstar, **row.arguments)
            place = row.label, f"P*={pstar}"
            totals.append(Figure(*place, cell.cost, row.tolerance(total), total, row.source))
            reaches_pstar = Tolerance(">= P*", low=pstar)
            shares.append(Figure(*place, cell.pcs, reaches_pstar, printed_pcs.get(pstar)))
    yield Grid(f"{name}: mean total replications", totals)
    yield Grid(f"{name}: observed P{{CS}}", shares, beside=True)


def paper_1996(runner: Runner) -> Iterator[Finding]:
    yield from _tables(_study(runner), ROWS_1996, "Table 3")


def _headline(study: Study) -> Grid:
    figures = []
    for (rival, n0), printed in SPEED_UPS.items():
        for pstar, speed_up in zip(LEVELS[2:], printed, strict=True):
            theirs = study(rival, pstar=pstar, n0=n0, delta=DELTA).cost
            ratio = theirs / study("gradient", pstar=pstar, n0=n0, step=12).cost
            tenfold = Tolerance(">= 10", low=10)
            figures.append(Figure(f"{rival}, n0={n0}", f"P*={pstar}", ratio, tenfold, speed_up))
    return Grid("The headline: two-stage replications / gradient's", figures)


def _sweeps(study: Study) -> Iterator[Finding]:
    gradient = partial(study, "gradient", n0=10, step=12)
    sizes, steps = (5, 10, 20, 30, 40), (4, 12, 20, 30, 60, 120)
    by_n0 = {f"P*={p}": {float(n0): gradient(pstar=p, n0=n0).cost for n0 in sizes} for p in LEVELS}
    yield Curves("Figure 1: gradient by first stage", "n0", "replications", by_n0)

    cells = {float(step): gradient(pstar=0.8, step=step) for step in steps}
    totals = {step: cell.cost for step, cell in cells.items()}
    rounds = {step: cell.stages for step, cell in cells.items()}
    by_step = {"replications": totals, "rounds": rounds}
    yield Curves("Figure 2: gradient by step, P*=0.8", "step", "mean count", by_step)

    ours = gradient(pstar=0.9).allocation
    theirs = study("rinott", pstar=0.9, n0=10, delta=DELTA).allocation
    by_design = {
        name: {float(design): share for design, share in enumerate(shares, 1)}
        for name, shares in (("gradient", ours), ("rinott", theirs))
    }
    yield Curves("Figures 3 and 4: allocation, P*=0.9", "design", "replications", by_design, "y")

    claims = [
        ("total, n0=20 / 10, P*=0.95", by_n0["P*=0.95"][20] / by_n0["P*=0.95"][10], about_one(0.1)),
        ("total, n0=40 / 10, P*=0.6", by_n0["P*=0.6"][40] / by_n0["P*=0.6"][10], at_least(1)),
        ("total, step=120 / 12", totals[120] / totals[12], at_least(1)),
        ("rounds, step=120 / 12", rounds[120] / rounds[12], at_most(1)),
        ("gradient, design 1 / 10", ours[0] / ours[9], at_least(1)),
        ("rinott, design 1 / 10", theirs[0] / theirs[9], at_most(1)),
    ]
    figures = [Figure(label, "", ratio, tolerance) for label, ratio, tolerance in claims]
    yield Grid("What the text says of Figures 1 to 4", figures)


def paper_1997(runner: Runner) -> Iterator[Finding]:
    study = _study(runner)
    yield from _tables(study, ROWS_1997, "Tables 1 to 4")
    yield _headline(study)
    yield from _sweeps(study)
