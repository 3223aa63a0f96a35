"""Checks on what a simulator returns."""

import reprlib

import numpy as np

from ocbac._model.samples import MAX_MAGNITUDE, Floats


class BadOutput(ValueError):
    """The message completes the words "the simulator"."""


def as_outputs(returned: object, n: int) -> Floats:
    """The n finite numbers that `returned` should be."""
    wanted = "one finite number" if n == 1 else f"{n:,} finite numbers"
    try:
        array = np.asarray(returned)
        numeric = array.dtype.kind in "biuf" or all(
            hasattr(item, "__float__") and not isinstance(item, str | bytes | complex)
            for item in array.flat
        )
        outputs = array.astype(np.float64) if numeric and array.dtype.kind not in "mM" else None
    except (TypeError, ValueError, OverflowError):
        outputs = None
    if outputs is None or np.ma.is_masked(returned):
        hint = " (is a `return` missing?)" if returned is None else ""
        raise BadOutput(f"returned {reprlib.repr(returned)}{hint}, but must return {wanted}")
    if outputs.size != n or max(outputs.shape, default=1) != n:
        raise BadOutput(f"returned values of shape {outputs.shape}, but must return {wanted}")
    outputs = outputs.ravel()
    usable = np.abs(outputs) <= MAX_MAGNITUDE
    if not usable.all():
        place = int(usable.argmin())
        bad = outputs[place]
        where = f" at index {place}" if n > 1 else ""
        limit = f" of magnitude up to {MAX_MAGNITUDE:g}" if np.isfinite(bad) else ""
        name = "NaN" if np.isnan(bad) else bad
        raise BadOutput(f"returned {name}{where}, but must return {wanted}{limit}")
    return outputs


def as_output(returned: object) -> float:
    if isinstance(returned, int | np.integer | np.bool_) and -1e18 < returned < 1e18:
        return float(returned)
    return float(as_outputs(returned, 1)[0])
