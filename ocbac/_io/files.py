"""From the bytes of one file or many to one grid."""

import copy
import re
from typing import Any

import numpy as np
import pandas as pd

from ocbac._checks import unknown_name
from ocbac._io.formula import Formula, fold
from ocbac._io.options import MAX_FILES, Options, check_bytes, check_cells, check_expansion
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read import workbooks
from ocbac._io.read.grid import Grid
from ocbac._io.read.journal import JournalFound, find_copy, is_as_written
from ocbac._io.read.source import ZIP, list_files, read_bytes
from ocbac._io.read.text import read_text
from ocbac._io.sniff.dialect import find_dialect, find_separator
from ocbac._io.sniff.encoding import to_utf8
from ocbac._io.sniff.names import has_bookkeeping_name, is_whole, name_several_outputs
from ocbac._io.tools import documents, models
from ocbac._text import listing


def open_files(source: Any, plan: Plan) -> dict[str | None, bytes]:
    """By label, which a lone file lacks. They are kept, as advice is tried on streams too."""
    paths, files, size = list_files(source, plan), {}, 0
    packed = sum(path.stat().st_size for path in paths.values())
    for label, path in paths.items() or [(None, source)]:
        files[label] = read_bytes(path, plan.form)
        size += len(files[label])
        check_expansion(packed or size, size)
    return files


def to_grid(files: dict[str | None, bytes], options: Options, plan: Plan) -> Grid:
    stacked: list[tuple[dict[str, str], Grid]] = []
    cells = 0
    for label, content in files.items():
        earlier = len(plan.roles)
        try:
            for sheet, grid in _grids(content, options, plan):
                check_cells(cells := cells + grid.frame.size, 1)
                keys = {"file": label, "sheet": sheet}.items()
                stacked.append(({key: each for key, each in keys if each is not None}, grid))
        except ValueError as error:
            if label is None:
                raise
            raise Unsettled(f"in {label!r}, {error}", *getattr(error, "ways", ())) from None
        if label is not None:  # its titles and header, by row numbers that other files have too
            roles = plan.roles[earlier:]
            cuts = [f"{len(which)} {why} in {label!r}" for _, which, why, skip in roles if skip]
            plan.cuts = (plan.cuts + cuts)[: max(5, len(plan.cuts))]
            del plan.roles[earlier:]
    return _stack(stacked, options, plan) if stacked[0][0] else stacked[0][1]


def _grids(content: bytes, options: Options, plan: Plan) -> list[tuple[str | None, Grid]]:
    if is_as_written(content):  # its checks cover the very bytes, so no text is tidied first
        options.refuse("a journal", *sorted({*vars(options)} - {"formula", "outputs"}))
        raise JournalFound(content)
    if content.startswith((ZIP, workbooks.OLD_WORKBOOK)):
        options.refuse("a workbook", "delimiter", "encoding")
        texts, size = {}, 0
        with workbooks.open_workbook(content) as sheets:
            for sheet in _chosen_sheets(sheets, options.sheet, plan):
                texts[sheet.title] = workbooks.sheet_to_csv(sheet, options.decimal or ".")
                check_bytes(size := size + len(texts[sheet.title]))
        for text in texts.values():
            find_copy(text, options, plan)
        grids = {title: _delimited(text, ",", options, plan) for title, text in texts.items()}
        return [(title if options.sheet == "*" else None, grid) for title, grid in grids.items()]
    if content.startswith(workbooks.PARQUET) and b"\0" in content:
        options.refuse("a Parquet file", "sheet", "delimiter", "decimal", "encoding", "header")
        plan.form.append("Parquet")
        return [(None, Grid(with_index_columns(workbooks.read_parquet(content), options)))]
    options.refuse("a text file", "sheet")
    text = to_utf8(content, options.encoding, plan)
    find_copy(text, options, plan)
    if fence := re.match(rb"\s*(```[a-z]*)\n", text[:200]):  # as pasted from a README
        text = text.replace(fence[1], b"", 1).rstrip().removesuffix(b"```")
    if documents.START.match(text[:500]):
        options.refuse("JSON", "delimiter", "header")
        return [(None, Grid(documents.read_json(text, options, plan), options.decimal or "."))]
    text, delimiter = find_separator(text, options, plan)
    if re.match(rb'"?BehaviorSpace results', text):
        runs = re.search(rb'(?m)^"?\[run number\]"?\W+(\d+"?(?:\W|$))?', text[:100_000])
        if runs and runs[1]:
            plan.tool = "NetLogo's Spreadsheet output, read as its Table output"
            return [(None, Grid(models.netlogo_spreadsheet(text, delimiter), "."))]
        if re.match(rb"(?i).*(stats|lists)", text[:200]):
            fault = "it is BehaviorSpace's Stats or Lists output"
            raise ValueError(f"{fault}. Choose 'Table output' (--table when headless)")
        plan.form.insert(0, "NetLogo BehaviorSpace")
        if runs and options.header is None:
            options = copy.copy(options)
            options.header = text.count(b"\n", 0, runs.start()) + 1
    return [(None, _delimited(text, delimiter, options, plan))]


