"""Values and counts as messages show them."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import islice

import numpy as np


def plain(value: object) -> object:
    """A Python value in place of a NumPy scalar, so that it prints and serialises simply."""
    if isinstance(value, tuple):
        parts = [plain(part) for part in value]
        return value if hasattr(value, "_fields") else tuple(parts)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    if isinstance(value, np.float32 | np.float16):
        return float(str(value))  # 0.1, not 0.10000000149
    return value.item() if isinstance(value, np.generic) else value


def shown(value: object) -> str:
    text = repr(plain(value))
    return text if len(text) <= 60 else f"{text[:45]}...{text[-12:]}"


def listing(values: Collection[object] | Iterable[object], most: int = 5) -> str:
    head = [shown(value) for value in islice(values, most + 1)]
    return ", ".join(head[:most]) + (", ..." if len(head) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def count_text(count: int, exact: bool = True) -> str:
    if count >= 10**12:
        # A count may be beyond the range of a float.
        text = f"{Decimal(count):.1e}".replace(".0e", "e").replace("+", "")
        return text if exact else f"about {text}"
    return f"{count:,}" if exact else f"about {int(float(f'{count:.2g}')):,}"


def level(confidence: float) -> str:
    """A confidence that the user asked for, with all its digits."""
    return f"{100 * confidence:.15g}%"
