"""`ocbac select`: the best design in a file of finished replications."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any, Literal, get_args

from ocbac._api.select import select_best
from ocbac._cli import method_flags, output
from ocbac._engine.arguments import Arguments
from ocbac._io import read_with
from ocbac._io.formula import is_formula
from ocbac._io.options import Layout
from ocbac._model.ending import Ending
from ocbac._model.labels import printable
from ocbac._model.samples import Samples

_READING = ("sheet", "delimiter", "decimal", "encoding", "header", "layout", "columns", "drop")

EXAMPLES = """\
examples:
  ocbac select runs.csv
  ocbac select "profit ~ policy" runs.csv --best max --detail
  ocbac select runs.xlsx --sheet pilot --delta 0.5 --require-finished
  ocbac select runs.csv --formula "wait ~ nurses + beds | run" --delta 0.5
  ocbac select results/ --formula "wait ~ file" --where load=0.8 --explain
  ocbac select runs.csv --budget 500 --format csv > next.csv
  ./simulate | ocbac select - --format json --plot best.png

exit codes:
  0  a result was printed
  2  bad input
  3  more replications are needed, with --require-finished
"""


def _header(word: str) -> int | Literal[False]:
    if word.lower() in ("none", "no", "false"):
        return False
    if not word.isdecimal() or int(word) == 0:
        raise argparse.ArgumentTypeError(f"{word!r} is neither a row number, from 1, nor 'none'")
    return int(word)


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "select",
        help="find the best design in a file of results",
        description="Find the best design in a file of finished replications, say how sure that\n"
        "is, and say what to run next. Notes go to standard error.",
        usage="%(prog)s FILE... [options]",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="text, JSON, a workbook or Parquet; - is standard input; a folder or several files "
        "are stacked",
    )
    group = parser.add_argument_group("how to read it (worked out from the file if not given)")
    group.add_argument(
        "--formula", help="for a row a replication: 'response ~ factor + factor | block'"
    )
    group.add_argument(
        "--layout",
        choices=get_args(Layout),
        help="a column a design; a row a design; or a row of mean, sd and n a design",
    )
    group.add_argument("--header", type=_header, metavar="ROW", help="the names' row, or none")
    group.add_argument("--delimiter", metavar="MARK", help="one character, tab or space")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")
    group.add_argument(
        "--sheet", help="a workbook's sheet, by name or position from 1; * stacks all"
    )
    for flag, does in (("--columns", "keep only"), ("--drop", "leave out")):
        group.add_argument(
            flag, nargs="+", action="extend", metavar="NAME", help=f"{does} these columns"
        )
    group.add_argument(
        "--where",
        type=_condition,
        action="append",
        metavar="NAME=VALUE",
        help="keep the rows with this value, or those listed, as in rows=2-7",
    )
    group.add_argument(
        "--explain", action="store_true", help="print how it would be read, and stop"
    )
    method_flags.add_flags(parser)
    output.add_flags(parser)
    return parser


def _read(arguments: argparse.Namespace, outputs: Sequence[str]) -> Samples:
    source = arguments.file if len(arguments.file) > 1 else arguments.file[0]
    if source == "-" and sys.stdin is not None and sys.stdin.isatty():
        output.tell("note", "reading standard input. End it with Ctrl-D (Ctrl-Z on Windows)")
    options = {name: getattr(arguments, name) for name in _READING}
    values: dict[str, list[str]] = {}
    for name, value in arguments.where or ():
        values.setdefault(name, []).append(value)
    where = {name: each if len(each) > 1 else each[0] for name, each in values.items()} or None
    plan = ""
    try:
        data = read_with(source, arguments.formula, outputs, True, where=where, **options)
        plan = repr(data)
    except ValueError as error:
        plan = getattr(error, "plan", "")
        raise
    finally:
        if arguments.explain and plan:
            print(*map(printable, plan.split("\n")), sep="\n", flush=True)
    return data


def run(arguments: argparse.Namespace) -> int:
    keywords = method_flags.keywords(arguments)
    if len(arguments.file) > 1 and arguments.formula is None and is_formula(arguments.file[0]):
        arguments.formula = arguments.file.pop(0)
    output.check(arguments)
    data = _read(arguments, Arguments(**keywords).columns)
    if arguments.explain:
        return output.Exit.OK
    result = select_best(data, **keywords)
    status = output.show(result, arguments)
    if result._record.ending is Ending.OUT_OF_DATA:
        settings = result._record.settings
        flags = "" if settings.method._compares else f" with {method_flags.as_flags(settings)}"
        output.tell("next", f"add the replications, then repeat the command{flags}")
    return status
