"""Progress bars: shown to a person, silent in a pipeline."""

import sys
import warnings
from typing import Any

from ocbac._checks import flag


def _kernel() -> Any:
    """The Jupyter kernel that this runs in, if any."""
    ipython = sys.modules.get("IPython")
    return getattr(ipython and ipython.get_ipython(), "kernel", None)


def progress_wanted(progress: bool | None) -> bool:
    if progress is not None:
        return flag("progress", progress)
    if hasattr(kernel := _kernel(), "get_parent"):
        # nbconvert and its kin run a cell with nobody there to answer `input`, or to watch.
        return bool(kernel.get_parent().get("content", {}).get("allow_stdin", True))
    return kernel is not None or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(progress: bool | None, total: int | None, unit: str, **style: Any) -> Any:
    """A tqdm bar. Unless it was asked for, it stays hidden for the first second."""
    with warnings.catch_warnings():
        # A notebook without ipywidgets gets the text bar, which is no cause for alarm.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    if _kernel() is not None:
        style["file"] = sys.stdout  # a notebook shows stderr in red, as it does an error
    return tqdm(
        total=total, unit=unit, delay=0 if progress else 1, leave=False, dynamic_ncols=True, **style
    )
