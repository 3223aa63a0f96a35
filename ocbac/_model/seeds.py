"""Every form of `rng` as one whole number, which repeats the run when passed as `rng`."""

import secrets

import numpy as np

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None

#: A drawn seed fits a double, so it survives JSON and spreadsheets.
_DRAWN_BITS = 48


def root_seed(rng: object) -> int:
    if rng is None:
        return secrets.randbits(_DRAWN_BITS)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(1 << _DRAWN_BITS))
    if isinstance(rng, np.random.SeedSequence):
        if isinstance(rng.entropy, int) and not rng.spawn_key:
            return rng.entropy
        return int(rng.generate_state(1, np.uint64)[0]) >> (64 - _DRAWN_BITS)
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer):
        raise TypeError(f"rng must be a whole number, a SeedSequence or a Generator, not {rng!r}")
    if rng < 0:
        raise ValueError(f"rng must not be negative, not {rng}")
    return int(rng)
