"""`compare`."""

from collections.abc import Iterable
from dataclasses import fields
from itertools import product
from typing import Any

import pandas as pd

from ocbac._api.evaluate import check_problem, evaluate
from ocbac._engine.arguments import Arguments, find_method, for_search, for_simulator
from ocbac._engine.problem import Problem
from ocbac._model.method import Method
from ocbac._model.seeds import Seed, root_seed
from ocbac._search.choice import searches

_FIGURES = ("pcs", "pgs", "mean_replications", "mean_stages")
_COLUMNS = [*(name + end for name in _FIGURES for end in ("", "_se")), "unfinished"]
_METHOD_ARGUMENTS = ("pstar", "within", "delta", "budget", "n0", "step", "goal")


def _as_list(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise ValueError(f"{name} is empty")
    return values


def _label(method: str | Method) -> str:
    if method == "auto":
        return "auto"
    found = find_method(method)
    changed = [
        f"{field.name}={getattr(found, field.name)}"
        for field in fields(found)
        if getattr(found, field.name) != field.default
    ]
    return f"{found.name}({', '.join(changed)})" if changed else found.name


def _can_use(method: str | Method, name: str) -> bool:
    if name not in _METHOD_ARGUMENTS or method == "auto":
        return True
    return name in find_method(method)._arguments


def compare(
    problem: Problem,
    methods: Iterable[str | Method],
    *,
    budget: int | Iterable[int] | None = None,
    pstar: float | Iterable[float] | None = None,
    rng: Seed = None,
    **arguments: Any,
) -> pd.DataFrame:
    """Evaluate several methods at several budgets or confidence levels.

    Every cell sees the same random numbers, which sharpens the differences between them.

    Parameters
    ----------
    problem : Problem
    methods : sequence of names or dataclasses from `ocbac.methods`
    budget, pstar : number or sequence, optional
        Each method runs at each combination.
    rng, **arguments
        As for `evaluate`. An argument goes to the methods that can use it; one that none can
        use is an error.

    Returns
    -------
    DataFrame
        A row for each cell: `method`, `budget`, `pstar`, and the figures of `Evaluation`.
        `plot_comparison` draws it.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal(range(10), 6)
    >>> table = ocbac.compare(problem, ["equal", "ocba"], budget=[300, 700], rng=1)
    >>> table[["method", "budget"]].values.tolist()
    [['equal', 300], ['equal', 700], ['ocba', 300], ['ocba', 700]]
    """
    check_problem(problem)
    chosen, seed = _as_list("methods", methods), root_seed(rng)
    for name, value in {"budget": budget, "pstar": pstar, **arguments}.items():
        if value is not None and not any(_can_use(method, name) for method in chosen):
            raise ValueError(f"none of these methods can use {name}")

    cells = []
    shared = {field.name for field in fields(Arguments)} - {"best"}
    for method, *levels in product(chosen, _as_list("budget", budget), _as_list("pstar", pstar)):
        given = {"budget": levels[0], "pstar": levels[1], **arguments}
        usable = {name: value for name, value in given.items() if _can_use(method, name)}
        # Refuse a bad cell before the others have run for minutes.
        checked = Arguments(method, **{n: v for n, v in usable.items() if n in shared})
        asked, checked = problem._answering(checked)
        settings = (for_search if searches(checked, asked) else for_simulator)(checked, asked)
        cells.append((method, settings, usable))

    rows = []
    for method, settings, usable in cells:
        found = evaluate(problem, method, rng=seed, **usable)
        figures = [getattr(found, name) for name in _COLUMNS]
        rows.append([_label(method), settings.budget, settings.pstar, *figures])
    frame = pd.DataFrame(rows, columns=["method", "budget", "pstar", *_COLUMNS])
    frame.attrs["seed"] = seed
    return frame.astype({"pstar": float, "budget": float if budget is None else int})