def _chosen_sheets(
    sheets: list[workbooks.Sheet], wanted: str | int | None, plan: Plan
) -> list[workbooks.Sheet]:
    titles = [sheet.title for sheet in sheets]
    if not 0 < len(sheets) <= MAX_FILES:
        raise ValueError(f"it has {len(sheets):,} sheets, and may have from 1 to {MAX_FILES:,}")
    if wanted in (None, "*"):
        full = [each for each in sheets if each.visible and each.has_numbers(2 if wanted else 4)]
        chosen = full or sheets[:1]
        others = [sheet.title for sheet in sheets if wanted and sheet not in chosen]
        plan.skip("sheet", others, "hidden, or no numbers")
        if len(chosen) > 1 and wanted is None:
            raise Unsettled(
                f"it has several sheets: {listing([sheet.title for sheet in chosen], 10)}",
                *(Way("to choose one", sheet=sheet.title) for sheet in chosen[:3]),
                Way("to choose one", "name one as the sheet (--sheet), to see what else it needs"),
                Way("to stack them, with a column 'sheet'", sheet="*"),
            )
    else:
        named = [x for x in sheets if isinstance(wanted, str) and fold(x.title) == fold(wanted)]
        chosen = named[:1] or [each for at, each in enumerate(sheets, 1) if str(at) == str(wanted)]
        if not chosen:
            raise unknown_name("sheet", wanted, titles)
    plan.form.append(f"sheet{'s' if chosen[1:] else ''} {listing(sheet.title for sheet in chosen)}")
    plan.options["sheet"] = "*" if wanted == "*" else chosen[0].title
    return chosen


def _delimited(text: bytes, delimiter: str, options: Options, plan: Plan) -> Grid:
    dialect, titles = find_dialect(text, delimiter, options, plan)
    frame = read_text(text, dialect)
    # A simulation that is killed leaves a short last line, perhaps with half a number.
    *_, before, last = b"", *text[-(2**20) :].rsplit(b"\n", 2)
    short = last.count(delimiter.encode()) < before.count(delimiter.encode())
    if short and len(frame) and re.search(rb"\d\.?$", last[-2:]):
        fault = f"Row {frame.index[-1]}, the last, is short and has no line ending"
        plan.note(f"{fault}. If the file was cut off, its last value may be incomplete")
    if plan.options["header"]:
        return Grid(frame, dialect.decimal, titles, len(dialect.names))
    filled = np.asarray(frame.notna().to_numpy().any(axis=0))
    # Spacers take no number, unless a formula counts them.
    numbers = range(filled.size) if options.formula else (np.cumsum(filled) - 1).tolist()
    names = [number if full else "" for number, full in zip(numbers, filled, strict=True)]
    return Grid(frame.set_axis(names, axis=1), dialect.decimal, titles)


