"""The harm that skew and heavy tails do to a claim that assumes normal output.

A test of normality alone would reject everything, given enough rows. So a claim is lost only if
the output is evidently not normal, and the risk of a wrong pick, worked out again for the shape
that it has, exceeds what the claim allows.
"""

import numpy as np
from scipy import special

from ocbac._inference.diagnostics import Shape, departs_from_normal, normal_scores, shape_of
from ocbac._inference.evidence import Evidence
from ocbac._model.claim import Assumption, Claim, Doubt
from ocbac._model.samples import Floats
from ocbac._model.thresholds import CHOSEN_TAIL_WEIGHT, RULE_OF_THREE_ROWS

#: The size of the test of the pick's own skew, and a skewness that pairing is not trusted with.
_CHOSEN_SIZE, _EXTREME_SKEW = 5e-3, 3
#: The size of the test for adverse skew, which favours the pick over its closest rival.
_ADVERSE_SIZE = 5e-3
#: A sample shows only part of a long tail, so a claim that needs symmetry multiplies adverse skew.
_UNSEEN_SKEW = 4
#: A first stage that missed a tail also ends the run early. So a mean's adverse skewness beyond the
#: first figure is allowed only if the normal risk is under the second, as a share of the claim's.
#: Both are set by the audit.
_MARKED_SKEW, _SAFE_SHARE = 0.05, 1 / 200
#: A few rows' kurtosis is mostly one outlier, so it is shrunk as if by so many normal rows.
_PRIOR_ROWS = 200


def _dof(rows: Floats, kurtosis: Floats) -> Floats:
    """The degrees of freedom of a normal sample whose variance is as uncertain as this one's."""
    return 2 / (2 / (rows - 1) + np.maximum(kurtosis, 0) / rows)


def _pair_skew(skew: Floats, own_skew: float, share: Floats) -> Floats:
    """Of a rival's mean less the pick's, where `share` of the variance is the rival's."""
    return np.asarray(skew * share**1.5 - own_skew * (1 - share) ** 1.5)


def _first_stage_factor(claim: Claim, rivals: int, kurtosis: float) -> float:
    """How much oftener than for normal output a first stage's variance is misleadingly small."""
    if claim.variance_rows is None:
        return 1
    rows, tail = np.array(float(claim.variance_rows)), (1 - claim.level) / rivals
    critical = special.stdtrit(rows - 1, tail)
    return float(special.stdtr(_dof(rows, np.array(kurtosis)), critical) / tail)


def _exceeds_allowance(
    evidence: Evidence, claim: Claim, shape: Shape, share: Floats, adverse: bool
) -> bool:
    """Whether the shape adds more to the risk of a wrong pick than the claim allows.

    Each rival's risk is a t tail. Kurtosis lowers its Welch-Satterthwaite degrees of freedom, and
    skewness its statistic, by a Cornish-Fisher term. `share` is the rival's of the pair's variance.
    """
    rivals, m = evidence.closest, evidence.closest.size
    shared = evidence.shares_noise[rivals]
    counts = evidence.moments.n.astype(np.float64)
    n, own_n = counts[rivals], counts[evidence.pick]
    n = np.where(shared, np.minimum(n, own_n), n)
    # A short series has seldom seen the tail that the others show.
    pooled = float(np.average(shape.kurtosis, weights=shape.n))
    rows = shape.n.max() if shared.all() else shape.n.sum()
    pooled *= rows / (rows + _PRIOR_ROWS)
    kurtosis = np.maximum(shape.kurtosis, pooled)
    dof = 1 / (share**2 / _dof(n, kurtosis[:m]) + (1 - share) ** 2 / _dof(own_n, kurtosis[-1]))
    normal_dof = 1 / (share**2 / (n - 1) + (1 - share) ** 2 / (own_n - 1))
    # Edgeworth's z + g z^2 / 3 + g / 6 for a mean of skewness g, as a logarithm so that it rises.
    g = np.minimum(_pair_skew(shape.skew[:m] / n**0.5, shape.skew[-1] / own_n**0.5, share), -1e-9)
    if Assumption.SYMMETRIC in claim.assumes:
        # Only a stored race, which did not yet run on, comes here. Heavy tails do it no harm.
        dof = normal_dof
        g[0] *= _UNSEEN_SKEW if adverse else 1
    z = evidence.z[rivals]
    corrected = np.minimum(z, np.log1p(-2 / 3 * g * np.maximum(z, 0)) / (-2 / 3 * g)) + g / 6
    factor = _first_stage_factor(claim, int(evidence.is_rival.sum()), pooled)
    # For a rival that ran no further, `dof` has allowed for its part in that.
    allowed = share * (n <= (claim.variance_rows or 0))
    risks = (factor + allowed * (1 - factor)) * special.stdtr(dof, -corrected)
    extra = risks.sum() - special.stdtr(normal_dof, -z).sum()
    stopped_on_skew = claim.variance_rows is not None and adverse and g[0] < -_MARKED_SKEW
    close = special.ndtr(-z[0]) > _SAFE_SHARE * (1 - claim.level)
    return bool(extra > claim.excess_risk * (1 - claim.level) or (stopped_on_skew and close))


