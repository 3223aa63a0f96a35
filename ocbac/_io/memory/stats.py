"""Designs known only by their summary statistics."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ocbac._io.read.values import summary_table, to_floats, to_labels
from ocbac._model.samples import Floats, Samples
from ocbac._text import listing, shown


@dataclass(frozen=True, eq=False)
class SampleStats:
    """Each design's sample mean, variance and count, for when the replications are gone.

    Pass it to `select_best` as `data`. Anything that needs the replications themselves, such
    as pairing or batching, is not available.

    Parameters
    ----------
    mean : sequence, dict or Series
        The sample means. The keys of a dict, or the index of a Series, label the designs.
    var : float, sequence, dict or Series
        The sample variances of single replications (divisor ``n - 1``), not of the means.
    n : int, sequence, dict or Series
        The numbers of replications, at least 2 each.
    designs : sequence, optional
        The labels. By default those of `mean`, or else 0, 1, 2, ... Dicts and Series are
        matched by label, and plain sequences by position.

    Examples
    --------
    >>> import ocbac
    >>> stats = ocbac.SampleStats([1.2, 2.1, 3.4], [3.3, 2.0, 4.5], 12, designs=["a", "b", "c"])
    >>> stats.designs
    ['a', 'b', 'c']
    """

    mean: ArrayLike | Mapping[Any, float]
    var: ArrayLike | Mapping[Any, float]
    n: ArrayLike | Mapping[Any, int]
    designs: Iterable[Hashable] | None = None

    def __post_init__(self) -> None:
        if self.designs is not None:
            if isinstance(self.designs, str) or not np.iterable(self.designs):
                raise TypeError(f"designs must be a sequence of labels, not {self.designs!r}")
            object.__setattr__(self, "designs", list(self.designs))
        from_stats(self)  # so that a mistake is reported where it was made


def from_stats(stats: SampleStats) -> Samples:
    given: dict[str, Any] = {"mean": stats.mean, "var": stats.var, "n": stats.n}
    if isinstance(stats.mean, str) or not np.iterable(stats.mean):
        raise TypeError(f"mean must have a value for each design, not {stats.mean!r}")
    keyed = [each.keys() for each in given.values() if _is_keyed(each)]
    names = keyed[0] if keyed else range(len(given["mean"]))
    labels = to_labels(names if stats.designs is None else stats.designs)
    # Series that were made side by side may be given new labels.
    renamed = all(list(keys) == list(names) for keys in keyed) and set(names) != set(labels)
    columns = [_by_design(name, each, labels, renamed) for name, each in given.items()]
    return summary_table(labels, columns, "var", "var")


def _is_keyed(values: object) -> bool:
    if isinstance(values, pd.Series):
        return not values.index.equals(pd.RangeIndex(len(values))) or values.index.name is not None
    return isinstance(values, Mapping)


def _by_design(name: str, values: Any, labels: tuple[Hashable, ...], renamed: bool) -> Floats:
    if isinstance(values, str) or not np.iterable(values):
        values = [values] * len(labels)
    if len(values) != len(labels):
        raise ValueError(f"{name} has {len(values)} values, for {len(labels)} designs")
    if _is_keyed(values):
        values = dict(values.items())
        if not renamed and (lacking := [label for label in labels if label not in values]):
            raise ValueError(f"{name} has no value for design {listing(lacking)}")
        values = values.values() if renamed else [values[label] for label in labels]
    return to_floats(list(values), lambda at: f"{name} of design {shown(labels[at])}")
