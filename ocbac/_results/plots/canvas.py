"""What the pictures share: axes, colours, and text that stays text."""

from typing import TYPE_CHECKING, Any

from ocbac._model.labels import shorten
from ocbac._results import escaping

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

#: Okabe and Ito's colours, which colour-blind readers tell apart. Shapes repeat every distinction.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
BLUE, RED, GREY = *COLOURS[:2], "#999999"
MARKERS = "osD^vPX*"
DASHES = ("-", "--", "-.", ":")
LONGEST_LABEL = 32

#: Each entry's text and artist.
Legend = list[tuple[str, Any]]


def prepare(ax: "Axes | None", height: float = 4.2) -> "Axes":
    """The caller's axes, or those of a new figure."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError(
            "pictures need matplotlib. Install it with: pip install matplotlib", name="matplotlib"
        ) from error
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7.2, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be a matplotlib Axes, not {type(ax).__name__}")
    return ax


def literal(text: str) -> str:
    """Text that matplotlib draws as it stands, rather than as mathematics."""
    from matplotlib import rcParams

    if rcParams["text.usetex"]:
        return escaping.latex(text)
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def brief(text: str) -> str:
    return shorten(text, LONGEST_LABEL)


def series_style(number: int) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": MARKERS[number % len(MARKERS)],
        "linestyle": DASHES[number % len(DASHES)],
    }


def count_ticks(axis: "Axis") -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:,.0f}")


def finish(ax: "Axes", title: str, x: str, y: str, legend: Legend) -> "Axes":
    """The legend stands beside the axes, where it hides nothing."""
    ax.set_title(literal(title), loc="left", fontsize="medium")
    ax.set_xlabel(literal(x))
    ax.set_ylabel(literal(y))
    if legend:
        # matplotlib hides an entry that starts with an underscore.
        labels = [literal(f" {text}" if text.startswith("_") else text) for text, _ in legend]
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        ax.legend([art for _, art in legend], labels, frameon=False, fontsize="small", **place)
    return ax