def shape_doubt(evidence: Evidence, claim: Claim) -> Doubt | None:
    rivals, shape = evidence.closest, shape_of(evidence.series)
    varied, m = shape.n > 0, rivals.size
    if not varied.any():
        return None
    scores = normal_scores(shape)

    shared, error = evidence.shares_noise[rivals], evidence.margins[1][rivals]
    alone = ~shared & (error > 0)
    share = np.divide(evidence.moments.errors[rivals], error, out=np.ones(m), where=alone) ** 2
    skew_z = _pair_skew(scores[0, :m], scores[0, -1], share) / np.sqrt(share**3 + (1 - share) ** 3)
    independent = max(1, int(varied.sum() - shared.sum()))
    adverse = bool(special.ndtr(skew_z[0]) < _ADVERSE_SIZE)
    if not (adverse or departs_from_normal(scores[0, varied], scores[1, varied], independent)):
        return None
    if not _exceeds_allowance(evidence, claim, shape, share, adverse):
        return None

    worst = int(np.hypot(scores[0], np.maximum(scores[1], 0)).argmax())
    skew, tails = shape.skew[worst], shape.kurtosis[worst]
    fault = f"skewed (skewness {abs(skew):.1f})"
    if scores[1, worst] > abs(scores[0, worst]) + 0.5:
        fault = f"heavy-tailed (excess kurtosis {tails:.1f})"
    return _too(evidence, evidence.subject(worst), fault)


def chosen_tail_doubt(evidence: Evidence) -> Doubt | None:
    """H0: the pick has no long tail on its bad side, which it may owe its lead to not yet showing.

    The statistic is D'Agostino's. It matters if the lead over a rival is under a floor like
    `ocbac_chosen_floor`, at which `race` would run on.
    """
    pick, rivals, n = evidence.pick, evidence.closest, evidence.moments.n
    if n[pick] * evidence.settings.batch >= RULE_OF_THREE_ROWS:
        return None
    own = evidence.columns(np.array([pick]), n[[pick]])
    shape = shape_of(own)
    skew, rise = float(shape.skew[0]), own.values.max() - own.values.mean()
    if special.ndtr(-normal_scores(shape)[0, 0]) > _CHOSEN_SIZE:
        return None
    # A rival with a like tail, on no smaller a scale, has had the same chance of luck.
    sd = evidence.moments.sd
    theirs = shape_of(evidence.columns(rivals, n[rivals])).skew.clip(0)
    unmatched = skew - theirs * np.minimum(sd[rivals] / sd[pick], 1) ** 3
    floor = CHOSEN_TAIL_WEIGHT * unmatched.clip(0, 2) * rise / n[pick]
    exposed = ~evidence.shares_noise[rivals] | (skew > _EXTREME_SKEW)
    if not (exposed & (floor > evidence.margins[0][rivals].clip(0))).any():
        return None
    subject = f"the output of {evidence.name(pick)}"
    return _too(evidence, subject, f"skewed (skewness {skew:.1f})")


def _too(evidence: Evidence, subject: str, fault: str) -> Doubt:
    return Doubt(
        f"{subject} is too {fault} for so close a comparison",
        f"pass within= in place of delta, which runs on until that is safe, or average "
        f"replications with batch={10 * evidence.settings.batch}",
    )
