"""From the arguments as the caller gave them to checked `Settings`."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ocbac import methods
from ocbac._checks import between, flag, unknown_name, whole_number
from ocbac._core._outputs import Layout
from ocbac._engine import outputs
from ocbac._engine.designs import Designs
from ocbac._engine.model import Model
from ocbac._model.goals import Constraint, Goal
from ocbac._model.method import Method
from ocbac._model.question import DEFAULT_PSTAR
from ocbac._model.samples import Samples
from ocbac._model.settings import Settings
from ocbac._questions import QUESTIONS, asking, question_for
from ocbac._questions.best import Best

METHODS: dict[str, type[Method]] = {
    kind.name: kind for name in methods.__all__ if hasattr(kind := getattr(methods, name), "name")
}
MAX_BUDGET = 10**15
#: The core keeps the first stage in memory.
MAX_FIRST_STAGE = 10**9
#: With a time limit, the cap only keeps a fast model from filling the memory.
_TIMED_CAP = 10**8
#: A search's batches and rounds are to keep some dozens of workers busy.
_SEARCH_STEP = 32
#: From so many independent designs on, `envelope` is cheaper than `duel`: see docs/audit.md.
_MANY_INDEPENDENT = 100


@dataclass(frozen=True)
class Arguments:
    """The arguments that say how to select. None stands for "not given"."""

    method: str | Method = "auto"
    best: str = "min"
    pstar: float | None = None
    delta: float | None = None
    budget: int | None = None
    n0: int | None = None
    step: int | None = None
    crn: bool | None = None
    batch: int = 1
    goal: Goal | None = None
    output: str | None = None
    constraints: Iterable[Constraint] | None = None
    cost: asking.Cost | None = None
    baseline: Hashable | Any = None
    time_limit: float | None = None
    within: asking.Within | None = None
    precision: asking.Amount | None = None
    top: int | None = None
    objectives: Mapping[str, str] | None = None

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "Arguments":
        """From a function's own arguments, of which the others are passed over."""
        return cls(**{each.name: given[each.name] for each in fields(cls) if each.name in given})

    @property
    def named(self) -> tuple[str, ...]:
        """The outputs that it names as objectives or in limits."""
        return asking.named(self.objectives, self.constraints)

    @property
    def columns(self) -> tuple[str, ...]:
        """Those of a long table that it names, besides the formula's."""
        names = [*self.named, self.cost]
        return tuple(dict.fromkeys(name for name in names if isinstance(name, str)))

    def __post_init__(self) -> None:
        # An iterator could be read only once.
        object.__setattr__(self, "constraints", asking.checked_constraints(self.constraints))
        object.__setattr__(self, "objectives", asking.checked_objectives(self.objectives))


def find_method(method: object) -> Method:
    if isinstance(method, type) and method in METHODS.values():
        method = method()
    if isinstance(method, Method) and type(method) in METHODS.values():
        return method
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or a class from ocbac.methods, not {method!r}")
    if method.lower() not in METHODS:
        raise unknown_name("method", method, ["auto", *METHODS])
    return METHODS[method.lower()]()


def maximizes(best: object) -> bool:
    if not isinstance(best, str) or best not in ("min", "max"):
        raise ValueError(f"best must be 'min' or 'max', not {best!r}")
    return best == "max"


def _optional(name: str, value: object, low: int) -> int | None:
    return None if value is None else whole_number(name, value, low, MAX_BUDGET)


