"""`select_best`."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Never

from ocbac._api.formula_first import formula_may_come_first
from ocbac._checks import refuse_keywords
from ocbac._engine.arguments import Arguments, for_simulator, for_table
from ocbac._engine.errors import naming_violations
from ocbac._engine.model import Model, PythonModel
from ocbac._engine.outputs import for_question
from ocbac._engine.problem import Problem
from ocbac._engine.study import Study
from ocbac._engine.tables import run_automatically, run_on_table
from ocbac._io import load
from ocbac._model.goals import Constraint, Goal
from ocbac._model.method import Method
from ocbac._model.record import Record
from ocbac._model.seeds import Seed
from ocbac._questions.asking import Amount, Cost, Within
from ocbac._results.selection import SelectionResults
from ocbac._search.choice import searches
from ocbac._search.driver import SearchStudy
from ocbac._workers.kinds import checked_workers
from ocbac._workers.monitor import Monitor
from ocbac._workers.running import run


def _refuse(reason: str, **given: bool) -> None:
    for name, was_given in given.items():
        if was_given:
            raise ValueError(f"{name} cannot be used here: {reason}")


def _search(study: SearchStudy, workers: Any, checkpoint: object, progress: bool | None) -> Record:
    try:
        study.run(checked_workers(workers), checkpoint, progress)
    except BaseException as error:
        if study.final is not None:
            partial = error.partial = SelectionResults(study.record())  # type: ignore[attr-defined]
            if checkpoint is None and partial.nobs.any():
                error.add_note(
                    "The search need not be run again. Its finalists, for method='duel', are this "
                    f"error's partial.factors: {'; '.join(map(str, partial.nobs.index))}"
                )
        raise
    return study.record()


def _run_live(
    model: Model,
    arguments: Arguments,
    rng: Seed,
    workers: Any,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool | None,
) -> Record:
    if isinstance(model, Problem):
        model, arguments = model._answering(arguments)
    if searches(arguments, model):
        return _search(SearchStudy(model, arguments, rng), workers, checkpoint, progress)
    settings = for_simulator(arguments, model)
    # Every argument is checked before the journal is touched.
    workers, monitor = checked_workers(workers), Monitor(progress)
    study = Study(settings, model, rng, checkpoint, arguments.crn is not None)
    try:
        with naming_violations(study.labels, study.streams):
            run(study, workers, monitor)
        study.close()
    except BaseException as error:
        study.close(quietly=True)
        error.partial = SelectionResults(study.record())  # type: ignore[attr-defined]
        raise
    return study.record()


def _result(record: Record) -> SelectionResults:
    result = SelectionResults(record)
    result._warn(stacklevel=4)
    return result


@formula_may_come_first
def select_best(
    data: Any,
    method: str | Method = "auto",
    *,
    best: Literal["min", "max"] = "min",
    pstar: float | None = None,
    within: Within | None = None,
    delta: float | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    n0: int | None = None,
    step: int | None = None,
    crn: bool | None = None,
    batch: int = 1,
    goal: Goal | None = None,
    output: str | None = None,
    constraints: Iterable[Constraint] | None = None,
    cost: Cost | None = None,
    baseline: Any = None,
    top: int | None = None,
    objectives: Mapping[str, Literal["min", "max"]] | None = None,
    precision: Amount | None = None,
    formula: str | None = None,
    designs: Iterable[Any] | None = None,
    vectorized: bool = False,
    rng: Seed = None,
    workers: Any = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **unknown: Never,
) -> SelectionResults:
    """Find the best design, say how sure that is, and say what to run next.

    Parameters
    ----------
    data
        Finished replications: a DataFrame or 2-D array with a column a design, a dict or list
        of sequences, a long table with `formula`, a path, or `SampleStats`. Or something to
        run: ``simulate(design, rng)`` with `designs`, a `Simulator`, or one of `ocbac.problems`.
        A simulator returns a number, or named outputs such as a dict.
    method : str or a dataclass from `ocbac.methods`
        Such as ``"duel"`` or ``Race(m=3)``. The Notes say what ``"auto"`` takes.
    best : {"min", "max"}
        Whether the smallest or the largest mean is best.
    pstar : float, optional
        The confidence; 0.95 where one is needed. An allocation rule stops when its posterior
        figure reaches it.
    within : float or str, optional
        The pick is to be within this much of the best, whatever the means: a number, or a share
        such as ``"2%"``, which needs positive means. With `objectives`, a mapping by output. A
        `budget` beside it is only a cap.
    delta : float, optional
        The indifference zone of the classical procedures, whose promise holds only if the best
        leads by this much. To ``duel`` and ``envelope`` it is the same as `within`.
    budget : int, optional
        The most replications in all, those already in `data` included. An allocation rule
        with neither `pstar` nor `delta` spends it exactly. Without one, a live run ends
        unfinished at 100,000 replications or 100 first stages, whichever is more; a procedure
        with a proof, at 10 million or 500 first stages.
    time_limit : float, optional
        Seconds, after which a live run begins no replication. Those under way are kept, and the
        result says what has been shown so far. With a `checkpoint`, the same call carries on.
        It raises the cap on a run without a `budget` to 100 million.
    n0 : int, optional
        The first stage's observations a design: 10 for allocation rules, ``duel`` and ``race``,
        8 for ``envelope`` and 20 for the rest, or the shortest column of finished data if that
        is less.
    step : int, optional
        The observations that an allocation rule hands out each round: 20 up to 62 designs,
        rising to 32 at 96, and a tenth of the designs if that is more.
    crn : bool, optional
        Common random numbers: replication j of every design shares its stream. By default
        true for ``race``, ``kn`` and ``kn++``, for ``duel`` on a simulator and for a formula with
        a block, and as recorded in a `checkpoint` that exists.
    batch : int
        An observation is the mean of this many raw outputs. `n0` and `step` count
        observations; `budget` and the results count raw outputs.
    goal : AmongTop or WithinFraction, optional
        For allocation rules: settle for less than the single best.
    output : str, optional
        Which of several named outputs to optimise. In a long table it is the formula's response.
    constraints : list of AtMost or AtLeast, optional
        Limits on the means of named outputs, or of a long table's columns.
    cost : callable, mapping or str, optional
        A known objective in place of `output`: a function of what the model is passed, a
        mapping by label, or the name of a setting or column. Alone it needs `constraints`,
        and takes no tolerance.
    baseline : optional
        The label of today's system, which is kept unless a rival is shown to be better. It
        cannot be combined with `constraints`.
    top : int, optional
        Find the best so many, in order, each within the tolerance of the design that truly has
        its place. They are the result's ``selected``.
    objectives : mapping, optional
        Two or more outputs, each to ``"min"`` or ``"max"``. A known `cost` is one more, and is
        minimised. The result's ``selected`` is then the Pareto set, and its ``best`` is None.
    precision : float or str, optional
        Once the choice is settled, run on until its mean, or its gain over the `baseline`, is
        known to ± this much: a number, or a share. It stands for `within` too, if that is not
        given.
    formula : str, optional
        For long tables: ``"response ~ factor + factor | block"``. It may also come first, as in
        ``select_best("y ~ g", table)``.
    designs : sequence, DataFrame or Grid, optional
        The values to call the simulator with. They label the results. Dicts, or a DataFrame's
        rows, are labelled by the settings that differ, as in ``"nurses=3, beds=10"``. A mapping
        gives only its keys; to pass its values, use a `Simulator`.
    vectorized : bool
        The simulator is ``simulate(design, n, rng) -> array``.
    rng : int, SeedSequence or Generator, optional
        The seed. The result records it, so that any run can be repeated.
    workers : int, Executor or Dask Client
        Where replications run: this many processes (-1 for one a core), or workers of your
        own, which are left open. The result does not depend on it.
    checkpoint : path, optional
        A journal of finished replications, from which the same call resumes and a larger
        `budget` or another question continues. Without `rng`, the journal's seed is taken.
    progress : bool, optional
        Show a progress bar. By default only on a terminal or in a notebook.

    Returns
    -------
    SelectionResults

    Raises
    ------
    ValueError, TypeError
        For bad input, or an argument that the method cannot use.
    SimulationError
        When a replication fails, a worker dies or the journal cannot be written. Its
        ``partial`` holds the results so far, as does that of a KeyboardInterrupt.

    Warns
    -----
    AssumptionWarning
        When the data cost the call the guarantee that it asked for.

    Notes
    -----
    ``"auto"`` takes the first row that fits:

    ======================================================  =========================  ==========
    given                                                   finished data              simulator
    ======================================================  =========================  ==========
    `within`, `top`, `objectives` or `precision`            ``duel``                   ``duel``
    `constraints` and `budget`, with no `delta` or `cost`   ``ocba``                   ``ocba``
    `cost`; or `delta` with `constraints` or `baseline`     ``race``                   ``race``
    `constraints` or `baseline`                             ``duel``                   ``duel``
    `delta`, with no `budget` or `goal`                     ``nsgs``, or ``kn`` if     ``kn``
                                                            paired
    no `delta`, `budget` or `goal`                          ``subset``                 ``ocba_t``
    anything else                                           ``ocba_t``                 ``ocba_t``
    ======================================================  =========================  ==========

    For the best of 100 or more designs with ``crn=False``, `within` takes ``envelope``. A `Grid`
    whose first stage does not fit in `budget` takes ``search``, as does one of over 1,000
    designs with only a `time_limit`.

    On finished data nothing is invented or dropped in silence. An allocation rule uses every row,
    and ``needed`` says how to spend the rest of `budget`, or else one more round. A procedure with
    a proof takes the rows in order; if they run out, ``needed`` says what to add.

    A simulator's ``rng``, and its ``spawn()`` children, depend only on the seed, the design's
    position (not under `crn`) and the replication's number. A vectorized call gets the stream of
    its first replication. `Simulator` says how named outputs are read.

    Examples
    --------
    >>> import ocbac
    >>> runs = {"old": [9.1, 8.7, 9.4, 8.9], "new": [7.2, 7.9, 7.5, 7.4]}
    >>> ocbac.select_best(runs).best
    'new'
    >>> def simulate(servers, rng):
    ...     return 2 * servers + rng.normal(32 / servers, 1)
    >>> result = ocbac.select_best(simulate, designs=[2, 3, 4, 5, 6], within=0.25, rng=1)
    >>> result.best, result.guarantee
    (4, 0.95)
    """
    refuse_keywords("select_best", unknown)
    arguments = Arguments.among(locals())
    has_designs = designs is not None
    if isinstance(data, Model) or callable(data):
        _refuse("it describes a table, and data is a simulator", formula=formula is not None)
        if isinstance(data, Model):
            _refuse(
                "a Simulator or a problem has its own",
                designs=has_designs,
                vectorized=bool(vectorized),
            )
        model = data if isinstance(data, Model) else PythonModel(data, designs, vectorized)
        return _result(_run_live(model, arguments, rng, workers, checkpoint, progress))

    _refuse("finished data carry their own labels, as columns or keys", designs=has_designs)
    _refuse(
        "it is for a live simulator, and data holds finished replications",
        vectorized=bool(vectorized),
        rng=rng is not None,
        workers=not (workers is None or (isinstance(workers, int) and workers == 1)),
        checkpoint=checkpoint is not None,
        progress=bool(progress),
        time_limit=time_limit is not None,
    )
    samples = load(data, formula, arguments.columns if formula else ())
    samples = for_question(for_table(arguments, samples).question, samples)
    if isinstance(method, str) and method == "auto":
        return _result(run_automatically(arguments, samples))
    return _result(run_on_table(for_table(arguments, samples), samples))
