"""JSON and JSON lines, as a table."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.options import MAX_DEPTH, MAX_OBJECTS, Options, check_cells
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.sniff.names import has_bookkeeping_name
from ocbac._io.tools.benchmarks import Records, hyperfine_json, jmh_json
from ocbac._text import listing

START = re.compile(
    rb"(?:(?://|#).*\n)*\s*"
    rb'(?:(?:\[\s*)*\{\s*(?:"[^"\n]*"\s*:|\})|\[\s*\[|\[[-+\d\s.,eE]*(?:\]\s*)?$)'
)
_SPACE = re.compile(r"(?:[\s,]|(?://|#).*)*+")
#: Tools with no adapter, by the keys that give them away.
_FOREIGN = {
    "pytest-benchmark": rb'"(?:machine_info|commit_info|stddev_outliers)"\s*:',
    "pyperf": rb'"(?:warmups|calibrate_loops|perf_version|inner_loops)"\s*:',
    "BenchmarkDotNet": rb'"HostEnvironmentInfo"\s*:',
    "asv": rb'"result_columns"\s*:',
    "Criterion": rb'"(?:benchmark-complete"|point_estimate"\s*:|sampling_mode"\s*:)',
}


def read_json(text: bytes, options: Options, plan: Plan) -> pd.DataFrame:
    """Rows are counted from 1."""
    plan.tool = "JSON"
    for tool in (tool for tool, key in _FOREIGN.items() if re.search(key, text[:100_000])):
        remedy = "Save a table with a row for each independent run of each benchmark"
        plan.foreign = f"these are {tool}'s results, a format that is not read. {remedy}"
    documents = _parse(text)
    try:
        frame = _table(documents[0] if len(documents) == 1 else documents, options, plan)
    except (KeyError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise ValueError(f"it is not laid out as that tool's results are ({error!r:.80})") from None
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _parse(text: bytes) -> list[Any]:
    if sum(map(text.count, (b",", b"[", b"{"))) > MAX_OBJECTS:
        raise ValueError(f"it has more than {MAX_OBJECTS:,} values, the limit. Save it as CSV")
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    signs = unescaped.translate(None, bytes({*range(256)} - {*b'"[]{}'}))
    codes = np.frombuffer(signs, np.uint8)
    brackets = codes[~np.logical_xor.accumulate(codes == ord('"')) & (codes != ord('"'))]
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MAX_DEPTH:
        raise ValueError(f"it is nested more than {MAX_DEPTH} deep, which is the limit")
    source, at, documents, decode = text.decode().rstrip(), 0, [], json.JSONDecoder().raw_decode
    try:
        while (gap := _SPACE.match(source, at)) and gap.end() < len(source):
            document, at = decode(source, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is damaged or cut short ({error.msg})") from None
    return documents


def _are(kind: Any, items: Any) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(item, kind) for item in items)


def _holds_values(items: Any) -> bool:
    return isinstance(items, list) and not any(isinstance(item, list | dict) for item in items)


def _table(node: Any, options: Options, plan: Plan) -> pd.DataFrame:
    if _are(dict, node):
        return _frame(jmh_json(node) if "primaryMetric" in node[0] else node)
    if _holds_values(node):
        return pd.DataFrame({"value": node})
    if _are(list, node):
        if options.layout is None:
            rows = Way("if each is a design", layout="transposed")
            columns = Way("if each is a replication", layout="wide")
            raise Unsettled("it is a list of lists, which can be read in two ways", rows, columns)
        check_cells(len(node), max(map(len, node)), MAX_OBJECTS)
        return pd.DataFrame(node)
    if not isinstance(node, dict):
        raise ValueError("it holds no table: give records, or a list of values for each design")
    results = node["results"] if _are(dict, node.get("results")) else [{}]
    if "command" in results[0] and {"times", "measurements"} & {*results[0]}:
        return _frame(hyperfine_json(results, node.get("primary_metric", "time"), plan))
    if _are(list, node.get("data")) and "columns" in node:  # pandas' "split"
        return _frame([dict(zip(node["columns"], row, strict=False)) for row in node["data"]])
    inner = {key: value for key, value in node.items() if isinstance(value, list | dict) and value}
    lists = {key: value for key, value in inner.items() if _holds_values(value)}
    tables = {key: value for key, value in inner.items() if _are(dict, value)}
    if len(tables) == 1:  # records, beside what describes them
        plan.skip("key", [key for key in node if key not in tables], "beside the records")
        return _table(next(iter(tables.values())), options, plan)
    if tables and len(tables) == len(inner):
        return _frame([{"key": key, **row} for key, rows in tables.items() for row in rows])
    if lists and (len(lists) > 1 or len(inner) == 1):
        plan.skip("key", [key for key in node if key not in lists], "not a list of values")
        first, values = next(iter(lists.items()))
        counts = len(values) > 2 and values in ([*range(len(values))], [*range(1, len(values) + 1)])
        settled = options.layout or plan.formula or options.drop or has_bookkeeping_name(first)
        if counts and not settled:
            ways = Way("to leave it out", drop=[first]), Way("if it is a design", layout="wide")
            raise Unsettled(f"{first!r} counts its values, as the x of a plot does", *ways)
        check_cells(max(map(len, lists.values())), len(lists), MAX_OBJECTS)
        return pd.DataFrame({key: pd.Series(each) for key, each in lists.items()})
    mappings = {key: value for key, value in inner.items() if isinstance(value, dict)}
    deep = [key for key in mappings if not _holds_values([*mappings[key].values()])]
    if len(deep) == 1 or len(inner) == 1:
        key = (deep or [*inner])[0]
        plan.skip("key", [each for each in node if each != key], f"beside {key!r}")
        return _table(node[key], options, plan)
    if not inner:
        return _frame([node])
    if len(mappings) < len(inner):
        raise ValueError(f"it holds several things ({listing(inner)}). Save the results alone")
    frame = _frame([{"key": key, **row} for key, row in mappings.items()])
    if all(name.isdecimal() for name in frame.columns[1:]):  # pandas' "columns"
        return frame.set_index("key").rename_axis(None).T.infer_objects()
    return frame.drop(columns="key") if [*inner] == [*map(str, range(len(inner)))] else frame


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        name = prefix + key
        flat |= _flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat


def _frame(records: Records) -> pd.DataFrame:
    """Nested names are joined by points. A design's longest lists of numbers become rows."""
    rows = [_flat(row) if dict in map(type, row.values()) else row for row in records]
    keys = {key for row in rows for key in row}
    check_cells(len(rows), len(keys), MAX_OBJECTS)
    frame = pd.DataFrame(rows)
    lists = [key for key in frame if all(_are(int | float | None, cell) for cell in frame[key])]
    sizes = {key: frame[key].map(len) for key in lists}
    longest = max(sizes.values(), key=pd.Series.sum, default=None)
    if longest is not None:
        check_cells(int(longest.sum()), len(keys), MAX_OBJECTS)
        spread = [key for key in sizes if sizes[key].equals(longest)]
        # A record's own run number then shows that the list's values come from one run.
        frame = frame.explode(spread, ignore_index=True).infer_objects()
    for key in [key for key in frame if frame[key].dtype.kind == "O"]:
        frame[key] = frame[key].map(lambda x: json.dumps(x) if isinstance(x, list | dict) else x)
    return frame
