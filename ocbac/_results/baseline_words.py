"""The summary of a question with a baseline."""

import numpy as np

from ocbac._model.labels import name
from ocbac._model.samples import Counts, Floats
from ocbac._results.analysis import Analysis
from ocbac._results.figures import column
from ocbac._results.promises import sentence_case
from ocbac._text import level


def gains(analysis: Analysis) -> Floats:
    """Three rows: how much better each design is than the baseline, and joint limits on that."""
    settings = analysis.settings
    assert settings.baseline is not None
    difference, lower, upper = analysis.gains(settings.baseline, 1 - settings.confidence)
    found = np.array(
        [difference, lower, upper] if settings.maximize else [difference, upper, lower]
    )
    return found if settings.maximize else 0 - found


def _baseline(analysis: Analysis) -> str:
    assert analysis.settings.baseline is not None
    return name(analysis.samples, analysis.settings.baseline)


def headline(analysis: Analysis) -> str:
    """For a result with a guarantee."""
    settings, confidence = analysis.settings, level(analysis.settings.confidence)
    if analysis.chosen == settings.baseline:
        return (
            f"Keep {_baseline(analysis)}, by a procedure that at least {confidence} of the time "
            f"finds a design that leads all others by {settings.delta:.12g} (delta) or more."
        )
    return (
        f"Change to {name(analysis.samples, analysis.chosen)}, by a procedure that at least "
        f"{confidence} of the time keeps {_baseline(analysis)} if nothing is better."
    )


def choice(analysis: Analysis, cells: dict[str, list[str]]) -> str:
    finished, mean = analysis.record.ending.finished, cells["mean"][0]
    if analysis.moments.n[analysis.chosen] == 0:
        return "None yet, for lack of results."
    if analysis.chosen == analysis.settings.baseline:
        shown = "was" if finished else "has yet been"
        text = (
            f"{_baseline(analysis)} stays, with mean {mean}: no rival {shown} shown to be better."
        )
    else:
        text = (
            f"{name(analysis.samples, analysis.chosen)}{'' if finished else ' so far'}, with mean "
            f"{mean}. Its gain over {_baseline(analysis)} is about {cells['gain'][0]}, and between "
            f"{cells['lower'][0]} and {cells['upper'][0]} by limits that hold for all designs at "
            "once."
        )
        if finished and gains(analysis)[1, analysis.chosen] <= 0:
            text += " Those are wider than the procedure's own test, which showed a gain."
    return sentence_case(analysis, text)


def columns(analysis: Analysis, shown: Counts, noise: float) -> dict[str, list[str]]:
    cells = np.reshape(column(gains(analysis)[:, shown].ravel(), 3, 6, noise), (3, -1))
    return dict(zip(("gain", "lower", "upper"), cells.tolist(), strict=True))


def legend(analysis: Analysis) -> str:
    return (
        f"Gain is how much better than {_baseline(analysis)} a design is, in the replications that "
        f"both have. Lower and upper are joint {level(analysis.settings.confidence)} limits on it, "
        "which hold whenever the study stopped. P(best) is an estimate, given these data."
    )
