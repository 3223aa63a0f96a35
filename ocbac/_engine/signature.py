"""Catch a simulator of the wrong shape before any work is handed out."""

import inspect
from collections.abc import Callable
from typing import Any


def check_signature(simulate: Callable[..., Any], vectorized: bool) -> None:
    try:
        signature = inspect.signature(simulate, follow_wrapped=False)
    except (TypeError, ValueError):  # a compiled function may not tell
        return
    try:
        signature.bind(*range(3 if vectorized else 2))
    except TypeError:
        calls = ["simulate(design, rng)", "simulate(design, n, rng)"]
        raise TypeError(
            f"the simulator takes {signature}, but is called as {calls[vectorized]}, or as "
            f"{calls[not vectorized]} with vectorized={not vectorized}"
        ) from None
