"""Results to standard output, everything else to standard error, and the exit codes.

A command calls `add_flags`, then `check` before its work and `show` after it.
"""

import argparse
import enum
import io
import json
import sys
from pathlib import Path

from ocbac._model.labels import printable
from ocbac._results.plots import KINDS
from ocbac._results.promises import withheld
from ocbac._results.selection import SelectionResults


class Exit(enum.IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    UNFINISHED = 3
    #: 128 plus the signal's number, as shells report them.
    INTERRUPTED = 130
    BROKEN_PIPE = 141
    TERMINATED = 143


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format",
        choices=["text", "json", "csv", "latex", "html"],
        default="text",
        help="default: text",
    )
    group.add_argument("--detail", action="store_true", help="add every figure to the summary")
    group.add_argument("--plot", metavar="FILE", help="save a picture, as .png, .svg or .pdf")
    group.add_argument("--plot-kind", choices=list(KINDS), help="default: by the question")
    group.add_argument(
        "--require-finished",
        action="store_true",
        help=f"exit with {Exit.UNFINISHED} if the method needs more replications",
    )


def check(arguments: argparse.Namespace) -> None:
    """Refuse a picture that could not be saved, before any replication is spent."""
    if arguments.plot is None:
        if arguments.plot_kind is not None:
            raise ValueError("--plot-kind needs --plot FILE")
        return
    try:
        from matplotlib.backend_bases import FigureCanvasBase
    except ImportError:
        raise ImportError(
            "--plot needs matplotlib (ocbac's 'plot' extra). Install it with: "
            "pip install matplotlib"
        ) from None
    path = Path(arguments.plot).expanduser()
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}:
        raise ValueError(f"--plot {arguments.plot!r} must end in .png, .svg, .pdf or the like")
    if not path.parent.is_dir():
        raise ValueError(f"--plot {arguments.plot!r}: there is no folder {str(path.parent)!r}")


def show(result: SelectionResults, arguments: argparse.Namespace) -> int:
    """Print the result and its notes, save the picture, and return the exit code."""
    try:
        if arguments.plot is not None:
            _save_picture(result, Path(arguments.plot).expanduser(), arguments.plot_kind)
    finally:  # a picture that fails must not cost the result
        _print_result(result, arguments.format, arguments.detail)
    if arguments.require_finished and not result.finished:
        tell("unfinished", f"the method needs more replications ({result.needed.sum():,} now)")
        return Exit.UNFINISHED
    return Exit.OK


def tell(kind: str, message: object) -> None:
    """A note, warning or error. Control characters from a file never reach the terminal."""
    lines = map(printable, str(message).split("\n"))
    if sys.stderr is not None:
        print(f"ocbac: {kind}: " + "\n".join(lines), file=sys.stderr, flush=True)


def _print_result(result: SelectionResults, form: str, detail: bool) -> None:
    origin = result._record.samples.origin
    if origin and form in ("json", "csv"):  # the other forms have a line for it
        tell("source", origin)
    if form == "json":
        text = json.dumps(result.to_dict(), allow_nan=False)
    else:
        text = result._render(form, notes=False, detail=detail)  # type: ignore[arg-type]
    if form == "html":  # a fragment cannot declare its encoding
        text = text.encode("ascii", "xmlcharrefreplace").decode()
    elif form != "text" and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        print(text.removesuffix("\n"), flush=True)
    finally:  # `| head` must not hide the caveats
        in_summary = None if form in ("json", "csv") else withheld(result._analysis)
        for note in result.notes:
            if note != in_summary:
                tell("note", note)


def _save_picture(result: SelectionResults, path: Path, kind: str | None) -> None:
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = pyplot.figure(result.plot(kind).figure)  # type: ignore[arg-type]
    try:
        figure.savefig(path, dpi=150)
    finally:
        pyplot.close(figure)
