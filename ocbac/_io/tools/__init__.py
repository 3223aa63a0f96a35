"""Adapters. Each turns what one tool writes into a plain table, and may give its formula."""

from collections.abc import Callable
from dataclasses import replace

from ocbac._io.formula import fold
from ocbac._io.options import Options
from ocbac._io.plan import Plan
from ocbac._io.read.grid import Grid
from ocbac._io.tools import benchmarks, models

Adapter = Callable[[Grid, Options, Plan], Grid]

#: By the names of columns that give a tool away.
_ADAPTERS: dict[tuple[str, ...], Adapter] = {
    ("Benchmark", "Mode", "Score", "Unit"): benchmarks.jmh,
    ("name", "iterations", "real_time", "cpu_time", "time_unit"): benchmarks.google_benchmark,
    ("[step]",): models.netlogo_table,
    ("RunId", "Step"): models.mesa,
}


def recognise(grid: Grid) -> Adapter | None:
    names = grid.names[:1000]
    if any(models.SPLIT.fullmatch(str(name)) for name in names):
        return models.cv_results
    keys = [*map(_key, names)]
    for needed, adapter in _ADAPTERS.items():
        if all(keys.count(_key(name)) == 1 for name in needed):
            spelt = {names[keys.index(_key(name))]: name for name in needed}
            return lambda x, *rest: adapter(replace(x, frame=x.frame.rename(columns=spelt)), *rest)
    return None if models.statistics_in_rows(grid) is None else models.described


def _key(name: object) -> str:
    """A spreadsheet's user may have made "Run Id" of "RunId"."""
    return fold(name).replace("_", "").replace(" ", "")
