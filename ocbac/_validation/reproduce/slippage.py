"""The promise of each procedure with a proof, where it is hardest to keep: every other design
is exactly delta behind the best."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ocbac import methods, problems
from ocbac._validation.findings import Estimate, Figure, Finding, Grid, keeps_promise
from ocbac._validation.runner import Runner, share_of_subsets_with_best

PSTAR = 0.95
#: By k: the studies of a full run and of a quick one.
STUDIES = {2: (10_000, 1000), 10: (4000, 200), 100: (1000, 60)}
#: The best design's variance and the last design's. The rest lie evenly between.
VARIANCES = {"equal": (1, 1), "rising": (0.2, 1.8), "falling": (1.8, 0.2)}
#: A label's method, correlation and other arguments.
PROCEDURES: dict[str, tuple[str | methods.Method, float, dict[str, Any]]] = {
    "rinott": ("rinott", 0, {}),
    "dudewicz_dalal": ("dudewicz_dalal", 0, {}),
    "nsgs": ("nsgs", 0, {}),
    "kn": ("kn", 0, {"crn": False}),
    "kn, c=2": (methods.KN(c=2), 0, {"crn": False}),
    "kn, rho=0.5": ("kn", 0.5, {"crn": True}),
    "kn, batch=3": ("kn", 0, {"crn": False, "batch": 3}),
    "subset": ("subset", 0, {}),
}


def slippage(runner: Runner) -> Iterator[Finding]:
    figures = []
    for label, (method, rho, arguments) in PROCEDURES.items():
        for k, (name, ends), n0 in product(STUDIES, VARIANCES.items(), (5, 20)):
            # The standard error of a first-stage mean, so that the first stage seldom settles it.
            delta = 1 / math.sqrt(n0 * arguments.get("batch", 1))
            sds = np.sqrt(np.linspace(*ends, k))
            problem = problems.normal(delta * (np.arange(k) > 0), sds, rho)
            studies = runner.studies(*STUDIES[k])
            if method == "subset":
                studies = runner.studies(1000, 60)
                share = share_of_subsets_with_best(problem, n0, PSTAR, studies)
            else:
                cell = runner.cell(
                    problem, method, studies, pstar=PSTAR, delta=delta, n0=n0, **arguments
                )
                share = cell.pcs.value
            # The error of a share that is just P*: a low share must not widen its own tolerance.
            found = Estimate(share, math.sqrt(PSTAR * (1 - PSTAR) / studies), studies)
            figures.append(Figure(label, f"k={k}, {name}, n0={n0}", found, keeps_promise(PSTAR)))
    yield Grid(f"Observed P{{CS}} at P*={PSTAR}", figures, long=True)
