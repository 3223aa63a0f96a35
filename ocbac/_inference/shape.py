"""The harm that skew and heavy tails do to a claim that assumes normal output.

A test of normality alone would reject everything, given enough rows. So a claim is lost only if
the output is evidently not normal, and the risk of a wrong pick, worked out again for the shape
that it has, exceeds what the claim allows.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ocbac._inference.evidence import Evidence
from ocbac._inference.series import Series
from ocbac._inference.unseen import BOUNDED_CALL
from ocbac._model.claim import Assumption, Claim, Doubt
from ocbac._model.samples import Floats

#: For each of the four tests in `_is_evident`: the chance that normal output fails it.
FALSE_ALARM = 1e-3
#: The same for skew against the closest rival alone, in the direction that flatters the pick.
FALSE_ALARM_ADVERSE = 5e-3
#: A sample shows only part of a long tail. So for a claim that rests on symmetry, skew that
#: flatters the pick counts this many times.
_UNSEEN_SKEW = 4
#: A first stage that missed a tail also ends the run early. So such skew, if its mean's is beyond
#: the first figure, is allowed only where the normal risk is under the second, as a share of the
#: claim's. Both are set by the audit.
_MARKED_SKEW, _SAFE_SHARE = 0.05, 1 / 200
#: The tests' normal approximations need this many values.
FEWEST = 8
#: A few rows' kurtosis is mostly one outlier, so it is shrunk as if by so many normal rows.
_NORMAL_ROWS = 200


class Shape(NamedTuple):
    """An entry a series."""

    n: Floats
    skew: Floats
    #: The excess over the normal's.
    kurtosis: Floats


def _shape(series: Series) -> Shape:
    """All three are 0 for a series that is constant or too short."""
    usable, squares = (series.range > 0) & (series.n >= FEWEST), series.z * series.z
    skew, fourth = series.sums(squares * series.z), series.sums(squares * squares)
    return Shape(*usable * np.array([series.n, skew / series.n, fourth / series.n - 3]))


def normal_scores(shape: Shape) -> tuple[Floats, Floats]:
    """D'Agostino's for skewness, and Anscombe and Glynn's for kurtosis."""
    n, skew, kurtosis = shape
    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2 = np.sqrt(2 * (beta - 1)) - 1
    y = skew * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    of_skew = np.arcsinh(y * np.sqrt((w2 - 1) / 2)) / np.sqrt(np.log(w2) / 2)

    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    x = (kurtosis + 6 / (n + 1)) / np.sqrt(variance)
    lean = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    lean *= np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / lean * (2 / lean + np.sqrt(1 + 4 / lean**2))
    cube = (1 - 2 / a) / np.maximum(1 + x * np.sqrt(2 / (a - 4)), 1e-9)
    return of_skew, (1 - 2 / (9 * a) - np.cbrt(cube)) / np.sqrt(2 / (9 * a))


def _is_evident(of_skew: Floats, of_kurtosis: Floats, independent: int) -> bool:
    """Skew or heavy tails, in one series or in all together. `independent` counts their worth."""
    tails = [
        2 * special.ndtr(-np.abs(of_skew).max()) * of_skew.size,
        special.ndtr(-of_kurtosis.max()) * of_skew.size,
        2 * special.ndtr(-abs(of_skew.mean()) * np.sqrt(independent)),
        special.ndtr(-of_kurtosis.mean() * np.sqrt(independent)),
    ]
    return bool(min(tails) < FALSE_ALARM)


def _dof(rows: Floats, kurtosis: Floats) -> Floats:
    """The degrees of freedom of a normal sample whose variance is as uncertain as this one's."""
    return 2 / (2 / (rows - 1) + np.maximum(kurtosis, 0) / rows)


def _pair_skew(skew: Floats, own_skew: float, part: Floats) -> Floats:
    """Of a rival's mean less the pick's, where `part` of the variance is the rival's."""
    return np.asarray(skew * part**1.5 - own_skew * (1 - part) ** 1.5)


def _first_stage_factor(claim: Claim, rivals: int, kurtosis: float) -> float:
    """How much oftener than for normal output a first stage's variance is misleadingly small."""
    if claim.variance_rows is None:
        return 1
    rows, tail = np.array(float(claim.variance_rows)), (1 - claim.level) / rivals
    critical = special.stdtrit(rows - 1, tail)
    return float(special.stdtr(_dof(rows, np.array(kurtosis)), critical) / tail)


