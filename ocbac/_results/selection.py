"""The result of a selection."""

import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocbac._checks import between, flag, unknown_name, whole_number
from ocbac._engine.replay import for_storage, history
from ocbac._inference.analysis import Analysis
from ocbac._inference.contrasts import anytime_against_best
from ocbac._model.claim import AssumptionWarning
from ocbac._model.factors import factor_levels
from ocbac._model.record import Record
from ocbac._questions.best import analyse, asked
from ocbac._results import export, frames, terminal
from ocbac._results.content import Content, compose
from ocbac._results.labels import label_index
from ocbac._results.notes import notes
from ocbac._results.promises import withheld

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

Picture = Literal[
    "intervals", "means", "allocation", "pcs", "paths", "limits", "gains", "pareto", "search"
]


@dataclass(frozen=True, eq=False, repr=False)
class SelectionResults:
    """Which design is best, how sure that is, and what to run next.

    `select_best` and `Experiment.result` return it. It is immutable: every list, Series and
    frame that it hands out is a copy. Figures are computed when first asked for.

    Only `guarantee` and `loss_bound` are promises. `pcs`, `pcs_bounds` and the probabilities in
    `summary_frame` are posterior estimates. It pickles.

    In a study that was cut short, a design may have under two observations. It stays in the
    subset, and the figures that need it are NaN. With none at all, `best` is only a placeholder.

    Examples
    --------
    >>> import ocbac
    >>> result = ocbac.select_best({"a": [5, 7, 6, 8], "b": [6, 8, 9, 7], "c": [15, 13, 14, 16]})
    >>> result.best, result.subset, result.guarantee
    ('a', ['a', 'b'], None)
    >>> int(result.allocate(20).sum())
    20
    """

    _record: Record

    @property
    def best(self) -> Hashable:
        """The chosen label: of tied ones, the first when sorted.

        It is None if no design is feasible, and for a Pareto set.
        """
        return self.selected[0] if self._has_best else None

    @property
    def tied(self) -> list[Hashable]:
        """The labels that share the mean of `best`, itself first."""
        tied = self._analysis.ranked(self._analysis.tied)
        return self._labels(tied) if self._has_best else []

    @property
    def selected(self) -> list[Hashable]:
        """The `top` in order, the Pareto set, or those that a method picks; else ``[best]``."""
        return self._labels(self._record.answer)

    @property
    def subset(self) -> list[Hashable]:
        """The labels not ruled out at `pstar`, best first.

        These are a screening procedure's survivors, those within the bounds of ``"envelope"``, or
        else those of the ``"subset"`` method.
        """
        return self._labels(self._analysis.ranked(self._analysis.subset))

    @property
    def guarantee(self) -> float | None:
        """`pstar` if a procedure with a proof ran to its end and the data bear it out, else None.

        The procedure's `selected` then holds the best design with at least this probability
        whenever the best leads by `delta` or more. The ``"subset"`` method needs no `delta`, but
        gives a guarantee only when it rules out every rival, and only for one look at the data.
        Data that break an assumption badly enough to matter cost the guarantee, with an
        `AssumptionWarning`.
        """
        return self._analysis.guarantee

    @property
    def loss_bound(self) -> Any:
        """With confidence `pstar`, `best` is within this much of the best design.

        That holds whatever decided the counts and whenever the study stopped, so also after an
        allocation rule, for a journal, and on every look at a growing table. It is infinite if the
        rows are too few, or break an assumption as they would for `guarantee`.

        It is a float. With `top` it holds for each place. With `objectives` it is a Series by
        output, of the tolerances to which the Pareto set is proved. With `constraints`, ``duel``
        bounds the loss only to designs that are within every limit by its tolerance.
        """
        return asked(self._analysis).loss_bound(self._analysis)

    @property
    def pcs(self) -> float:
        """The posterior probability that `best` is the best, with Student-t posteriors.

        It is not a guarantee. For paired data it is a lower bound, from the paired differences.
        It is NaN while any design has under two observations.
        """
        return self._analysis.pcs

    @property
    def pcs_bounds(self) -> "pd.Series[float]":
        """The normal-posterior `exact` value and `product`, `bonferroni` and `chernoff` bounds.

        For paired data they come from the paired differences, and `exact` repeats `product`.
        """
        return pd.Series(self._analysis.bounds, name="pcs_bounds")

    @property
    def finished(self) -> bool:
        """Whether the method reached its own end. A spent budget is an allocation rule's end."""
        return self._record.ending.finished

    @property
    def needed(self) -> "pd.Series[int]":
        """The further replications that the method asks for. For ``kn``, the most it could take."""
        return self._series("needed", self._record.needed)

    @property
    def means(self) -> "pd.Series[float]":
        """The sample means, in the order given. They are of raw outputs, whatever `batch` is."""
        return self._series("mean", self._analysis.moments.mean)

    @property
    def outputs(self) -> pd.DataFrame:
        """The mean of every named output, a row a design. A gap is left out of its mean."""
        return pd.DataFrame(self._analysis.output_means, self._index.copy(deep=True), copy=True)

    @property
    def feasible(self) -> "pd.Series[bool]":
        """Whether each design meets the constraints: NA if it has not had to be judged."""
        verdicts = self._analysis.feasible
        return self._series("feasible", verdicts > 0).astype("boolean").mask(verdicts < 0)

    @property
    def std(self) -> "pd.Series[float]":
        """The sample standard deviations of the replications."""
        return self._series("std", self._analysis.std)

    @property
    def nobs(self) -> "pd.Series[int]":
        """The replications used of each design."""
        return self._series("nobs", self._record.samples.counts)

    @property
    def method(self) -> str:
        """The name of the method that ran."""
        return self._record.settings.method.name

    @property
    def seed(self) -> int | None:
        """The `rng` that repeats a live run. None for finished data."""
        return self._record.seed

    @property
    def notes(self) -> list[str]:
        """The caveats that apply to these data."""
        return list(self._notes)

    @property
    def history(self) -> pd.DataFrame:
        """A row a round: `replications` so far, `leader`, `pcs_bound` and `survivors`.

        Beyond 100,000 designs, `race` and `kn` keep only some of the rounds after the hundredth.
        """
        return self._history.copy()

    @property
    def samples(self) -> pd.DataFrame:
        """The replications used: `design`, `replication` (from 0), `value`, and each named output.

        An output whose name is taken gains a ``_``. There are no rows for summary statistics.
        """
        return frames.replications(self._record.samples, self._index)

    @property
    def factors(self) -> pd.DataFrame:
        """The settings behind each label: a row a design, and a column a factor.

        They come from a Grid, dicts, a DataFrame or a formula, so ``factors.loc[best]`` is the
        choice's. Without factors it has no columns. In a pickle, values that are not plain data
        are kept as text.
        """
        levels = factor_levels(self._record.samples, range(len(self._index)))
        return frames.factors(levels, self._index)

    def estimates(self, output: str | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """Each design's mean with an interval, from every replication in the data.

        With pairing, a design's mean is adjusted for the replications that it lacks, so that
        means can be compared. Rows that would cost the guarantee, as correlated ones do, make the
        intervals infinite.

        Parameters
        ----------
        output : str, optional
            One of the named outputs. By default, the objective.
        alpha : float
            The chance that any one interval misses. After adaptive sampling it is split among the
            designs, so that it also covers whichever was chosen.

        Returns
        -------
        DataFrame
            `mean`, `se`, `lower`, `upper` and `nobs`, in the order that the designs were given.

        Examples
        --------
        >>> import ocbac
        >>> result = ocbac.select_best({"old": [9.1, 8.7, 9.4], "new": [7.2, 7.9, 7.5]})
        >>> list(result.estimates().columns), result.estimates()["mean"].idxmin()
        (['mean', 'se', 'lower', 'upper', 'nobs'], 'new')
        """
        return frames.estimates(self._analysis, self._index, output, between("alpha", alpha, 0, 1))

    def summary(self, detail: bool = False) -> "Summary":
        """The facts, the answer in one sentence, and a table of the leading designs.

        Parameters
        ----------
        detail : bool
            Add the settings, the method's own guarantee in full, `loss_bound`, the subset, every
            note, and a table of plain means, deviations, probabilities and Hsu's intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call its `as_text`, `as_html`, `as_latex` or `as_csv`.
        """
        return self._summary(self._content(detail=flag("detail", detail)))

    def summary_frame(self) -> pd.DataFrame:
        """A row a design, best first.

        Returns
        -------
        DataFrame
            `nobs`, `mean`, `std`; `prob_best`, the posterior probability of being the best;
            `lower` and `upper`, as from `conf_int` at the run's `pstar`; `subset`; `needed`.
            Then each named output's mean. With constraints, `feasible` stands in place of `lower`
            and `upper`. Last is `gap`: the mean of `estimates` minus the choice's.
        """
        return frames.overview(self._analysis, self._index, self.feasible)

    def conf_int(
        self, alpha: float = 0.05, anytime: bool = False, against: Hashable = None
    ) -> pd.DataFrame:
        """Simultaneous intervals for each true mean minus the best of the others, or minus one.

        Parameters
        ----------
        alpha : float
            The chance that any of the intervals misses.
        anytime : bool
            Give wider intervals, which hold under adaptive sampling and repeated looks. They are
            infinite where `loss_bound` is withheld.
        against : label, optional
            Compare each design with this one, by paired differences under `crn`. If results are
            known to have decided the counts, these are always the anytime kind.

        Returns
        -------
        DataFrame
            `lower` and `upper`, in the order that the designs were given. By default they are
            Hsu's: each holds 0, and one that ends at 0 shows its design to be the best, or to be
            no better than another.
        """
        analysis, alpha = self._analysis, between("alpha", alpha, 0, 1)
        anytime, labels = flag("anytime", anytime), analysis.samples.labels
        if against is not None and against not in labels:
            raise unknown_name("design", against, labels)
        if anytime and analysis.loss_doubt:
            limits = np.full((2, analysis.k), [[-np.inf], [np.inf]])
        elif against is not None:
            limits = analysis.gains(labels.index(against), alpha, anytime)[1:]
        elif anytime:
            limits = anytime_against_best(self._record, alpha)
        else:
            limits = analysis.intervals(np.arange(analysis.k), alpha)
        return pd.DataFrame(limits.T, self._index.copy(deep=True), ["lower", "upper"])

    def allocate(self, n: int) -> "pd.Series[int]":
        """How to spend `n` more replications, so as to be surest of the choice.

        It follows the method's own rule, or else that of ``ocba_t``.

        Parameters
        ----------
        n : int
            The replications to hand out.

        Returns
        -------
        Series
            Whole numbers that add up to `n`.
        """
        from ocbac._engine.procedures import allocate

        return self._series("allocate", allocate(self._record, whole_number("n", n, 0)))

    def plot(
        self,
        kind: Picture | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the result. This needs matplotlib.

        Parameters
        ----------
        kind : str, optional
            By default, the one that suits the question.

            - ``"intervals"``: each design against the best, with the subset marked.
            - ``"means"``: each mean with its interval.
            - ``"allocation"``: the replications used and needed.
            - ``"pcs"``: the posterior probability of correct selection over the run.
            - ``"paths"``: how ``duel``, ``race``, ``envelope`` or ``kn`` came to its end.
            - ``"limits"``: the objective against a limit.
            - ``"gains"``: the gains over the baseline.
            - ``"pareto"``: the trade-off between the objectives.
            - ``"search"``: the progress of a search.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import ocbac
        >>> result = ocbac.select_best({"old": [9.1, 8.7, 9.4], "new": [7.2, 7.9, 7.5]})
        >>> [label.get_text() for label in result.plot().get_yticklabels()]
        ['new', 'old']
        """
        from ocbac._results.plots import plot

        return plot(self._analysis, kind, ax)

    def to_dict(self) -> dict[str, Any]:
        """The attributes, except `samples`, as values that strict JSON can hold.

        A Series becomes a dict whose keys are the labels as text, `history` a dict of columns,
        a tuple a list, and NaN and infinity None.
        """
        return export.as_dict(self, self._record.samples.labels)

    def __repr__(self) -> str:
        return self._render("text")

    def _repr_html_(self) -> str:
        return self._render("html")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (for_storage(self._record),)

    def _warn(self, stacklevel: int) -> bool:
        """Warn if the data cost the call its guarantee, and say whether they did."""
        sentence = withheld(self._analysis) if self._analysis.completed else None
        if sentence:
            warnings.warn(sentence, AssumptionWarning, stacklevel + 1)
        return bool(sentence)

    def _render(
        self,
        form: Literal["text", "csv", "html", "latex"],
        *,
        notes: bool = True,
        detail: bool = False,
    ) -> str:
        """For the command, which prints the notes apart. CSV is the whole `summary_frame`."""
        if form == "csv":
            return export.as_csv(self.summary_frame())
        content = self._content(notes=notes, detail=detail)
        if form == "text":
            return terminal.as_text(content)
        summary = self._summary(content)
        return str(summary.as_html() if form == "html" else summary.as_latex())

    def _content(self, *, notes: bool = True, detail: bool = False) -> Content:
        return compose(self._analysis, self._notes if notes else [], detail)

    @staticmethod
    def _summary(content: Content) -> "Summary":
        from ocbac._results.summary import SelectionSummary

        return SelectionSummary(content)

    @property
    def _has_best(self) -> bool:
        return bool(self._record.answer) and self._record.settings.question.has_best

    @cached_property
    def _analysis(self) -> Analysis:
        return analyse(self._record)

    @cached_property
    def _history(self) -> pd.DataFrame:
        return history(self._record)

    @cached_property
    def _notes(self) -> list[str]:
        return notes(self._analysis)

    @cached_property
    def _index(self) -> pd.Index:
        return label_index(self._record.samples)

    def _labels(self, designs: Iterable[Any]) -> list[Hashable]:
        return [self._record.samples.labels[design] for design in designs]

    def _series(self, name: str, values: NDArray[Any]) -> "pd.Series[Any]":
        return pd.Series(values.copy(), self._index.copy(deep=True), name=name)
