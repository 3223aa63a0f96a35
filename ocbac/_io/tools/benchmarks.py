"""The results of hyperfine, Google Benchmark and JMH."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import pandas as pd

from ocbac._io.formula import Formula, fold
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.read.numerals import SECONDS
from ocbac._io.tools.models import settings
from ocbac._text import listing, shown

Records = list[dict[str, Any]]
_STATISTICS = ("mean", "median", "stddev", "cv", "BigO", "RMS")


def hyperfine_json(results: Records, metric: str, plan: Plan) -> Records:
    """Version 1 lists each command's times. Version 2 lists measurements, each with its unit."""
    plan.tool = "hyperfine"
    rows, seen = [], Counter[str]()
    for result in results:
        command, times = result.get("name") or result["command"], result.get("times", [])
        codes = result.get("exit_codes") or [0] * len(times)
        runs = [{"time": time, "exit_code": code} for time, code in zip_longest(times, codes)]
        given = {f"parameter_{name}": each for name, each in result.get("parameters", {}).items()}
        seen[key := f"{command}{given}"] += 1
        if seen[key] > 1:
            reason = f"two benchmarks are named {shown(command)}, and were numbered in order"
            plan.doubt(reason, "give each its own name (--command-name)")
            command = f"{command} ({seen[key]})"
        for run in result.get("measurements", runs):
            row = {"command": command, **given, **run}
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
        reason = f"{unit!r} changes ({listing(kinds)}), so the benchmarks may not be rivals"
        one = Way("to compare those of one unit", where={unit: kinds[0]})
        every = Way("if they are rivals", drop=[unit])
        plan.doubt(f"{reason}, though all were converted to {kinds[0]!r}", "", one, every)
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
    table, varied = settings(grid, "Benchmark|Threads|Param: .+|file")
    plan.formula = plan.formula or Formula("Score", varied or ("Benchmark",))
    frame = grid.frame.assign(**{str(name): column.array for name, column in table.items()})
    if errors:  # t sd / sqrt(n), at the level in the column's name
        half_width = fold(errors[0]).replace("score error", "half width")
        frame = frame.rename(columns={"Score": "mean", errors[0]: half_width})
        plan.formula = replace(plan.formula, response="mean")
        reason = "JMH's CSV pools the iterations of all forks, which are not independent"
        plan.doubt(reason, "pass its JSON (-rf json), which has each fork")
    elif "Fork" in frame and "Fork" not in (*plan.formula.names, *(options.drop or ())):
        # The iterations of one fork share a JVM's luck, so a fork is one replication.
        key = frame.groupby([*table.columns], sort=False).ngroup()
        fork = ((frame["Fork"] != frame["Fork"].shift()) | (key != key.shift())).cumsum()
        if fork.groupby(key).nunique().min() > 1:
            plan.form.append("the mean of each fork")
            scores = grid.frame["Score"].astype(float).groupby(fork).transform("mean")
            frame = frame.assign(Score=scores)[~fork.duplicated()].drop(columns="Fork")
        else:
            reason = "a benchmark has one fork, whose iterations are not independent"
            plan.doubt(reason, "run five or more forks (-f 5)")
    return Grid(frame, grid.decimal)


def _owners(grid: Grid) -> list[str]:
    """Each row's benchmark. An aggregate's name adds its statistic to that."""
    names = [*map(str, grid.frame["name"])]
    if {"run_type", "run_name"} <= {*grid.names}:
        kinds = zip(names, grid.frame["run_type"], grid.frame["run_name"], strict=True)
        return [str(owner) if kind == "aggregate" else name for name, kind, owner in kinds]
    times, counts = Counter(names), grid.column("iterations").numbers
    owners, opened = [], ("", 0)
    for at, name in enumerate(names):
        # In CSV, a benchmark's aggregates open with its mean, and all count its repetitions.
        owner, _, kind = name.rpartition("_")
        after = [each.removeprefix(owner) for each in names[at + 1 : at + 3]]
        if kind == "mean" and after in (["_median", "_stddev"], ["_stddev"]):
            opened = owner, counts[at]
        if name.startswith(f"{opened[0]}_") and counts[at] == opened[1]:
            name = opened[0]
        elif times[name] == 1 and (times[owner] > 1 or kind in _STATISTICS):
            name = owner
        owners.append(name)
    return owners


def google_benchmark(grid: Grid, options: Options, plan: Plan) -> Grid:
    plan.tool = "Google Benchmark"
    plan.formula = plan.formula or Formula("real_time", ("name",))
    for flag in filter(grid.names.__contains__, ("error_occurred", "skipped", "error_message")):
        empty = grid.column(flag).worded & ~grid.column("real_time").filled
        if (lost := (grid.column(flag).numbers == 1) | empty).any():
            who = listing(grid.frame["name"][lost].unique())
            plan.skip("row", grid.rows[lost], f"{who} did not run")
            if flag == "error_occurred":
                plan.doubt(f"runs of {who} failed, and were left out", "rerun them")
            grid = grid.take(~lost)
    owner = pd.Series(_owners(grid))
    kind = pd.Series([str(x)[len(y) + 1 :] for x, y in zip(grid.frame["name"], owner, strict=True)])
    times, raw = ["real_time", "cpu_time"], (kind == "").to_numpy()
    if owner[kind == "mean"].isin(owner[raw]).all() and raw.any():
        plan.skip("row", grid.rows[~raw], "aggregates")
        if owner[raw].is_unique:
            raise ValueError("each benchmark was run once. Run it with --benchmark_repetitions=10")
        return _in_one_unit(grid.take(raw), "time_unit", times, options, plan)
    # Some kept only their aggregates, whose iterations are the number of repetitions.
    if (bare := ~owner.isin(owner[kind == "mean"]) & raw).any():
        raise ValueError(f"{listing(owner[bare].unique())} was not repeated as the others were")
    wanted = kind.isin(["mean", "stddev"]).to_numpy()
    frame = _in_one_unit(grid.take(wanted), "time_unit", times, options, plan).frame
    kinds, frame = kind[wanted].to_numpy(), frame.assign(name=owner[wanted].array).set_index("name")
    renamed = {"iterations": "n"} | {name: f"{name} mean" for name in times}
    spreads = frame.loc[kinds == "stddev", times].add_suffix(" sd")
    table = frame[kinds == "mean"].rename(columns=renamed).join(spreads)
    response = plan.formula.response.removesuffix(" mean")
    plan.formula = replace(plan.formula, response=f"{response} mean")
    return Grid(table.reset_index(), grid.decimal)
