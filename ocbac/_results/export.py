"""A result for other programs: JSON-ready values, and CSV."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from ocbac._model.labels import full_text
from ocbac._results.escaping import csv_text
from ocbac._results.labels import json_keys, json_value


def as_dict(result: Any, labels: Sequence[Hashable]) -> dict[str, Any]:
    """From the public attributes of a `SelectionResults`."""
    keys, loss = json_keys(labels), result.loss_bound

    def plain(values: "list[Any] | pd.Series[Any]") -> list[Any]:
        return [json_value(value) for value in values]

    def by_label(series: "pd.Series[Any]") -> dict[str, Any]:
        return dict(zip(keys, plain(series), strict=True))

    def by_name(series: "pd.Series[Any]") -> dict[Hashable, Any]:
        return {name: json_value(value) for name, value in series.items()}

    return {
        "method": result.method,
        "best": json_value(result.best),
        "tied": plain(result.tied),
        "selected": plain(result.selected),
        "subset": plain(result.subset),
        "guarantee": result.guarantee,
        "loss_bound": by_name(loss) if isinstance(loss, pd.Series) else json_value(loss),
        "pcs": json_value(result.pcs),
        "pcs_bounds": by_name(result.pcs_bounds),
        "finished": result.finished,
        "needed": by_label(result.needed),
        "means": by_label(result.means),
        "std": by_label(result.std),
        "nobs": by_label(result.nobs),
        "outputs": {name: by_label(means) for name, means in result.outputs.items()},
        "estimates": {name: by_label(each) for name, each in result.estimates().items()},
        "factors": {full_text(name): by_label(each) for name, each in result.factors.items()},
        "feasible": by_label(result.feasible),
        "seed": json_value(result.seed),
        "notes": result.notes,
        "history": {name: plain(values) for name, values in result.history.items()},
    }


def as_csv(frame: pd.DataFrame) -> str:
    """The frame with every digit, and a column for each part of its labels."""
    levels = frame.index.nlevels
    names = [name or f"design_{number}" for number, name in enumerate(frame.index.names, 1)]
    rows: list[list[object]] = [[*names, *frame.columns]]
    for label, *cells in frame.itertuples(name=None):
        parts = label if levels > 1 else [label]
        labels = [full_text(x) if isinstance(x, tuple) else json_value(x) for x in parts]
        rows.append([*labels, *map(json_value, cells)])
    return csv_text(rows)
