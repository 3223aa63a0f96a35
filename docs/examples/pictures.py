"""Show the manual's pictures, or save them in the folder given as the argument."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import ocbac

WAITS = {"priority": 7.0, "pooled": 7.3, "express lane": 8.2, "rota": 9.0, "as today": 10.5}


def wait(policy, rng):
    return rng.normal(WAITS[policy], 2)


pilot = ocbac.select_best(wait, "equal", designs=WAITS, budget=150, rng=1)
study = ocbac.select_best(wait, "ocba", designs=WAITS, pstar=0.95, step=5, rng=1)
race = ocbac.select_best(wait, "race", designs=WAITS, delta=0.6, crn=False, rng=1)
change = ocbac.select_best(wait, designs=WAITS, baseline="rota", within=0.6, crn=False, rng=1)
staffing = ocbac.select_best(
    lambda nurses, rng: {"wait": rng.normal(12 / nurses, 1)},
    designs=range(2, 9),
    cost=lambda nurses: 200 * nurses,
    constraints=[ocbac.AtMost("wait", 2.7, tolerance=0.2)],
    rng=1,
)
many = ocbac.select_best(
    ocbac.problems.normal(np.arange(1000) / 100, 1), "equal", budget=50_000, rng=1
)
table = ocbac.compare(
    ocbac.problems.normal([0] + 9 * [2.3], 6),
    ["equal", "ocba", "ocba_t"],
    budget=[200, 400, 700, 1100],
    macroreps=2000,
    rng=1,
)
servers = ocbac.select_best(
    lambda n, rng: 2 * n + rng.gamma(4, 8 / n), "race", designs=range(2, 7), delta=0.25, rng=1
)
pictures = {
    "servers": servers.plot(),
    "intervals": pilot.plot(),
    "means": pilot.plot("means"),
    "intervals-1000": many.plot(),
    "allocation": study.plot("allocation"),
    "pcs": study.plot("pcs"),
    "paths": race.plot("paths"),
    "limits": staffing.plot(),
    "gains": change.plot(),
    "comparison": ocbac.plot_comparison(table),
}

if len(sys.argv) > 1:
    for name, ax in pictures.items():
        ax.figure.savefig(Path(sys.argv[1]) / f"{name}.png", dpi=90, metadata={"Software": None})
else:
    pyplot.show()