def _is_harmful(
    evidence: Evidence, claim: Claim, shape: Shape, part: Floats, flatters: bool
) -> bool:
    """`part` is each rival's of its pair's variance, and `flatters` is about the closest one."""
    rivals, m = evidence.closest, evidence.closest.size
    shared = evidence.shares_noise[rivals]
    counts = evidence.moments.n.astype(np.float64)
    n, own_n = counts[rivals], counts[evidence.pick]
    n = np.where(shared, np.minimum(n, own_n), n)
    # A short series has seldom seen the tail that the others show.
    pooled = float(np.average(shape.kurtosis, weights=shape.n))
    rows = shape.n.max() if shared.all() else shape.n.sum()
    pooled *= rows / (rows + _NORMAL_ROWS)
    kurtosis = np.maximum(shape.kurtosis, pooled)
    dof = 1 / (part**2 / _dof(n, kurtosis[:m]) + (1 - part) ** 2 / _dof(own_n, kurtosis[-1]))
    normal_dof = 1 / (part**2 / (n - 1) + (1 - part) ** 2 / (own_n - 1))
    # Edgeworth's z + g z^2 / 3 + g / 6 for a mean of skewness g, as a logarithm so that it rises.
    g = np.minimum(_pair_skew(shape.skew[:m] / n**0.5, shape.skew[-1] / own_n**0.5, part), -1e-9)
    if Assumption.SYMMETRIC in claim.assumes:
        dof = normal_dof  # heavy tails do it no harm
        g[0] *= _UNSEEN_SKEW if flatters else 1
    z = evidence.z[rivals]
    discounted = np.minimum(z, np.log1p(-2 / 3 * g * np.maximum(z, 0)) / (-2 / 3 * g)) + g / 6
    factor = _first_stage_factor(claim, int(evidence.is_rival.sum()), pooled)
    # For a rival that ran no further, `dof` has allowed for its part in that.
    allowed = part * (n <= (claim.variance_rows or 0))
    risks = (factor + allowed * (1 - factor)) * special.stdtr(dof, -discounted)
    extra = risks.sum() - special.stdtr(normal_dof, -z).sum()
    hasty = claim.variance_rows is not None and flatters and g[0] < -_MARKED_SKEW
    close = special.ndtr(-z[0]) > _SAFE_SHARE * (1 - claim.level)
    return bool(extra > claim.leeway * (1 - claim.level) or (hasty and close))


def shape_doubt(evidence: Evidence, claim: Claim) -> Doubt | None:
    rivals, shape = evidence.closest, _shape(evidence.series)
    varied, m = shape.n > 0, rivals.size
    if not varied.any():
        return None
    scores = np.zeros((2, varied.size))
    scores[:, varied] = normal_scores(Shape(*(each[varied] for each in shape)))

    shared, error = evidence.shares_noise[rivals], evidence.margins[1][rivals]
    alone = ~shared & (error > 0)
    part = np.divide(evidence.errors[rivals], error, out=np.ones(m), where=alone) ** 2
    adverse = _pair_skew(scores[0, :m], scores[0, -1], part) / np.sqrt(part**3 + (1 - part) ** 3)
    independent = max(1, int(varied.sum() - shared.sum()))
    flatters = bool(special.ndtr(adverse[0]) < FALSE_ALARM_ADVERSE)
    if not (flatters or _is_evident(scores[0, varied], scores[1, varied], independent)):
        return None
    if not _is_harmful(evidence, claim, shape, part, flatters):
        return None

    worst = int(np.hypot(scores[0], np.maximum(scores[1], 0)).argmax())
    skew, tails = shape.skew[worst], shape.kurtosis[worst]
    fault = f"skewed (skewness {abs(skew):.1f})"
    if scores[1, worst] > abs(scores[0, worst]) + 0.5:
        fault = f"heavy-tailed (excess kurtosis {tails:.1f})"
    return Doubt(
        f"{evidence.subject(worst)} is too {fault} for so close a comparison",
        f"average replications with batch={10 * evidence.settings.batch}, or for bounded output "
        f"use {BOUNDED_CALL}",
    )
