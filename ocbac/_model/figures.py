"""Numbers as the summary prints them."""

import math
from decimal import ROUND_CEILING, Context

import numpy as np

from ocbac._model.samples import Floats

MISSING = "-"


def rounded_down(probability: float) -> str:
    """For a lower bound, or a figure that must not seem to reach a level that it missed."""
    return "over 99.9%" if probability > 0.999 else f"{math.floor(1000 * probability) / 10:.1f}%"


def rounded_up(bound: float) -> str:
    """To three digits, so that an upper bound stays one."""
    exact = Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{bound:.12g}")
    return f"{float(exact):.12g}"


def percent(probability: float) -> str:
    """An estimate is never rounded to certainty."""
    if probability > 0.999:
        return "over 99.9%"
    return "under 0.1%" if probability < 0.001 else f"about {probability:.1%}"


def chance(probability: float) -> str:
    if math.isnan(probability):
        return MISSING
    if probability > 0.999:
        return ">0.999"
    return "<0.001" if probability < 0.001 else f"{probability:.3f}"


def column(values: Floats, digits: int, most: int, resolution: float) -> list[str]:
    """Numbers with the same decimals, enough to give two digits of `resolution`.

    The largest gets from `digits` to `most` significant digits. No nonzero value prints as zero.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    largest = sizes.max() if sizes.size else 1.0
    first = math.floor(math.log10(largest))
    if 0 < resolution < math.inf:
        digits = min(max(digits, first - math.floor(math.log10(resolution)) + 2), most)
    decimals = max(digits - 1 - first, 0) if sizes.size else 0
    fixed = -4 <= first < max(digits, 7)

    def text(value: float) -> str:
        if math.isnan(value):
            return MISSING
        if value == 0:
            return "0"
        if not fixed:
            return f"{value:.{digits - 1}e}"
        return f"{value:.{decimals}f}" if abs(value) >= 10.0**-decimals else f"{value:.2g}"

    return [text(value) for value in values.tolist()]