def checked(arguments: Arguments) -> Arguments:
    pstar, delta, crn = arguments.pstar, arguments.delta, arguments.crn
    seconds = arguments.time_limit
    if arguments.goal is not None and not isinstance(arguments.goal, Goal):
        raise TypeError(
            f"goal must be None, ocbac.AmongTop or ocbac.WithinFraction, not {arguments.goal!r}"
        )
    if not isinstance(arguments.output, str | None):
        raise TypeError(f"output must be the name of an output, not {arguments.output!r}")
    if arguments.within is not None and delta is not None:
        raise ValueError(
            "within and delta both say how large a difference matters. Leave out delta: the "
            "promise of within holds whatever the means"
        )
    if arguments.objectives is not None and arguments.best == "max":
        raise ValueError("best cannot be used with objectives, which give each its own direction")
    return replace(
        arguments,
        top=_optional("top", arguments.top, 1),
        pstar=None if pstar is None else between("pstar", pstar, 0, 1),
        delta=None if delta is None else between("delta", delta, 0, math.inf),
        budget=_optional("budget", arguments.budget, 1),
        time_limit=None if seconds is None else between("time_limit", seconds, 0, math.inf),
        n0=_optional("n0", arguments.n0, 2),
        step=_optional("step", arguments.step, 1),
        crn=None if crn is None else flag("crn", crn),
        batch=whole_number("batch", arguments.batch, 1, MAX_FIRST_STAGE),
    )


def _suits_envelope(arguments: Arguments, k: int) -> bool:
    others = (getattr(arguments, name) for name in ("precision", "step", *QUESTIONS))
    plain = isinstance(arguments.within, int | float) and all(each is None for each in others)
    return plain and arguments.crn is False and k >= _MANY_INDEPENDENT


def choose_method(arguments: Arguments, k: int, samples: Samples | None) -> Method:
    if not (isinstance(arguments.method, str) and arguments.method == "auto"):
        return find_method(arguments.method)
    if samples is None and _suits_envelope(arguments, k):
        return methods.Envelope()
    if any(getattr(arguments, x) is not None for x in ("within", "precision", "top", "objectives")):
        return methods.Duel()
    if any(getattr(arguments, name) is not None for name in QUESTIONS):
        promised = arguments.delta is not None or arguments.cost is not None
        spends = arguments.constraints and arguments.budget is not None and not promised
        return methods.OCBA() if spends else methods.Race() if promised else methods.Duel()
    if arguments.budget is None and arguments.goal is None:
        if arguments.delta is not None:
            unpaired = samples is not None and not (samples.paired or arguments.crn)
            return methods.NSGS() if unpaired else methods.KN()
        if samples is not None:
            return methods.Subset()
    return methods.OCBAt()


def _check_arguments(method: Method, arguments: Arguments, k: int) -> None:
    if arguments.within is not None and "within" not in method._arguments:
        other = "for its own" if "delta" in method._arguments else "to another method"
        raise ValueError(
            f"method {method.name!r} cannot promise a pick within a tolerance of the best, "
            f"whatever the means. Leave method out for that promise, or give delta {other}"
        )
    for name in ("pstar", "delta", "precision", "budget", "n0", "step", "goal", *QUESTIONS):
        if getattr(arguments, name) is not None and name not in method._arguments:
            chosen = " (which 'auto' chose)" if arguments.method == "auto" else ""
            users = [each.name for each in METHODS.values() if name in each._arguments]
            raise ValueError(
                f"method {method.name!r}{chosen} cannot use {name}. Leave it out, or choose one "
                f"of: {', '.join(sorted(users))}"
            )
    method._check(k, arguments.pstar, arguments.delta, arguments.budget)


def _question(method: Method, arguments: Arguments, designs: Designs) -> Best:
    cost, baseline, objectives = arguments.cost, arguments.baseline, arguments.objectives
    budget_only = method._allocates and arguments.budget is not None and arguments.delta is None
    precision = asking.tolerance("precision", arguments.precision)
    if objectives is None:
        aims, maximize = None, maximizes(arguments.best)
        tolerance = asking.tolerance("within", arguments.within)
        tolerance = tolerance or asking.tolerance("delta", arguments.delta)
        if precision and not tolerance:
            # Designs that are closer than the precision asked for need not be told apart.
            tolerance = replace(precision, keyword="within")
    else:
        aims = asking.aims(objectives, arguments.delta or arguments.within, cost)
        _, maximize, tolerance = aims[0]
    question = question_for(
        maximize=maximize,
        pstar=DEFAULT_PSTAR if arguments.pstar is None and not budget_only else arguments.pstar,
        tolerance=tolerance,
        precision=precision,
        goal=arguments.goal,
        output=arguments.output,
        support=method._support,
        constraints=arguments.constraints,
        **asking.by_position(cost, baseline, designs),
        top=arguments.top,
        objectives=aims,
    )
    question.check(len(designs.labels))
    return question


