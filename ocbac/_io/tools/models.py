"""The tables of NetLogo, Mesa, scikit-learn and pandas."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ocbac._io.formula import Formula, find_columns, fold
from ocbac._io.options import Options, check_cells
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.read.text import records
from ocbac._io.sniff.names import like, statistic
from ocbac._text import listing

_RUN, _STEP = "[run number]", "[step]"
SPLIT = re.compile(r"(?i)split ?\d+[_ ](test|train)[_ ](.+)")


def netlogo_spreadsheet(text: bytes, delimiter: str) -> pd.DataFrame:
    """It has a column for each reporter of each run, and gives a setting once a run."""
    rows = (row for row, _ in records(text, delimiter) if row)
    runs = next((row[1:] for row in rows if row[0] == _RUN), [])
    table: dict[str, dict[str, str]] = {run: {_RUN: run} for run in runs if run}
    reporters: list[str] = []
    for name, *cells in rows:
        if name in ("[all run data]", "[final value]", "[initial & final values]"):
            reporters = [_STEP if cell == "step" else cell for cell in cells]
        elif reporters or not name.startswith("["):  # later steps replace earlier ones
            for run, key, cell in zip(runs, reporters or [name] * len(cells), cells, strict=False):
                if cell and run:
                    table[run][key] = cell
    check_cells(len(table), len({key for run in table.values() for key in run}))
    return pd.DataFrame(table.values(), index=range(1, len(table) + 1), dtype=object)


def netlogo_table(grid: Grid, options: Options, plan: Plan) -> Grid:
    if _RUN in grid.names:
        return _last_steps(grid, _RUN, _STEP, plan)
    step = pd.Series(grid.column(_STEP).numbers)
    if plan.formula and _STEP not in plan.formula.names and step.min() == 0 < step.max():
        fault = f"runs were measured at several steps, but no {_RUN!r} column shows their last"
        raise ValueError(f"{fault}. Restore it, or keep only those rows and remove {_STEP!r}")
    return grid


def mesa(grid: Grid, options: Options, plan: Plan) -> Grid:
    """With agent reporters, `batch_run` repeats the model's own for each agent."""
    plan.form.append("Mesa batch_run")
    grid = _last_steps(grid, "RunId", "Step", plan)
    if plan.formula and "AgentID" in grid.names:
        used = [grid.names.index("RunId"), *find_columns(plan.formula, grid.names)]
        keys = grid.frame.iloc[:, used].astype(str)
        without_response = keys.iloc[:, [0, *range(2, len(used))]]
        if (again := keys.duplicated()).equals(without_response.duplicated()):
            plan.skip("row", grid.rows[again.to_numpy()], "the same run, for another agent")
            return grid.take(~again.to_numpy())
    return grid


def _last_steps(grid: Grid, run: str, step: str, plan: Plan) -> Grid:
    """A run that was measured at every step is still one replication."""
    named = grid.find([run, *(plan.formula.names[1:] if plan.formula else ())])
    steps, keys = pd.Series(grid.column(step).numbers), []
    for codes, cells in (pd.factorize(grid.cells(at), use_na_sentinel=False) for at in named):
        keys.append(pd.factorize(cells.map(fold))[0][codes])  # a label may be spelt in two ways
    keys += [] if grid.parts is None else [grid.parts]
    if "AgentID" not in grid.names and steps.groupby([*keys, steps]).size().max() > 1:
        earlier = (steps.groupby(keys).shift(-1) > steps).to_numpy()  # experiments were joined
    else:
        earlier = (steps.groupby(keys).transform("max") > steps).to_numpy()
    if earlier.any():
        plan.skip("row", grid.rows[earlier], "before a run's last step")
        plan.note(f"Runs were measured at several steps. Only each one's last {step!r} was used")
    return grid.take(~earlier)


def settings(grid: Grid, pattern: str) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Parameters as labels, where one that does not apply is "none"; and those that vary."""

    def label(cell: object) -> object:
        cell = cell if cell is None or np.isscalar(cell) else str(cell)
        return "none" if pd.isna(cell) or cell == "" else cell

    cells = {name: [*map(label, grid.frame[name])] for name in filter(like(pattern), grid.names)}
    varied = (name for name in cells if len({*cells[name]}) > 1 and fold(name) != "params")
    return pd.DataFrame(cells, index=grid.rows, dtype=object), tuple(varied)


def cv_results(grid: Grid, options: Options, plan: Plan) -> Grid:
    """A row for each split of each candidate. The splits are common to all, so they pair."""
    plan.tool = "scikit-learn cv_results_"
    splits: dict[str, list[int]] = {}
    for at, name in enumerate(grid.names):
        if found := SPLIT.fullmatch(str(name)):
            splits.setdefault(f"mean_{found[1].lower()}_{found[2]}", []).append(at)
    scores = [name for name in splits if name.startswith("mean_test_")]
    if not scores:
        return grid
    table, varied = settings(grid, "param[_ ].+|params|iter|file|sheet")
    # Grids that overlap list a candidate twice, on the same splits.
    plan.skip("row", grid.rows[again := table.astype(str).duplicated().to_numpy()], "a repeat")
    grid, table = (grid.take(~again), table[~again]) if again.any() else (grid, table)
    # None, and a parameter that does not apply, are told apart only there.
    apart = "params" not in table or (varied and not table[[*varied]].duplicated().any())
    by = varied if varied and apart else ("params",)
    if plan.formula is None and len(scores) > 1:
        choices = (Way("to choose one", formula=str(Formula(name, by))) for name in scores)
        raise Unsettled(f"it has several scores: {listing(scores)}", *choices)
    plan.formula = replace(plan.formula or Formula(scores[0], by), block="split")
    count = len(splits[scores[0]])
    values = {name: grid.matrix(own).T for name, own in splits.items() if len(own) == count}
    failed = np.asarray(np.isnan(values[scores[0]]).any(axis=1))
    plan.skip("row", grid.rows[failed], "a fit failed")
    if failed.any():
        plan.note(f"Left out the candidates with a failed fit, in row {listing(grid.rows[failed])}")
    table = table.iloc[np.repeat(np.flatnonzero(~failed), count)]
    table = table.assign(**{name: each[~failed].ravel() for name, each in values.items()})
    table["split"] = np.arange(len(table)) % count
    plan.larger_is_better = True
    fault = "folds share training data, and so are not independent"
    plan.note(f"Each split was taken as a replication, but {fault}")
    plan.doubt("scores of cross-validation look surer than they are", "confirm them on fresh data")
    return Grid(table, grid.decimal)


def statistics_in_rows(grid: Grid) -> pd.DataFrame | None:
    """As `DataFrame.describe` gives them, named in the index or the first column."""
    if len(grid) > 20 or len(grid.names) < 2:
        return None
    for first, names in enumerate((grid.rows.tolist(), grid.cells(0).tolist())):
        kinds = {statistic(name) for name in names}
        if None not in kinds and "mean" in kinds and kinds & {"sd", "var", "se", "half"}:
            return grid.frame.iloc[:, first:].set_axis(names)
    return None


def described(grid: Grid, options: Options, plan: Plan) -> Grid:
    if plan.formula or (frame := statistics_in_rows(grid)) is None:
        return grid
    plan.form.append("turned on its side")
    return Grid(frame.T.rename_axis("design").reset_index(), grid.decimal)
