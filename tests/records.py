"""Data and results that several tests of the results share."""

import itertools

import numpy as np
import pytest

import ocbac

ODD_LABELS = ("<script>", "=1+1", "50% & $x_1$")


def normal_columns(means, n=20, sd=1.0, seed=0, common=0.0):
    """An array a design. `common` is the deviation of a part that all designs share."""
    rng = np.random.default_rng(seed)
    noise = np.reshape(sd, (-1, 1)) * rng.normal(size=(len(means), n)) + common * rng.normal(size=n)
    return list(np.asarray(means, float)[:, None] + noise)


def cut_short(replications, method="ocba", **arguments):
    """The partial result of three designs whose simulator fails after so many replications."""
    calls = itertools.count()

    def simulate(design, rng):
        if next(calls) == replications:
            raise OSError("no licence")
        return rng.normal(design)

    with pytest.raises(ocbac.SimulationError) as failure:
        ocbac.select_best(simulate, method, designs=[0, 0.1, 0.2], rng=1, **arguments)
    return failure.value.partial


def prose(result, detail=True):
    """The summary on one line, so that a phrase is found wherever the lines break."""
    return " ".join(str(result.summary(detail)).split())
