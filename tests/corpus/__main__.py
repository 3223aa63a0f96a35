"""Print the audit of `duel` on real output: python -m tests.corpus PART [STUDIES [TABLE ...]]

Every study goes through `select_best`, with no `batch` and no `support`. Seeds count from 0.
"""

import sys
import warnings

import numpy as np

import ocbac
from tests.corpus import CREDITS, load

#: The second output's tolerance, where a Pareto set of the first two is asked for.
PARETO = {
    "ss_inventory": (10, 0.06),
    "mm1": (0.03, 0.09),
    "newsvendor": (0.007, 0.05),
    "table_allocation": (20, 0.002),
    "treat_sim": (0.5, 0.5),
    "activity_network": (0.2, 0.2),
    "iron_ore": (8000, 70),
    "tandem_queue": (0.09, 0.4),
}


def _study(table, seed, **asked):
    output, best = next(iter(table.aims.items()))
    if "objectives" not in asked:
        asked |= {"output": output, "best": best}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ocbac.AssumptionWarning)
        return ocbac.select_best(table.problem, rng=seed, progress=False, **asked)


def _scored(result, wrong):
    kept = result.guarantee is not None
    return {"guaranteed": kept, "and wrong": kept and wrong, "replications": result.nobs.sum()}


def _covers(table, result):
    lower, upper = result.estimates().loc[result.best, ["lower", "upper"]]
    sign = 1 if next(iter(table.aims.values())) == "min" else -1
    return lower <= sign * table.scores[0, result.best] <= upper, (upper - lower) / 2


def best(name, seed, share=1):
    table = load(name)
    result, scores = _study(table, seed, within=share * table.delta), table.scores[0]
    wrong = scores[result.best] - scores.min() > share * table.delta
    return _scored(result, wrong) | {"interval covers": _covers(table, result)[0]}


def half(name, seed):
    return best(name, seed, 0.5)


def precision(name, seed):
    """Of the pick's mean, to twice the tolerance."""
    table = load(name)
    result = _study(table, seed, within=table.delta, precision=2 * table.delta)
    covers, half_width = _covers(table, result)
    narrow = half_width <= 2 * table.delta
    return {"interval covers": covers, "as narrow": narrow, "replications": result.nobs.sum()}


def top(name, seed):
    table = load(name)
    result, scores = _study(table, seed, within=table.delta, top=3), table.scores[0]
    misses = np.abs(scores[result.selected] - np.sort(scores)[:3])
    return _scored(result, (misses > table.delta).any())


def pareto(name, seed):
    table, within = load(name), np.array(PARETO[name])
    aims = dict([*table.aims.items()][:2])
    result = _study(table, seed, objectives=aims, within=dict(zip(aims, within, strict=True)))
    scores = table.scores[:2].T
    near = scores[result.selected][:, None] - scores <= within
    return _scored(result, not (near.all(axis=2).any(axis=0).all() and near.any(axis=2).all()))


PARTS = {each.__name__: each for each in (best, half, precision, top, pareto)}

if __name__ == "__main__":
    part, studies = PARTS[sys.argv[1]], int(sys.argv[2]) if sys.argv[2:] else 1000
    for name in sys.argv[3:] or (PARETO if part is pareto else CREDITS.index):
        rows = [part(name, seed) for seed in range(studies)]
        figures = [f"{key} {np.mean([row[key] for row in rows]):.5g}" for key in rows[0]]
        print(f"{name}: {', '.join(figures)}", flush=True)
