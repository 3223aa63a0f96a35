"""Watch Python's and NumPy's global generators, which threads share and processes may copy.

Both are Mersenne Twisters. Mere draws, of which Dask makes thousands, move one along its own
sequence, so its state can be found by following that. A seed takes it anywhere.
"""

import random
from time import perf_counter

import numpy as np

#: A twister gives out this many words, and then renews them all.
_WORDS = 624
#: How many renewals mere draws may explain: at once, and for each second.
_RENEWALS, _RENEWALS_A_SECOND = 20, 200


def _states() -> dict[str, tuple[int, ...]]:
    """Each one's words, and then its place among them."""
    states = {"random": random.getstate()[1]}
    state = np.random.get_state(legacy=False)  # noqa: NPY002
    if state["bit_generator"] == "MT19937":
        states["numpy.random"] = (*state["state"]["key"].tolist(), state["state"]["pos"])
    return states


def _leads_to(before: tuple[int, ...], after: tuple[int, ...], renewals: int) -> bool:
    follower = random.Random(0)
    follower.setstate((3, (*before, _WORDS), None))
    for _ in range(renewals):
        follower.getrandbits(32 * _WORDS)
        if follower.getstate()[1][:_WORDS] == after:
            return True
    return False


class GlobalGenerators:
    def __init__(self) -> None:
        self._start, self._before = perf_counter(), _states()

    def seeded(self) -> str | None:
        """The module whose generator was seeded, or heavily used, since this object was made."""
        now = _states()
        renewals = int(_RENEWALS + _RENEWALS_A_SECOND * (perf_counter() - self._start))
        for module, after in now.items():
            old, new = self._before.get(module, after)[:_WORDS], after[:_WORDS]
            if old != new and not _leads_to(old, new, renewals):
                return module
        return None

    def drawn_from(self) -> list[tuple[str, int]]:
        """Each module whose generator has moved since, with a hash of where it began."""
        now = _states()
        return [(name, hash(was)) for name, was in self._before.items() if now.get(name) != was]
