"""How far behind the best a design may be, and still count as a right answer."""

from dataclasses import dataclass

import numpy as np

from ocbac._model.samples import Floats, Mask
from ocbac._text import level


@dataclass(frozen=True)
class Tolerance:
    """An amount in the output's units, or a share of the mean that it is measured from."""

    amount: float
    is_share: bool = False
    #: The argument that gave it.
    keyword: str = "delta"

    def __str__(self) -> str:
        text = level(self.amount) if self.is_share else f"{self.amount:.12g}"
        return f"{text} (delta)" if self.keyword == "delta" else text

    @property
    def argument(self) -> float | str:
        """As the caller would write it."""
        return level(self.amount) if self.is_share else self.amount

    def around(self, mean: float) -> float:
        """In the output's units."""
        return self.amount * abs(mean) if self.is_share else self.amount

    def forgives(self, behind: Floats, best: Floats | float) -> Mask:
        """A miss by the whole tolerance is not forgiven, whichever way it was rounded."""
        return np.asarray(
            behind < self.amount * (np.abs(best) if self.is_share else 1.0) * (1 - 1e-9)
        )
