"""`ocbac select`: the best design in a file of finished replications."""

import argparse
import sys
from dataclasses import fields
from typing import Any, Literal, get_args

from ocbac._api.select import select_best
from ocbac._cli import method_flags, output
from ocbac._engine.arguments import Arguments
from ocbac._io import read_with
from ocbac._io.files.options import FileOptions
from ocbac._io.frames import Layout
from ocbac._io.report import name_flags_only
from ocbac._model.ending import Ending

EXAMPLES = """\
examples:
  ocbac select runs.csv
  ocbac select runs.csv --formula "profit ~ policy" --best max
  ocbac select runs.xlsx --sheet pilot --delta 0.5 --require-finished
  ocbac select runs.csv --formula "wait ~ nurses + beds | run" --delta 0.5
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


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "select",
        help="find the best design in a file of results",
        description="Find the best design in a file of finished replications, say how sure that\n"
        "is, and say what to run next. Notes go to standard error.",
        usage="%(prog)s FILE [options]",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="delimited text (perhaps compressed), .xlsx or Parquet; - is standard input",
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
    group.add_argument("--sheet", help="a workbook's sheet, by name or position from 1")
    method_flags.add_flags(parser)
    output.add_flags(parser)
    return parser


def run(arguments: argparse.Namespace) -> int:
    keywords = method_flags.keywords(arguments)
    output.check(arguments)
    if arguments.file == "-" and sys.stdin is not None and sys.stdin.isatty():
        output.tell("note", "reading standard input. End it with Ctrl-D (Ctrl-Z on Windows)")
    options = {field.name: getattr(arguments, field.name) for field in fields(FileOptions)}
    with name_flags_only():
        data = read_with(
            arguments.file, arguments.formula, Arguments(**keywords).columns, **options
        )
    result = select_best(data, **keywords)
    status = output.show(result, arguments)
    if result._record.ending is Ending.OUT_OF_DATA:
        flags = method_flags.as_flags(result._record.settings)
        output.tell("next", f"add the replications, then repeat the command with {flags}")
    return status
