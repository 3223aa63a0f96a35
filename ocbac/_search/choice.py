"""Whether a call is for a search."""

import math

from ocbac._engine.arguments import Arguments, checked, choose_method
from ocbac._engine.model import Model

#: With only a time limit, a first stage of more designs may well take all the time.
_MOST_TIMED = 1000


def searches(arguments: Arguments, model: Model) -> bool:
    """Whether the call is for a search. A grid that is too large for another method is refused."""
    if (grid := model._grid) is None:
        return False
    arguments, (count, exact, _) = checked(arguments), grid._survey
    method = choose_method(arguments, count, None)
    if method._searches:
        return True
    n0, budget = arguments.n0 or method._default_n0, arguments.budget
    room = math.inf if budget is None else budget // (n0 * arguments.batch)
    most = min(room, method._most_designs)
    # An estimate that is this close to the limit could be on the wrong side of it.
    if not exact and 0.9 < count / max(most, 1) < 1.1 and grid._is_listable:
        count = len(grid)
    refused = [x for x in ("top", "objectives", "goal") if getattr(arguments, x) is not None]
    if arguments.method == "auto" and not refused:
        large = budget is None and count > _MOST_TIMED
        if count > room or (arguments.time_limit is not None and (large or not grid._is_listable)):
            return True
    if count > most:
        limit = (
            f"budget={budget:,} is below the first stage of n0={n0:,} for"
            if count > room
            else f"method {method.name!r} handles at most {most:,} designs, and cannot take"
        )
        remedy = "Use method='search' with a budget, or fewer levels"
        if refused:
            other = " or a larger budget" if count <= method._most_designs else ""
            remedy = f"A search cannot use {refused[0]}, so give fewer levels{other}"
        raise ValueError(f"{limit} the grid's {grid._count_text()} combinations. {remedy}")
    return False
