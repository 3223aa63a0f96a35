"""The `ocbac` command. Each subcommand has `add_parser` and `run`."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType

from ocbac._cli import run, select, suites, table
from ocbac._cli.output import Exit, tell
from ocbac._engine.errors import SimulationError
from ocbac._model.claim import AssumptionWarning
from ocbac._version import __version__

COMMANDS: list[ModuleType | suites.Suite] = [select, run, table, suites.REPRODUCE, suites.AUDIT]

EXAMPLES = """\
examples:
  ocbac select runs.csv --formula "wait ~ policy" --delta 0.5
  ocbac run --designs designs.csv --delta 0.5 -- ./sim {servers} {seed}
  ocbac table rinott --k 2-10 --n0 20
  ocbac COMMAND --help
"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ocbac",
        description="Find the best of several simulated designs.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"ocbac {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for command in COMMANDS:
        subparser = command.add_parser(subparsers)
        subparser.allow_abbrev = False  # an abbreviation would break when a flag is added
        subparser.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return int(_run(argv))
    except BrokenPipeError:
        return Exit.BROKEN_PIPE
    finally:
        _discard_what_cannot_be_written()


def _run(argv: Sequence[str] | None) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **more: tell("warning", message)
            # The result says the same, in its summary or its notes.
            warnings.simplefilter("ignore", AssumptionWarning)
            arguments = _parser().parse_args(argv)
            status: int = arguments.run(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
        return status
    except BrokenPipeError:
        raise
    except KeyboardInterrupt as error:
        tell("interrupted", str(error).removeprefix("interrupted ") or "stopped by Ctrl-C")
        return Exit.INTERRUPTED
    except (SimulationError, MemoryError) as error:
        tell("error", str(error) or "out of memory")
        return Exit.FAILED
    except (ValueError, TypeError, OSError, ImportError) as error:
        if isinstance(error, OSError) and error.filename is not None:
            tell("error", f"{error.filename}: {error.strerror}")
        else:
            tell("error", error)
        return Exit.BAD_INPUT


def _discard_what_cannot_be_written() -> None:
    """Or Python would try again as it exits, and print a traceback."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
