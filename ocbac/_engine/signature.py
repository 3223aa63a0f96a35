"""A simulator of the wrong shape: caught before any work is handed out, or else explained."""

import dis
import inspect
import re
import traceback
from collections.abc import Callable
from functools import partial
from inspect import Parameter
from typing import Any

_SEED_NAME = re.compile(
    r"(\w+_)?seed(_(val|value|no|num|number))?|random_(state|(no|number)_set)", re.IGNORECASE
)
#: Less sure names, which count only if there is no name as above and the usual place is taken.
_LIKELY_SEED_NAME = re.compile(
    r"\w*seed_?(val|value|no|num|number|id)?|p?rng|rand(om)?_?(state|stream|(no|number)_?set)",
    re.IGNORECASE,
)
#: What a model may call its seed in the usual place. Single letters must default to None.
_RUN_NAME = re.compile(
    r"(rep|replicate|replication|run|trial|stream)_?(no|num|number|id|index)?|key|state",
    re.IGNORECASE,
)
_OUT_OF_RANGE = re.compile(
    r"2\W+3[12]|42949672|21474836|32.?bit|too (large|big)|out of (bounds|range)"
)
_ABOUT_SEEDS = re.compile(r"Generator|seed|random_?state", re.IGNORECASE)


def _signature(simulate: Callable[..., Any], wrapped: bool = False) -> inspect.Signature | None:
    try:
        return inspect.signature(simulate, follow_wrapped=wrapped)
    except (TypeError, ValueError):  # a compiled function may not tell
        return None


def _later_parameters(
    simulate: Callable[..., Any], vectorized: bool, wrapped: bool = False
) -> list[Parameter]:
    """Those after the design, and after n. With `wrapped`, of the function under any decorators."""
    signature = _signature(simulate, wrapped)
    every = [*signature.parameters.values()] if signature else []
    if any(each.kind is each.VAR_POSITIONAL for each in every[: 2 + vectorized]):
        return [each for each in every if each.kind in (each.VAR_POSITIONAL, each.KEYWORD_ONLY)]
    return every[1 + vectorized :]


def _is_free(usual: Parameter) -> bool:
    """Whether the parameter in the seed's usual place can be meant for it."""
    if usual.kind in (usual.KEYWORD_ONLY, usual.VAR_KEYWORD):
        return False
    if usual.default is usual.empty or (len(usual.name) == 1 and usual.default is None):
        return True
    return any(each.fullmatch(usual.name) for each in (_SEED_NAME, _LIKELY_SEED_NAME, _RUN_NAME))


def seed_keyword(simulate: Callable[..., Any], vectorized: bool, whole_seeds: bool) -> str | None:
    """The name of a parameter for the seed or Generator that comes later than its usual place."""
    rest = _later_parameters(simulate, vectorized)
    if all(each.kind is each.VAR_POSITIONAL for each in rest):
        # A decorator that takes *args hands the seed on to the same place in what it wraps.
        inner = _later_parameters(simulate, vectorized, wrapped=True)
        rest = inner if inner and not _is_free(inner[0]) else rest
    if not rest:
        return None
    usual, free = rest[0], _is_free(rest[0])
    if not whole_seeds:
        return "rng" if not free and "rng" in (each.name for each in rest) else None
    seeds = [each for each in rest if _SEED_NAME.fullmatch(each.name)]
    if free and (not seeds or seeds[0] is usual):
        return None
    seeds = seeds or [each for each in rest if _LIKELY_SEED_NAME.fullmatch(each.name)]
    # Beside `arrival_seed` and the like, a plain `seed` is the one meant.
    seeds = [each for each in seeds if each.name == "seed"] or seeds
    if len(seeds) > 1:
        raise TypeError(
            f"the simulator takes several seeds ({', '.join(each.name for each in seeds)}). Wrap "
            "it in a function of (design, seed) that gives each a number of its own"
        )
    if seeds and seeds[0].kind in (usual.POSITIONAL_OR_KEYWORD, usual.KEYWORD_ONLY):
        return seeds[0].name
    if not free and usual.kind in (usual.POSITIONAL_ONLY, usual.POSITIONAL_OR_KEYWORD):
        given = "design, n" if vectorized else "design"
        raise TypeError(
            f"the seed would be passed as the simulator's `{usual}`, which is not named like one. "
            f"Say where it goes, as in: lambda {given}, seed: simulate({given}, its_seed=seed)"
        )
    return None


def ignores_seed(simulate: Callable[..., Any], vectorized: bool, keyword: str | None) -> bool:
    """Whether its code never reads the parameter. A number, unlike a Generator, shows no use."""
    rest = _later_parameters(simulate, vectorized)
    function: Any = simulate
    while isinstance(function, partial):
        function = function.func
    if not inspect.isroutine(function):
        function = type(function).__call__
    code = getattr(function, "__code__", None)
    name = keyword or (rest[0].name if rest else None)
    if code is None or name not in code.co_varnames or name in code.co_cellvars:
        return False
    if not {"locals", "vars", "eval", "exec", "f_locals"}.isdisjoint(code.co_names):
        return False
    # Newer versions of Python fuse two instructions, and then give a pair of names.
    reads = (each.argval for each in dis.get_instructions(code) if "LOAD_FAST" in each.opname)
    return not any(name in (each if isinstance(each, tuple) else [each]) for each in reads)


def whole_seed_advice(simulate: Callable[..., Any], vectorized: bool) -> str:
    name = getattr(simulate, "__name__", "")
    return (
        "If it wants a whole number for a seed, call ocbac.select_best(ocbac.Simulator("
        f'{name if name.isidentifier() else "simulate"}, designs, seed="int"'
        f"{', vectorized=True' if vectorized else ''}), ...)"
    )


def _is_about_seeds(error: BaseException) -> bool:
    """Libraries refuse a seed in many ways, but all in words or code that names it."""
    frames = traceback.extract_tb(error.__traceback__)
    code = [f"{each.name} {each.line}" for each in frames if each.name != "_seed_by_keyword"]
    return any(map(_ABOUT_SEEDS.search, [str(error), *code]))


def refuses_generator(error: BaseException) -> bool:
    return isinstance(error, TypeError | ValueError | AssertionError) and _is_about_seeds(error)


def overflows_seed(error: BaseException) -> bool:
    too_large = isinstance(error, OverflowError) or bool(_OUT_OF_RANGE.search(str(error)))
    return too_large and not isinstance(error, LookupError) and _is_about_seeds(error)


def check_signature(
    simulate: Callable[..., Any], vectorized: bool, whole_seeds: bool, keyword: str | None
) -> None:
    signature = _signature(simulate)
    if signature is None:
        return
    try:
        if keyword:
            signature.bind(*range(1 + vectorized), **{keyword: 0})
        else:
            signature.bind(*range(2 + vectorized))
    except TypeError:
        last = "seed" if whole_seeds else "rng"
        calls = [f"simulate(design, {last})", f"simulate(design, n, {last})"]
        wants_seed = not whole_seeds and any(map(_SEED_NAME.fullmatch, signature.parameters))
        advice = f". {whole_seed_advice(simulate, vectorized)}" if wants_seed else ""
        raise TypeError(
            f"the simulator takes {signature}, but is called as {calls[vectorized]}, or as "
            f"{calls[not vectorized]} with vectorized={not vectorized}{advice}"
        ) from None