def _settle(method: Method, arguments: Arguments, designs: Designs, n0: int, crn: bool) -> Settings:
    k, batch, budget = len(designs.labels), arguments.batch, arguments.budget
    first_stage = k * n0 * batch
    if budget is not None and budget < first_stage:
        batches = f" x batch={batch}" if batch > 1 else ""
        raise ValueError(
            f"budget={budget:,} is below the first stage, which takes {first_stage:,} "
            f"replications ({k:,} designs x n0={n0:,}{batches}). Raise budget or lower n0"
        )
    if k * n0 > MAX_FIRST_STAGE or first_stage > MAX_BUDGET / 1000:
        raise ValueError(
            f"n0={n0:,} and batch={batch:,} make a first stage of {first_stage:,} replications, "
            f"which is too large; designs x n0 may be at most {MAX_FIRST_STAGE:,}"
        )
    observations, first_stages = method._default_cap
    cap = max(observations * batch, first_stages * first_stage)
    if arguments.time_limit is not None:
        cap = max(cap, _TIMED_CAP)
    # The papers advise 15 to 30 for ten designs. 32 divides among workers, and a round costs
    # O(k), so at last it must grow with k.
    default_step = max(20, min(32, k // 3), k // 10)
    takes_steps = method._allocates and "step" in method._arguments
    settings = Settings(
        method=method,
        question=_question(method, arguments, designs),
        budget=budget,
        limit=cap if budget is None else budget,
        n0=n0,
        step=arguments.step or (default_step if takes_steps else 1),
        crn=crn,
        batch=batch,
        guarded=True,
        time_limit=arguments.time_limit,
    )
    method._check_question(settings)
    return settings


def _no_truth(method: Method) -> ValueError:
    return ValueError(
        f"method {method.name!r} is a benchmark that must know the true means and variances, so "
        "it runs only on a problem from ocbac.problems that has them"
    )


def _no_grid() -> ValueError:
    return ValueError(
        "method 'search' needs designs=ocbac.Grid(...) and a simulator for select_best or evaluate "
        "to run. For designs that are already listed, use method='duel'"
    )


def for_search(arguments: Arguments, model: Model) -> Settings:
    """For a duel among the model's designs, whose first stage need not fit in the budget."""
    arguments, k = checked(arguments), len(model.designs)
    method = methods.Search()
    _check_arguments(method, arguments, k)
    crn = method._default_crn if arguments.crn is None else arguments.crn
    designs, n0 = Designs(model.designs, model._passed, model._factors), arguments.n0
    free = replace(arguments, budget=None, step=arguments.step or _SEARCH_STEP)
    settings = _settle(method, free, designs, n0 or method._default_n0, crn)
    if model._outputs is not None:
        outputs.columns_for(settings.question, Layout(model._outputs, model._outputs))
    return replace(settings, budget=arguments.budget, limit=arguments.budget or settings.limit)


def for_simulator(arguments: Arguments, model: Model) -> Settings:
    arguments, k = checked(arguments), len(model.designs)
    method = choose_method(arguments, k, None)
    if method._searches:
        raise _no_grid()
    if not (method._allocates or method._in_order):
        raise ValueError(
            f"method {method.name!r} analyses finished data and runs no simulator. Use "
            "method='equal' with a budget, and read the result's subset"
        )
    _check_arguments(method, arguments, k)
    crn = method._default_crn if arguments.crn is None else arguments.crn
    designs = Designs(model.designs, model._passed, model._factors)
    settings = _settle(method, arguments, designs, arguments.n0 or method._default_n0, crn)
    ends = settings.budget or settings.time_limit or None not in settings.question.tolerances
    if method._compares and not ends:
        example = dict.fromkeys(arguments.objectives, 0.5) if arguments.objectives else 0.5
        raise ValueError(
            "the study needs within (or delta): the difference that does not matter to you, as in "
            f"within={example} or within='2%'. Or give it a budget or time_limit to spend"
        )
    if model._outputs is not None:
        outputs.columns_for(settings.question, Layout(model._outputs, model._outputs))
    if not method._needs_truth:
        return settings
    known = model._truth()
    if known is None:
        raise _no_truth(method)
    means, sds = known[0], known[1] / math.sqrt(settings.batch)
    return replace(settings, truth=(tuple(means.tolist()), tuple(sds.tolist())))


def _table_crn(method: Method, arguments: Arguments, samples: Samples) -> bool:
    if samples.paired and arguments.crn is False:
        raise ValueError(
            "crn=False contradicts the block in the formula, which pairs the replications. "
            "Leave one of them out"
        )
    if arguments.crn and samples.values is None:
        raise ValueError("crn=True needs the replications themselves, not summary statistics")
    if arguments.crn and samples.holes:
        raise ValueError(
            "crn=True pairs the replications row by row, but a design has a missing value above "
            "its last row. Fill in or remove the incomplete rows"
        )
    if arguments.crn and samples.unpaired:
        raise ValueError(f"crn=True pairs the replications row by row, but {samples.unpaired}")
    if arguments.crn is None:
        assumed = method._default_crn and not method._compares and arguments.baseline is None
        return samples.paired or (assumed and not samples.holes)
    return arguments.crn


def _check_summary(method: Method, arguments: Arguments, samples: Samples) -> None:
    if arguments.batch > 1:
        raise ValueError("batch needs the replications themselves, not summary statistics")
    if method._needs_outputs:
        raise ValueError(
            f"method {method.name!r} needs the replications themselves, not summary statistics"
        )
    stage = arguments.n0 or samples.counts[0]
    if method._in_order and not method._takes_all_rows and (samples.counts != stage).any():
        raise ValueError(
            f"method {method.name!r} needs the variances of a first stage of n0 replications a "
            "design, so summary statistics serve only when every n equals n0. Pass the "
            "replications themselves"
        )


def for_table(arguments: Arguments, samples: Samples) -> Settings:
    arguments = checked(arguments)
    k = len(samples.labels)
    method = choose_method(arguments, k, samples)
    if method._needs_truth:
        raise _no_truth(method)
    if method._searches:
        raise _no_grid()
    _check_arguments(method, arguments, k)
    if samples.values is None:
        _check_summary(method, arguments, samples)
    shortest = int(samples.counts.argmin())
    observations = int(samples.counts[shortest]) // arguments.batch
    if observations < 2:
        raise ValueError(
            f"batch={arguments.batch} leaves design {samples.labels[shortest]!r} with fewer than "
            f"two batches: it has {samples.counts[shortest]} replications"
        )
    held = int(samples.counts.sum())
    if method._allocates and (arguments.budget or held) < held:
        raise ValueError(
            f"budget={arguments.budget:,} is below the {held:,} replications that the data already "
            f"hold. The budget is the total: for {arguments.budget:,} more, pass "
            f"budget={held + (arguments.budget or 0)}"
        )
    whole_summary = samples.values is None and method._in_order
    n0 = arguments.n0 or (observations if whole_summary else min(method._default_n0, observations))
    arguments = replace(arguments, cost=asking.costs_in_table(arguments.cost, samples))
    crn = _table_crn(method, arguments, samples)
    settings = _settle(method, arguments, Designs(samples.labels, None, samples.factors), n0, crn)
    # The default cap guards a running simulator. A table ends by itself.
    return settings if settings.budget is not None else replace(settings, limit=MAX_BUDGET)
