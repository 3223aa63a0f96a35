"""Numbers as the summary prints them."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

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


class Scale:
    """Prints numbers with the same decimals, enough to give two digits of `resolution`.

    The largest gets from `digits` to `most` significant digits. No nonzero value prints as zero.
    """

    def __init__(self, values: Floats, digits: int, most: int, resolution: float) -> None:
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        first = math.floor(math.log10(sizes.max())) if sizes.size else 0
        if 0 < resolution < math.inf:
            digits = min(max(digits, first - math.floor(math.log10(resolution)) + 2), most)
        self._digits, self._decimals = digits, max(digits - 1 - first, 0)
        self.fixed = -4 <= first < max(digits, 7)

    def __call__(self, value: float, direction: int = 0) -> str:
        """`direction` is 1 to round up and -1 to round down, so that a limit stays one."""
        if math.isnan(value):
            return MISSING
        if value == 0 or math.isinf(value):
            return f"{value + 0:g}"
        small = self.fixed and abs(value) < 10.0**-self._decimals
        if direction:
            exact = Decimal(f"{value:.12g}")
            place = exact.adjusted() + 1 - (2 if small else self._digits)
            unit = Decimal(1).scaleb(-self._decimals if self.fixed and not small else place)
            rounding = ROUND_CEILING if direction > 0 else ROUND_FLOOR
            value = float((exact / unit).to_integral_value(rounding) * unit)
        if not self.fixed or abs(value) >= 1e13:
            return f"{value:.{self._digits - 1}e}"
        return f"{value:.2g}" if small else f"{value:.{self._decimals}f}"


def column(values: Floats, digits: int, most: int, resolution: float) -> list[str]:
    return [*map(Scale(values, digits, most, resolution), values.tolist())]
