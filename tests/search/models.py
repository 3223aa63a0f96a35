"""Apart from the tests, so that a worker process loads little."""

import numpy as np


def mean(x):
    return abs(x["a"] - 7) + abs(x["b"] - 12) + abs(x["c"] - 3) + 3 * (x.get("rule", "y") != "y")


def bowl(x, rng):
    """Designs share no noise."""
    return (
        mean(x)
        + np.random.default_rng([rng.integers(1 << 30), mean(x), x["a"], x["b"], x["c"]]).normal()
    )