def with_index_columns(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Named levels of the index become columns, for a formula or where they look like factors."""
    index, named = frame.index, frame.columns.tolist()
    new = [(at, name) for at, name in enumerate(index.names) if name not in (None, *named)]
    levels = {name: index.get_level_values(at) for at, name in new}
    factors = any(not (has_bookkeeping_name(name) or levels[name].is_unique) for name in levels)
    if not levels or not (options.formula or options.where or (factors and options.layout is None)):
        return frame
    # By position, as pandas would convert the names to one type.
    extra = pd.DataFrame(dict(enumerate(levels.values())))
    joined = pd.concat([extra, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    joined.columns = pd.Index([*levels, *frame.columns], dtype=object, tupleize_cols=False)
    return joined.set_axis(frame.index.set_names([None] * frame.index.nlevels))


def _trimmed(grid: Grid) -> pd.DataFrame:
    """Without spacers or closing empty rows."""
    kept = [at for at, name in enumerate(grid.names) if name != "" or grid[at].filled.any()]
    filled = np.flatnonzero(grid.frame.notna().any(axis=1))
    return grid.frame.iloc[: filled.max(initial=-1) + 1, kept]


def _named_alike(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Letter case does not count. A lone column of values may be named after its design."""
    own = [[name for name in frame if not has_bookkeeping_name(name)] for frame in frames]
    names = list({each[0] for each in own if each})
    lone = all(len(each) == 1 for each in own) and not name_several_outputs(names)
    spelt = {fold(name): name for frame in frames[::-1] for name in frame.columns}
    if lone and (len({*map(fold, names)}) > 1 or names == [0]):
        spelt |= dict.fromkeys(map(fold, names), "value")
    return [frame.rename(columns=lambda name: spelt[fold(name)]) for frame in frames]


def _common_decimal(grids: list[Grid], options: Options, plan: Plan) -> str:
    """Only cells that are still text depend on it."""
    pairs = grids[0].names == [0, 1] and not options.delimiter and "comma-separated" in plan.form
    if pairs and all(is_whole(grid.matrix(range(len(grid.names)))) for grid in grids):
        ways = Way("for decimal marks", delimiter=";"), Way("for delimiters", delimiter=",")
        raise Unsettled("its commas may be decimal marks or delimiters", *ways)
    texts = ((grid.decimal, grid[at]) for grid in grids for at in grid.texts)
    marks = {mark for mark, own in texts if not is_whole(own.numbers) or own.marked(bool).any()}
    if len(marks) > 1:
        raise ValueError("some files have decimal points, and others commas. Save them alike")
    return next(iter(marks), grids[0].decimal) or "."


def _stack(tables: list[tuple[dict[str, str], Grid]], options: Options, plan: Plan) -> Grid:
    """Columns are matched by name."""
    keys, frames = list(tables[0][0]), _named_alike([_trimmed(grid) for _, grid in tables])
    labels = [", ".join(where.values()) for where, _ in tables]
    for label, frame in zip(labels, frames, strict=True):
        own, usual = {*frame.columns}, {*frames[0].columns}
        fits = own == usual or (options.formula and own & usual)
        if not (fits and frame.columns.is_unique and own.isdisjoint(keys)):
            raise ValueError(
                f"{label!r} has the columns {listing(frame.columns, 8)}, and {labels[0]!r} has "
                f"{listing(frames[0].columns, 8)}. To be stacked they need the same names, each "
                f"once, and none of them {keys[0]!r}"
            )
    decimal = _common_decimal([grid for _, grid in tables], options, plan)
    check_cells(sum(map(len, frames)), len({name for each in frames for name in each}) + len(keys))
    frame = pd.concat(frames, keys=labels)
    parts = np.repeat(np.arange(len(frames)), [*map(len, frames)])
    values = [name for name in frame.columns if not has_bookkeeping_name(name)]
    for key in keys:
        codes, levels = pd.factorize(pd.Index([where.get(key, "none") for where, _ in tables]))
        frame[key] = pd.Categorical.from_codes(codes[parts], levels)
    if len(values) == 1 and not (plan.formula or options.layout):
        plan.formula = Formula(str(values[0]), tuple(keys))
    titles = [title for _, grid in tables for title in grid.titles]
    return Grid(frame, decimal, titles[:100], parts=parts)
