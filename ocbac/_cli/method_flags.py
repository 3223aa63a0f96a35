"""The flags that mirror `select_best`'s method arguments, for `select` and `run`."""

import argparse
import re
import shlex
from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from ocbac._checks import unknown_name
from ocbac._engine.arguments import METHODS, Arguments
from ocbac._model.goals import AmongTop, AtLeast, AtMost, WithinFraction
from ocbac._model.settings import Settings

_CALL = re.compile(r"\s*(?:ocbac\.(?:methods\.)?)?([\w+-]+)\s*(?:\((.*)\)\s*)?")
#: One that is not inside a pair such as (0, 1).
_COMMA = re.compile(r",(?![^(\[]*[)\]])")
_PAIR = re.compile(r"[(\[]([^,]*),([^,]*)[)\]]")
_GOALS = {"AmongTop": AmongTop, "WithinFraction": WithinFraction}
_CONSTRAINTS = {"AtMost": AtMost, "AtLeast": AtLeast}
#: What comes before a limit's output, the output, and the rest. Quotes let a name hold a comma.
_LIMIT = re.compile(r"""([^(]*\()\s*(?:output\s*=\s*)?("[^"]*"|'[^']*'|[^,]*?)\s*,(.*)""")


def number(word: str) -> int | float:
    """Whether it must be whole is for the library to say, so that 2e3 is a budget here too."""
    try:
        return int(word) if re.fullmatch(r"\s*[+-]?\d+\s*", word) else float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not a number such as 20 or 0.5") from None


def _amount(word: str) -> int | float | str:
    return word if word.strip().endswith("%") else number(word)


def _by_output(flag: str, words: list[str], example: str) -> dict[str, str]:
    """A name may hold "=" itself, so the last one divides."""
    pairs = [word.rpartition("=")[::2] for word in words]
    if not all(name for name, _ in pairs) or len(dict(pairs)) < len(pairs):
        raise ValueError(f"--{flag} must name each output once, as in --{flag} cost={example}")
    return dict(pairs)


def _within(words: list[str]) -> object:
    try:
        if len(words) == 1 and "=" not in words[0]:
            return _amount(words[0])
        return {name: _amount(word) for name, word in _by_output("within", words, "40").items()}
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"--within: {error}") from None


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how to select")
    parser.set_defaults(time_limit=None)  # Only `run` has this flag.
    names = ", ".join(sorted(name for name, kind in METHODS.items() if not kind._needs_truth))
    group.add_argument(
        "--method",
        default="auto",
        help=f"auto (the default), {names}; with settings, as in 'race(m=3, support=(0, 1))'",
    )
    group.add_argument(
        "--best", choices=["min", "max"], default="min", help="which mean is best (default: min)"
    )
    group.add_argument(
        "--within",
        action="append",
        metavar="D",
        help="pick a design within this much of the best: a number, or a share such as 2%%; with "
        "--objective, NAME=D for each",
    )
    group.add_argument(
        "--precision",
        type=_amount,
        metavar="D",
        help="run on until the choice's mean, or its gain, is known to ± this much",
    )
    for name, metavar, meaning in (
        ("pstar", "P", "the confidence (default: 0.95 where one is needed)"),
        ("delta", "D", "the lead that the classical procedures assume the best to have"),
        ("top", "M", "find the best M, in order"),
        ("budget", "N", "the most replications in all, those already made included"),
        ("n0", "N", "first-stage observations of each design"),
        ("step", "N", "observations that an allocation rule hands out each round"),
    ):
        group.add_argument(f"--{name}", type=number, metavar=metavar, help=meaning)
    group.add_argument(
        "--crn",
        action=argparse.BooleanOptionalAction,
        help="whether replication j of every design shares its random numbers",
    )
    group.add_argument(
        "--batch", type=number, default=1, metavar="N", help="average N outputs an observation"
    )
    group.add_argument(
        "--goal",
        help="settle for less than the best: 'AmongTop(observed=3, true=3)' or "
        "'WithinFraction(0.99)'",
    )
    group.add_argument("--output", metavar="NAME", help="which of several outputs to optimise")
    group.add_argument(
        "--objective",
        "--objectives",
        action="append",
        dest="objectives",
        metavar="NAME=min|max",
        help="find the Pareto set of these outputs; repeat it for each",
    )
    group.add_argument(
        "--constraint",
        action="append",
        dest="constraints",
        metavar="LIMIT",
        help="a limit on a mean, as in 'AtMost(wait, 20, tolerance=1)' or 'AtLeast(...)'; repeat "
        "it for more",
    )
    group.add_argument(
        "--cost", metavar="COLUMN", help="find the cheapest design that meets the limits"
    )
    group.add_argument(
        "--baseline", metavar="LABEL", help="keep this design unless a rival is shown to be better"
    )


def keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """For ``select_best(data, **keywords)``."""
    given = {field.name: getattr(arguments, field.name) for field in fields(Arguments)}
    if given["method"] != "auto":
        given["method"] = _build("method", given["method"], METHODS)
    if given["goal"] is not None:
        given["goal"] = _build("goal", given["goal"], _GOALS)
    given["within"] = given["within"] and _within(given["within"])
    given["objectives"] = given["objectives"] and _by_output(
        "objective", given["objectives"], "min"
    )
    given["constraints"] = [*map(_constraint, given["constraints"] or ())]
    return given


def _constraint(text: str) -> Any:
    found = _LIMIT.fullmatch(text)
    if found is None or not found[2]:
        raise ValueError(f"--constraint {text!r} must be written 'AtMost(wait, 20, tolerance=1)'")
    name = found[2][1:-1] if re.fullmatch(r"""(["']).*\1""", found[2]) else found[2]
    return _build("constraint", found[1] + found[3], _CONSTRAINTS, text, output=name)


def _setting(word: str) -> object:
    if pair := _PAIR.fullmatch(word):
        return number(pair[1]), number(pair[2])
    return None if word == "None" else number(word)


def _build(
    flag: str, text: str, kinds: Mapping[str, Any], typed: str = "", **settings: object
) -> Any:
    """An instance from the likes of ``kn(c=2, m=3)``. Nothing is evaluated.

    `settings` are any that were already taken out of what was `typed`.
    """
    call, text = _CALL.fullmatch(text), typed or text
    if call is None:
        raise ValueError(f"--{flag} {text!r} must be a name, or be written 'name(setting=2, ...)'")
    spellings = {
        _fold(spelling): kind for name, kind in kinds.items() for spelling in (name, kind.__name__)
    }
    kind = spellings.get(_fold(call[1]))
    if kind is None:
        raise unknown_name(flag, call[1], kinds)
    names = [field.name for field in fields(kind) if field.name not in settings]
    parts = [part for part in _COMMA.split(call[2] or "") if part.strip()]
    if len(parts) > len(names):
        raise ValueError(f"--{flag} {call[1]} takes {' and '.join(names) or 'no settings'}")
    for by_position, part in zip(names, parts, strict=False):
        name, _, value = (each.strip() for each in part.rpartition("="))
        name = name or by_position
        if name not in names:
            raise unknown_name(f"setting of {call[1]}", name, names)
        if name in settings:
            raise ValueError(f"--{flag} {text!r} gives {name} twice")
        try:
            settings[name] = _setting(value)
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"--{flag} {text!r}: {error}") from None
    for field in fields(kind):
        if field.default is MISSING and field.name not in settings:
            raise ValueError(f"--{flag} {call[1]} needs its {field.name}: add {field.name}=NUMBER")
    return kind(**settings)


def _fold(name: str) -> str:
    return re.sub("[_-]", "", name.lower())


def as_flags(settings: Settings) -> str:
    """The flags that give these settings again, with every default spelt out."""
    method = settings.method
    words = ["--method", method.name if method == type(method)() else repr(method)]
    words += ["--best", "max" if settings.maximize else "min"]
    given = {name: getattr(settings, name) for name in ("pstar", "budget", "n0", "step", "goal")}
    if tolerance := settings.question.tolerance:
        given[tolerance.keyword] = tolerance.argument
    for name in ("pstar", "within", "delta", "budget", "n0", "step", "goal"):
        if name in method._arguments and given.get(name) is not None:
            words += [f"--{name}", str(given[name])]
    if settings.crn or method._default_crn:
        words.append("--crn" if settings.crn else "--no-crn")
    if settings.batch > 1:
        words += ["--batch", str(settings.batch)]
    return shlex.join(words)
