"""A simulator of the wrong shape: caught before any work is handed out, or else explained."""

import inspect
import re
import traceback
from collections.abc import Callable
from typing import Any

_SEED_NAME = re.compile(
    r"(\w+_)?seed(_(val|value|no|num|number))?|random_(state|(no|number)_set)", re.IGNORECASE
)
_ABOUT_SEEDS = re.compile(r"Generator|seed|random_?state", re.IGNORECASE)


def _signature(simulate: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(simulate, follow_wrapped=False)
    except (TypeError, ValueError):  # a compiled function may not tell
        return None


def seed_keyword(simulate: Callable[..., Any], vectorized: bool) -> str | None:
    """The name of a parameter for the seed that comes later than its usual place."""
    signature = _signature(simulate)
    rest = [*signature.parameters.values()][1 + vectorized :] if signature else []
    seeds = [each for each in rest if _SEED_NAME.fullmatch(each.name)]
    if not seeds or (seeds[0] is rest[0] and rest[0].kind is not rest[0].KEYWORD_ONLY):
        return None
    # Beside `arrival_seed` and the like, a plain `seed` is the one meant.
    seeds = [each for each in seeds if each.name == "seed"] or seeds
    if len(seeds) > 1:
        raise TypeError(
            f"the simulator takes several seeds ({', '.join(each.name for each in seeds)}). Wrap "
            "it in a function of (design, seed) that gives each a number of its own"
        )
    named = seeds[0].kind in (seeds[0].POSITIONAL_OR_KEYWORD, seeds[0].KEYWORD_ONLY)
    return seeds[0].name if named else None


def whole_seed_advice(simulate: Callable[..., Any], vectorized: bool) -> str:
    name = getattr(simulate, "__name__", "")
    return (
        "If it wants a whole number for a seed, call ocbac.select_best(ocbac.Simulator("
        f'{name if name.isidentifier() else "simulate"}, designs, seed="int"'
        f"{', vectorized=True' * vectorized}), ...)"
    )


def is_about_seeds(error: BaseException) -> bool:
    """Libraries refuse a Generator in many ways, but all in words or code that names the seed."""
    frames = traceback.extract_tb(error.__traceback__)
    code = [f"{each.name} {each.line}" for each in frames]
    refusal = isinstance(error, TypeError | ValueError | AssertionError)
    return refusal and any(map(_ABOUT_SEEDS.search, [str(error), *code]))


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
        raise TypeError(
            f"the simulator takes {signature}, but is called as {calls[vectorized]}, or as "
            f"{calls[not vectorized]} with vectorized={not vectorized}"
            + f". {whole_seed_advice(simulate, vectorized)}"
            * wants_seed
        ) from None
