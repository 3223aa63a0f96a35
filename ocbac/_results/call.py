"""A run's settings, written as the arguments of `select_best`."""

from ocbac._inference.analysis import Analysis
from ocbac._model.question import DEFAULT_PSTAR
from ocbac._model.settings import Settings
from ocbac._questions.best import asked

#: The summary wraps longer lines at any space, which would break a string literal.
_ROOM = 66


def call(analysis: Analysis) -> str:
    """Python that can be pasted from the wrapped summary."""
    formula = analysis.samples.formula
    if formula is None:
        return f"ocbac.select_best(data, {arguments(analysis)})"
    start = "ocbac.select_best(data,"
    literals = _literals(formula, _ROOM - len("formula="))
    gap = " " if _fits(formula, _ROOM - len(f"{start} formula=")) else "\n"
    return f"{start}{gap}formula={literals},\n{arguments(analysis)})"


def _fits(text: str, room: int) -> bool:
    """Allows two columns for any character beyond ASCII."""
    return sum(2 - each.isascii() for each in repr(text)) <= room


def _literals(text: str, room: int) -> str:
    """One on each line, which Python joins."""
    pieces = [""]
    for character in text:
        if not _fits(pieces[-1] + character, room):
            pieces.append("")
        pieces[-1] += character
    return "\n".join(map(repr, pieces))


def _idle(settings: Settings, name: str) -> bool:
    """A duel sizes its own rounds, unless it is given a `step`."""
    return name == "step" and settings.method._compares and settings.step == 1


def brief_arguments(analysis: Analysis) -> str:
    """The method, and what was asked of it beyond the defaults."""
    settings, method = analysis.settings, analysis.settings.method
    parts = [method.name if method == type(method)() else repr(method)]
    tolerances = ("delta=", "within=", "precision=")
    given = asked(analysis).arguments(analysis.samples)
    parts += [each.removesuffix(".0") for each in given if each.startswith(tolerances)]
    asked_for = {
        "pstar": None if settings.confidence == DEFAULT_PSTAR else settings.pstar,
        "goal": settings.goal,
        "budget": settings.budget,
        "time_limit": settings.time_limit,
        "rng": None if analysis.samples.ignored_rng else analysis.record.seed,
    }
    return ", ".join(parts + [f"{name}={x}" for name, x in asked_for.items() if x is not None])


def arguments(analysis: Analysis) -> str:
    settings, method = analysis.settings, analysis.settings.method
    named = repr(method.name) if method == type(method)() else f"ocbac.methods.{method!r}"
    parts = [f"method={named}", f"best={'max' if settings.maximize else 'min'!r}"]
    for name in ("pstar", "budget", "n0", "step"):
        value = getattr(settings, name)
        if name in method._arguments and value is not None and not _idle(settings, name):
            parts.append(f"{name}={value}")
    if settings.time_limit is not None:
        parts.append(f"time_limit={settings.time_limit:g}")
    if settings.crn or method._default_crn:
        parts.append(f"crn={settings.crn}")
    if settings.batch > 1:
        parts.append(f"batch={settings.batch}")
    return ", ".join(parts + asked(analysis).arguments(analysis.samples))
