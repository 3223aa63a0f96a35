"""Inference for designs whose j-th observations share their random numbers."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ocbac._core import _statistics
from ocbac._inference.bounds import Contest
from ocbac._inference.independent import critical_t
from ocbac._model.samples import Counts, Floats

#: Draws from the posterior, for a standard error of at most 0.0055. Thousands of close rivals get
#: fewer, down to a standard error of 0.016, which caps the cells drawn in all.
DRAWS, FEWEST_DRAWS, CELLS = 8192, 1024, 1 << 24
#: Longer columns are folded to this many rows, which keeps their correlations to about 0.04.
ROWS = 512
CELLS_AT_ONCE = 1 << 20
NEGLIGIBLE = 1e-6
#: Direct comparisons cost a pass over every pair. More close rivals are measured from the choice.
MOST_IN_TREE = 300


class Paired:
    """Minimises over designs with two or more observations. `rivals` counts the others too."""

    def __init__(
        self,
        values: Floats,
        start: Counts,
        count: Counts,
        rounding: Floats,
        order: Counts,
        rivals: int,
    ) -> None:
        self._pairs = values, start, count, rounding
        self._count, self._order, self._rivals = count, order, rivals

    def pcs(self, chosen: int) -> float:
        """Bonferroni's bound, which holds whatever the correlations."""
        _, _, p_beats, copy = self._against(chosen)
        return float(max(0, 1 - p_beats.sum()) / copy.sum())

    pcs_lower = pcs

    def probabilities(self, chosen: int) -> Floats:
        """Estimates that respect the bounds, and so are exact for two designs."""
        gap, error, p_beats, copy = self._against(chosen)
        close = self._order[p_beats[self._order] > NEGLIGIBLE]
        # A rival is best when it beats the chosen design, and then the other rivals.
        probability = p_beats.copy()
        ragged = np.ptp(self._count[np.append(close, chosen)]) > 0
        if ragged and 1 < close.size < MOST_IN_TREE:
            wins = self._wins_by_tree(np.append(chosen, close))
            probability[close] = wins[1:] + NEGLIGIBLE * p_beats[close]
            lead = max(wins[0], 1 - p_beats.sum())
        elif close.size > 1:
            # Widen each error until the normal's tail is the t's.
            z = np.abs(special.ndtri(p_beats[close]))
            spread = np.divide(np.abs(gap[close]), z, out=error[close], where=z > NEGLIGIBLE)
            loadings = spread[:, None] * self._directions(
                np.full(close.size, chosen), close, gap[close], error[close]
            )
            draws = min(max(CELLS // close.size, FEWEST_DRAWS), DRAWS)
            beats, wins = _tally(gap[close], loadings, draws)
            probability[close] *= (wins + 1 / close.size) / (beats + 1)
            lead = 1 - wins.sum() / draws
            lead = min(max(lead, 1 - p_beats.sum()), 1 - p_beats.max())
        else:
            lead = max(1 - p_beats.sum(), 0)
        if probability.any():
            probability *= (1 - lead) / probability.sum()
        probability[copy] = lead / copy.sum()
        return probability

    def contest(self, chosen: int) -> Contest:
        gap, error = _statistics.paired_differences(*self._pairs, chosen)
        return Contest(chosen, gap, error)

    def exact(self, chosen: int) -> float:
        """With all the noise put in the differences, the exact integral is the product."""
        return self.contest(chosen).bound("product")

    def screen(self, alpha: float) -> NDArray[np.bool_]:
        return _statistics.paired_screen(*self._pairs, self._critical(alpha), self._order)

    def intervals(self, alpha: float, keep: NDArray[np.bool_], designs: Counts) -> Floats:
        return _statistics.paired_intervals(*self._pairs, self._critical(alpha), keep, designs)

    def _critical(self, alpha: float) -> Floats:
        return critical_t(self._count, alpha / self._rivals)

    def _against(self, chosen: int) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
        """Each design's gap, error and chance of beating `chosen`, and whether it is a copy."""
        gap, error = _statistics.paired_differences(*self._pairs, chosen)
        copy = (gap == 0) & (error == 0)
        with np.errstate(all="ignore"):
            p_beats = special.stdtr(
                np.minimum(self._count, self._count[chosen]) - 1.0, -gap / error
            )
        return gap, error, np.where(copy, 0, p_beats), copy

    def _wins_by_tree(self, designs: Counts) -> Floats:
        """Each one's chance of being the best of these, where their counts differ.

        A design is measured from the one that it follows most closely, among those with as many
        rows. So two that move together are compared directly, whatever a third does.
        """
        values, start, count, rounding = self._pairs
        order = np.argsort(-count[designs], kind="stable")
        designs = designs[order]
        parent, edges = np.zeros(designs.size, np.int64), np.zeros((2, designs.size))
        for place in range(1, designs.size):
            some = designs[: place + 1]
            found = _statistics.paired_differences(
                values, start[some], count[some], rounding[some], place
            )
            parent[place] = found[1, :-1].argmin()
            edges[:, place] = -found[0, parent[place]], found[1, parent[place]]
        directions = self._directions(designs[parent[1:]], designs[1:], *edges[:, 1:])
        rng = np.random.default_rng(1)  # fixed, so that the same data give the same figures
        normal = directions @ rng.standard_normal((directions.shape[1], DRAWS))
        # Student's t, with one draw of the variance for all designs of a count.
        dofs, which = np.unique(count[designs[1:]] - 1, return_inverse=True)
        student = (
            normal
            * np.sqrt(dofs[:, None] / rng.chisquare(dofs[:, None], (dofs.size, DRAWS)))[which]
        )
        drawn = np.zeros((designs.size, DRAWS))
        for place in range(1, designs.size):
            drawn[place] = (
                drawn[parent[place]] + edges[0, place] + edges[1, place] * student[place - 1]
            )
        won = drawn == drawn.min(axis=0)
        return np.asarray((won / won.sum(axis=0)).mean(axis=1)[np.argsort(order)])

    def _directions(self, others: Counts, rivals: Counts, gap: Floats, error: Floats) -> Floats:
        """A unit vector a rival, whose inner products are the correlations of their gaps."""
        values, start, count, _ = self._pairs
        shared = np.minimum(count[rivals], count[others])
        rival = np.repeat(np.arange(rivals.size), shared)
        row = np.arange(rival.size) - (np.cumsum(shared) - shared)[rival]
        residual = values[start[rivals][rival] + row] - values[start[others][rival] + row]
        residual -= gap[rival]
        residual /= np.where(error > 0, error, np.inf)[rival]
        width = min(ROWS, shared.max())
        if shared.max() > ROWS:
            # Random signs keep the rows that fold together from cancelling.
            residual *= np.random.default_rng(0).choice([-1, 1], shared.max())[row]
        folded = np.bincount(rival * width + row % width, residual, rivals.size * width)
        vectors = folded.reshape(rivals.size, width)
        length = np.linalg.norm(vectors, axis=1, keepdims=True)
        directions: Floats = vectors / np.where(length > 0, length, 1)
        return directions


def _tally(gap: Floats, loadings: Floats, draws: int) -> tuple[Floats, Floats]:
    """How often each of `gap + loadings @ Z` is negative, and how often also the smallest."""
    rng = np.random.default_rng(1)  # fixed, so that the same data give the same figures
    unit = max(np.abs(gap).max(), np.abs(loadings).max())
    centre, slopes = (gap / unit).astype(np.float32), (loadings.T / unit).astype(np.float32)
    beats, wins = np.zeros((2, gap.size))
    at_once = max(64, CELLS_AT_ONCE // gap.size)
    for done in range(0, draws, at_once):
        shape = min(at_once, draws - done), len(slopes)
        drawn = rng.standard_normal(shape, dtype=np.float32) @ slopes
        drawn += centre
        beats += np.count_nonzero(drawn < 0, axis=0)
        least = drawn.min(axis=1, keepdims=True)
        # Identical designs share a win, though rounding may part their draws.
        threshold = np.where(least < 0, least * np.float32(1 - 1e-5), np.float32(-np.inf))
        draw, winner = np.divmod(np.flatnonzero(drawn <= threshold), gap.size)
        wins += np.bincount(winner, 1 / np.bincount(draw)[draw], gap.size)
    return beats, wins
