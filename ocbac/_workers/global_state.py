"""Notice a simulator that uses Python's or NumPy's global generator, which threads share."""

import random
from typing import Any

import numpy as np

#: The words that a Mersenne Twister gives out before it renews its state.
_WORDS = 624


def _numpy_state() -> Any:
    state = np.random.get_state(legacy=False)["state"]  # noqa: NPY002
    return [np.asarray(part).tobytes() for part in state.values()]


class GlobalGenerators:
    def __init__(self) -> None:
        self._python, self._numpy = random.getstate(), _numpy_state()

    def used(self) -> str | None:
        """The module whose generator was used since this object was made."""
        if _numpy_state() != self._numpy:
            return "numpy.random"
        words = random.getstate()[1][:_WORDS]
        if words == self._python[1][:_WORDS]:
            return None
        # Dask draws a few numbers of its own, which may renew the state once. A seed replaces it.
        untouched = random.Random()
        untouched.setstate(self._python)
        untouched.getrandbits(32 * _WORDS)
        return None if words == untouched.getstate()[1][:_WORDS] else "random"
