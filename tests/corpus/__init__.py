"""Output of published models: a row a seed, and a column a design. See credits.tsv.

The columns' means stand for the truth, and a study draws whole rows with replacement.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import ocbac

FOLDER = Path(__file__).parent
CREDITS = pd.read_csv(FOLDER / "credits.tsv", sep="\t", index_col="name")


class Table(NamedTuple):
    problem: ocbac.problems.Problem
    #: By output, "min" or "max". The first is the objective.
    aims: dict
    #: The true means times the sign that makes smaller better, a row an output.
    scores: np.ndarray
    delta: float


@cache
def load(name):
    stored = np.load(FOLDER / f"{name}.npz")
    outputs = stored.get("outputs", stored["values"][:, :, None]).astype(np.float64)
    names = stored.get("output_names", np.array(["value"])).tolist()
    aims = dict(
        zip(names, np.ravel(stored.get("output_best", stored["best"])).tolist(), strict=True)
    )
    run, design = np.indices(outputs.shape[:2]).reshape(2, -1)
    columns = dict(zip(names, outputs.reshape(run.size, -1).T, strict=True))
    frame = pd.DataFrame({"design": design, "run": run, **columns})
    problem = ocbac.problems.resample(frame, f"{names[0]} ~ design | run")
    signs = np.where(np.array([*aims.values()]) == "min", 1, -1)
    return Table(problem, aims, (signs * outputs.mean(axis=0)).T, float(stored["delta"]))
