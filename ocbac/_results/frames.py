"""A result's DataFrames. `index` holds the designs' labels."""

from typing import Any

import numpy as np
import pandas as pd

from ocbac._checks import unknown_name
from ocbac._inference.analysis import Analysis
from ocbac._inference.findings import Findings
from ocbac._model.samples import Floats, Samples
from ocbac._results.labels import label_array


def replications(samples: Samples, index: pd.Index) -> pd.DataFrame:
    values = np.empty(0) if samples.values is None else samples.values
    design = np.repeat(np.arange(len(samples.labels)), samples.counts if values.size else 0)
    labels = label_array(samples.labels) if index.nlevels > 1 else index
    replication = np.arange(values.size) - samples.starts[design]
    columns = {"design": labels[design], "replication": replication, "value": values}
    frame = pd.DataFrame(_beside(columns, dict(samples.outputs)), copy=True)
    # So that `select_best` knows, should these rows come back to it.
    frame.attrs["ocbac_adaptive"] = samples.adaptive
    return frame


def factors(levels: dict[Any, list[Any]], index: pd.Index) -> pd.DataFrame:
    """It may be passed back as `designs`, so None must not become NaN, nor 5 beside it 5.0."""
    columns = {}
    for name, values in levels.items():
        column = pd.Series(label_array(values), dtype=object)
        columns[name] = column if len(set(map(type, values))) > 1 else column.infer_objects()
    return pd.DataFrame(columns, range(len(index))).set_axis(index.copy(deep=True))


def estimates(
    analysis: Analysis, index: pd.Index, output: str | None, alpha: float
) -> pd.DataFrame:
    samples = analysis.samples
    names = [*dict(samples.outputs)] or [samples.response or "value"]
    if output is not None and output not in names:
        raise unknown_name("output", output, names)
    output = None if output == samples.response or not samples.outputs else output
    mean, error, half, counts = Findings(analysis).estimates(None, output, alpha)
    if output is None and not analysis.settings.question.objectives:
        mean, error, half = analysis.objective, *np.zeros((2, counts.size))
    columns = {"mean": mean, "se": error, "lower": mean - half, "upper": mean + half}
    return pd.DataFrame(
        columns | {"nobs": counts * analysis.settings.batch},
        index.copy(deep=True),
        copy=True,
    )


def overview(analysis: Analysis, index: pd.Index, feasible: "pd.Series[bool]") -> pd.DataFrame:
    standing: dict[str, Any] = {"feasible": feasible.array}
    if analysis.record.feasible is None:
        standing = dict(
            zip(("lower", "upper"), analysis.intervals(np.arange(analysis.k)), strict=True)
        )
    columns = {
        "nobs": analysis.samples.counts,
        "mean": analysis.objective,
        "std": analysis.std,
        "prob_best": analysis.probabilities,
        **standing,
        "subset": analysis.subset,
        "needed": analysis.record.needed,
    }
    if analysis.samples.outputs:
        columns = _beside(columns, analysis.output_means)
    means = estimates(analysis, index, None, 0.05)["mean"].to_numpy()
    columns = _beside(columns, {"gap": means - means[analysis.chosen]})
    return pd.DataFrame(columns, index.copy(deep=True), copy=True).take(analysis.ranking)


def _beside(own: dict[str, Any], outputs: dict[str, Floats]) -> dict[str, Any]:
    """An output that shares its name with one of the frame's own columns gets an underscore."""
    columns = dict(own)
    for name, values in outputs.items():
        heading = name
        while heading in columns or (heading != name and heading in outputs):
            heading += "_"
        columns[heading] = values
    return columns
