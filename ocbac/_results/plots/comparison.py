"""`plot_comparison`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ocbac._model.labels import label_text
from ocbac._results.plots.canvas import Legend, brief, count_ticks, finish, prepare, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("method", "mean_replications", "mean_replications_se", "pcs", "pcs_se")


def plot_comparison(frame: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Draw each method's share of correct selections against the replications that it used.

    Parameters
    ----------
    frame : DataFrame
        From `compare`, or any of its rows. Each method gets a curve; if both `budget` and
        `pstar` vary, one for each `pstar`. The bars reach two standard errors each way.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal(range(10), 6)
    >>> table = ocbac.compare(problem, ["equal", "ocba"], budget=[300, 700], macroreps=200, rng=1)
    >>> [text.get_text() for text in ocbac.plot_comparison(table).get_legend().get_texts()]
    ['equal', 'ocba']
    """
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"frame must be a DataFrame from compare, not {type(frame).__name__}")
    if missing := [name for name in _COLUMNS if name not in frame]:
        raise ValueError(f"frame must come from compare, but it lacks {', '.join(missing)}")
    if frame.empty:
        raise ValueError("frame has no rows to draw")
    ax = prepare(ax)
    legend: Legend = []
    for number, (text, rows) in enumerate(_curves(frame)):
        x, x_error, y, y_error = (
            rows.sort_values("mean_replications")[list(_COLUMNS[1:])].to_numpy(float).T
        )
        reach = np.minimum(2 * y_error, [y, 1 - y])
        legend.append(
            (text, ax.errorbar(x, y, reach, 2 * x_error, elinewidth=1, **series_style(number)))
        )
    used = frame["mean_replications"]
    if used.max() > 20 * used.min():
        from matplotlib.ticker import LogLocator

        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.xaxis.set_minor_formatter("")
    else:
        count_ticks(ax.xaxis)
    ax.grid(alpha=0.3)
    title = "Correct selections, with bars of two standard errors"
    return finish(ax, title, "mean replications per study", "observed share correct", legend)


def _curves(frame: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    curves = []
    for method, rows in frame.groupby("method", sort=False, observed=True, dropna=False):
        text = label_text(method)
        if all(name in rows and rows[name].nunique() > 1 for name in ("budget", "pstar")):
            levels = rows.groupby("pstar", dropna=False)
            curves += [(f"{brief(text)}, pstar={pstar}", part) for pstar, part in levels]
        else:
            curves.append((brief(text), rows))
    return curves
