"""`ocbac run`: any program as the simulator."""

import argparse
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import Any

from ocbac._api.select import select_best
from ocbac._checks import between
from ocbac._cli import method_flags, output
from ocbac._cli.designs_file import read_designs
from ocbac._cli.factors import read_grid
from ocbac._engine.grid import Grid
from ocbac._engine.model import LONGEST_TIMEOUT
from ocbac._results.selection import SelectionResults
from ocbac._workers.kinds import checked_workers
from ocbac._workers.program import Command, Program
from ocbac._workers.signals import Terminated, stopping_on_sigterm

EXAMPLES = """\
In the command, {name} stands for a design's value in that column or factor,
{seed} for the replication's seed and {replication} for its number. No shell is
involved.
The last line that the program prints must be one number, or a JSON object
of named outputs such as {"wait": 2.5, "late": 0}.

examples:
  ocbac run --designs designs.csv --method kn --delta 0.5 \\
      -- ./sim --servers {servers} --seed {seed}
  ocbac run --designs designs.csv --budget 2000 --workers 4 --timeout 600 \\
      --checkpoint journal.csv -- Rscript model.R {policy} {seed}
  ocbac run --designs designs.csv --cost price \\
      --constraint "AtMost(wait, 20, tolerance=1)" -- ./sim {servers} {seed}
  ocbac run --factor servers=1..40 --factor rate=0.5..2:0.1 \\
      --factor rule=fifo,lifo --budget 2000 -- ./sim {servers} {rate} {rule} {seed}

exit codes:
  0  a result was printed
  1  a replication failed
  2  bad input
  3  the budget or the time ran out first, with --require-finished
"""


def add_parser(subparsers: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = subparsers.add_parser(
        "run",
        help="find the best design by running a program",
        description="Run a program once for each replication that the method asks for, and find\n"
        "the best design. Notes go to standard error.",
        usage="%(prog)s (--designs FILE | --factor NAME=LEVELS ...) [options] -- PROGRAM "
        "[ARGUMENT ...]",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    group, number = parser.add_argument_group("how to run"), method_flags.number
    designs = group.add_mutually_exclusive_group(required=True)
    designs.add_argument("--designs", metavar="FILE", help="a CSV file: names, then a row a design")
    designs.add_argument(
        "--factor",
        action="append",
        metavar="NAME=LEVELS",
        help="a factor of a grid, with levels such as a,b,c or 1..20 or 0..1:0.25; repeat it for "
        "each factor",
    )
    group.add_argument(
        "--workers",
        type=number,
        default=1,
        metavar="N",
        help="programs to run at once; -1 for one a core (default: 1)",
    )
    group.add_argument(
        "--timeout", type=number, metavar="SECONDS", help="fail if a replication takes longer"
    )
    group.add_argument(
        "--time-limit", type=number, metavar="SECONDS", help="begin no replication after this"
    )
    group.add_argument(
        "--checkpoint", metavar="FILE", help="a journal, from which the same command resumes"
    )
    group.add_argument(
        "--rng", type=int, metavar="SEED", help="the study's seed, from which each {seed} follows"
    )
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    method_flags.add_flags(parser)
    output.add_flags(parser)
    return parser


def _program(arguments: argparse.Namespace) -> Program:
    words = arguments.command[1:] if arguments.command[:1] == ["--"] else arguments.command
    if not words:
        raise ValueError("give the program to run after --, as in: -- ./sim {servers} {seed}")
    rows: list[list[str]] | Grid
    if arguments.factor:
        rows = read_grid(arguments.factor)
        columns = list(rows._names)
    else:
        columns, rows = read_designs(arguments.designs)
    command = Command(words, columns)
    if command.used.isdisjoint(columns):
        what = "a factor" if arguments.factor else "a column of the designs file"
        raise ValueError(
            f"the command is the same for every design. Put {what} in it, as in {{{columns[0]}}}"
        )
    for name in columns if arguments.factor else ():
        if name not in command.used and name != arguments.cost:
            raise ValueError(f"the command does not use the factor {name}. Put {{{name}}} in it")
    if "{" not in words[0] and shutil.which(words[0]) is None:
        raise ValueError(
            f"cannot run {words[0]!r}: there is no such program, or it is not executable. One in "
            "this folder needs ./ before its name, and its arguments go in words of their own"
        )
    if "seed" not in command.used:
        output.tell(
            "warning",
            "the command has no {seed}, so the program must vary its own random numbers. If it "
            "does so by chance, the study cannot be repeated",
        )
    timeout = arguments.timeout
    if timeout is not None:
        timeout = between("--timeout", timeout, 0, LONGEST_TIMEOUT)
    return Program(command, columns, rows, timeout)


def _select(program: Program, arguments: argparse.Namespace) -> SelectionResults:
    keywords = method_flags.keywords(arguments)
    if arguments.cost is not None:
        keywords["cost"] = program.costs(arguments.cost)
    # A pipe to each program's supervisor, and one back.
    count = checked_workers(arguments.workers, files_each=2)
    with ExitStack() as stack:
        stack.enter_context(stopping_on_sigterm())
        workers = stack.enter_context(ThreadPoolExecutor(count)) if count else 1
        # The programs end first, as the threads are waiting for them.
        stack.enter_context(closing(program))
        return select_best(
            program,
            **keywords,
            rng=arguments.rng,
            workers=workers,
            checkpoint=arguments.checkpoint,
            progress=arguments.progress,
        )


def _salvage(partial: SelectionResults | None, checkpoint: str | None) -> None:
    if partial is None:
        return
    if not (partial.nobs.any() or ((log := partial._record.search) and log.replications)):
        return
    if checkpoint is None:
        output.tell("so far", f"\n{partial}\n")
        output.tell("note", "with --checkpoint FILE, a study that stops can be resumed")
    else:
        output.tell("note", f"{checkpoint} holds the results so far. The same command resumes")


def run(arguments: argparse.Namespace) -> int:
    output.check(arguments)
    try:
        result = _select(_program(arguments), arguments)
    except BaseException as error:
        _salvage(getattr(error, "partial", None), arguments.checkpoint)
        if not isinstance(error, Terminated):
            raise
        output.tell("terminated", str(error).removeprefix("interrupted ") or "stopped by SIGTERM")
        return output.Exit.TERMINATED
    return output.show(result, arguments)
