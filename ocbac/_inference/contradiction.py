"""Rows that a choice did not rest on, and that speak against it."""

import numpy as np
from scipy import special

from ocbac._inference.evidence import MOST_RIVALS, Evidence
from ocbac._inference.independent import critical_t
from ocbac._inference.limits import excesses
from ocbac._model.moments import Moments
from ocbac._model.samples import Samples

#: Of the t test that a design's later rows have the mean of its shared ones.
_SIZE = 1e-5


def shown_better(evidence: Evidence, delta: float = 0) -> int | None:
    """A rival that rules the pick out, as in `subset`, once the unused rows are counted.

    One that they also show to lead by less than `delta` does not count, nor one whose
    means break a limit.
    """
    if evidence.record.offered is None or not evidence.measured:
        return None
    n, pick = evidence.moments.n.clip(2), evidence.pick
    alpha, rivals = 1 - evidence.settings.confidence, n.size - 1
    gap, error = evidence.contest
    if evidence.paired:
        allowance = error * critical_t(np.minimum(n, n[pick]), alpha / rivals)
    else:
        reach = evidence.moments.errors * critical_t(n, -np.expm1(np.log1p(-alpha) / rivals))
        allowance = np.hypot(reach, reach[pick])
    rounding = evidence.moments.rounding + evidence.moments.rounding[pick]
    ahead = evidence.is_rival & (-gap > allowance + rounding) & (allowance - gap >= delta)
    ahead &= (excesses(evidence.settings, evidence.record.offered)[0] <= 0).all(axis=0)
    better = np.flatnonzero(ahead)
    return int(better[gap[better].argmin()]) if better.size else None


def against_pairing(samples: Samples, estimates: Moments, pick: int, sign: float) -> int | None:
    """A rival with a better plain mean, which the rows that it shares with the pick cannot explain.

    Pairing puts a difference in the other rows down to common noise. That fails if the design with
    more rows moved, in those, further than its noise in the shared ones allows.
    """
    assert samples.values is not None
    n, losses, starts = estimates.n, sign * estimates.mean, samples.starts
    ahead = np.flatnonzero((losses < losses[pick]) & (n != n[pick]) & (np.minimum(n, n[pick]) > 1))
    for rival in ahead[np.argsort(losses[ahead])[:MOST_RIVALS]].tolist():
        short, long = sorted((pick, rival), key=lambda design: n[design])
        shared = samples.values[starts[long] :][: n[short]]
        unit = max(np.ptp(shared), np.finfo(float).tiny)
        sd = max(unit * np.std((shared - shared[0]) / unit, ddof=1), estimates.sd[short])
        error = sd * np.sqrt(1 / n[short] - 1 / n[long])
        shift = sign * (estimates.mean[long] - shared.mean()) * (1 if long == pick else -1)
        if shift > -special.stdtrit(n[short] - 1, _SIZE) * error + estimates.rounding[long]:
            return int(rival)
    return None
