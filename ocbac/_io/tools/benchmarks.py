"""The results of hyperfine, Google Benchmark and JMH."""

import re
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ocbac._io.formula import Formula, fold
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.read.numerals import SECONDS
from ocbac._io.tools.models import settings
from ocbac._text import listing

Records = list[dict[str, Any]]


def hyperfine_json(results: Records, metric: str, plan: Plan) -> Records:
    """Version 1 lists each command's times. Version 2 lists measurements, each with its unit."""
    plan.tool = "hyperfine"
    rows = []
    for result in results:
        times = result.get("times", [])
        codes = result.get("exit_codes") or [0] * len(times)
        runs = [{"time": time, "exit_code": code} for time, code in zip_longest(times, codes)]
        given = {f"parameter_{name}": each for name, each in result.get("parameters", {}).items()}
        for run in result.get("measurements", runs):
            row = {"command": result.get("name") or result["command"], **given, **run}
            rows.append({name: x["value"] if isinstance(x, dict) else x for name, x in row.items()})
    if failed := {row["command"] for row in rows if row.get("exit_code", 0) not in (0, "0")}:
        reason = f"runs of {listing(sorted(failed))} failed, and were timed all the same"
        plan.doubt(reason, "time commands that succeed")
    apart = len({row["command"] for row in rows}) == len(results)
    plan.formula = plan.formula or Formula(metric, ("command", *([] if apart else given)))
    return rows


def jmh_json(results: Records) -> Records:
    """A row for each iteration, with the names that the CSV form has."""
    rows = []
    for result in results:
        metric = result["primaryMetric"]
        shared = {name.title(): result[name] for name in ("benchmark", "mode", "threads")}
        shared |= {f"Param: {name}": value for name, value in result.get("params", {}).items()}
        shared["Unit"] = metric["scoreUnit"]
        for fork, scores in enumerate(metric.get("rawData") or metric["rawDataHistogram"], 1):
            for score in scores:
                if isinstance(score, list):  # sampled times, each with its count
                    score = sum(time * n for time, n in score) / sum(n for _, n in score)
                rows.append(shared | {"Fork": f"fork {fork}", "Score": score})
    return rows


def _in_one_unit(grid: Grid, unit: str, columns: list[str], options: Options, plan: Plan) -> Grid:
    """Converts the likes of "ms", "us/op" and "ops/s" to the first row's."""
    units = grid.frame[unit].astype("string").fillna("").str.strip()
    kinds = units.unique().tolist()
    parts = [re.fullmatch(rf"(.*/)?({'|'.join(SECONDS)})(/.*)?", kind) for kind in kinds]
    plan.form += [f"values in {kind}" for kind in kinds[:1]]
    if len(kinds) < 2 or len({part and part.group(1, 3) for part in parts}) > 1 or None in parts:
        return grid
    sizes = [SECONDS[part[2]] ** (-1 if part[1] else 1) for part in parts if part]
    scale = units.map(dict(zip(kinds, sizes, strict=True))).to_numpy(dtype=float) / sizes[0]
    if unit not in (options.drop or ()):
        plan.doubt(
            f"{unit!r} changes ({listing(kinds)}), so the benchmarks may not be rivals, though "
            f"all were converted to {kinds[0]!r}",
            "",
            Way("to compare those of one unit", where={unit: kinds[0]}),
            Way("if they are rivals", drop=[unit]),
        )
    converted = {name: grid.column(name).numbers * scale for name in columns}
    return Grid(grid.frame.assign(**converted, **{unit: kinds[0]}), grid.decimal, parts=grid.parts)


def jmh(grid: Grid, options: Options, plan: Plan) -> Grid:
    plan.tool = "JMH"
    secondary = grid.frame["Benchmark"].astype(str).str.contains("[:·]").to_numpy(dtype=bool)
    secondary = secondary | ~grid.column("Mode").filled
    plan.skip("row", grid.rows[secondary], "not primary results")
    grid = grid.take(~secondary)
    if len(modes := [*dict.fromkeys(map(fold, grid.frame["Mode"]))]) > 1:
        choices = (Way("to choose one", where={"Mode": mode}) for mode in modes)
        raise Unsettled(f"column 'Mode' has several kinds of score: {listing(modes)}", *choices)
    plan.larger_is_better = modes == ["thrpt"]
    errors = [name for name in grid.names if fold(name).startswith("score error")][:1]
    if errors and not grid.column(errors[0]).numeric.all():
        raise ValueError(f"column {errors[0]!r} lacks a value. Run three or more iterations (-i)")
    grid = _in_one_unit(grid, "Unit", ["Score", *errors], options, plan)
    setting = re.compile("(?i)Benchmark|Threads|Param: .+|file").fullmatch
    table = settings(grid, [name for name in grid.names if setting(str(name))])
    varied = tuple(name for name in table.columns if table[name].nunique() > 1)
    plan.formula = plan.formula or Formula("Score", varied or ("Benchmark",))
    frame = grid.frame.assign(**{str(name): column.array for name, column in table.items()})
    if errors:  # t sd / sqrt(n), at the level in the column's name
        half_width = fold(errors[0]).replace("score error", "half width")
        frame = frame.rename(columns={"Score": "mean", errors[0]: half_width})
        plan.formula = replace(plan.formula, response="mean")
    return Grid(frame, grid.decimal)


def google_benchmark(grid: Grid, options: Options, plan: Plan) -> Grid:
    plan.tool = "Google Benchmark"
    plan.formula = plan.formula or Formula("real_time", ("name",))
    flag = "error_occurred"
    if flag in grid.names and (failed := grid.column(flag).numbers == 1).any():
        plan.skip("row", grid.rows[failed], "an error")
        reason = f"runs of {listing(grid.frame['name'][failed].unique())} failed, and were left out"
        plan.doubt(reason, "rerun them")
        grid = grid.take(~failed)
    names = grid.frame["name"].astype(str)
    owner, kind = (names.str.extract(r"(?s)(.*)_(.*)")[part] for part in (0, 1))
    once, owned = ~names.duplicated(keep=False), owner.isin(names)
    usual = kind.isin(["mean", "median", "stddev", "cv", "BigO", "RMS"])
    aggregate = ((usual & (once | owned)) | (once & owned)).to_numpy()
    times = ["real_time", "cpu_time"]
    if not aggregate.all():
        plan.skip("row", grid.rows[aggregate], "aggregates")
        if once[~aggregate].all():
            raise ValueError("each benchmark was run once. Run it with --benchmark_repetitions=10")
        return _in_one_unit(grid.take(~aggregate), "time_unit", times, options, plan)
    # Only aggregates were kept. Their iterations are the number of repetitions.
    wanted = kind.isin(["mean", "stddev"]).to_numpy()
    frame = _in_one_unit(grid.take(wanted), "time_unit", times, options, plan).frame
    frame = frame.assign(name=owner[wanted].array)
    kinds, frame = kind[wanted].to_numpy(), frame.set_index("name")
    renamed = {"iterations": "n"} | {name: f"{name} mean" for name in times}
    spreads = frame.loc[kinds == "stddev", times].add_suffix(" sd")
    table = frame[kinds == "mean"].rename(columns=renamed).join(spreads)
    response = plan.formula.response.removesuffix(" mean")
    plan.formula = replace(plan.formula, response=f"{response} mean")
    return Grid(table.reset_index(), grid.decimal)
