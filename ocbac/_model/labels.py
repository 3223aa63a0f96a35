"""Designs' labels as text."""

import unicodedata
from collections.abc import Hashable, Sequence

from ocbac._model.samples import Counts, Samples

LONGEST_TEXT = 160
MOST_LISTED = 8


def printable(text: str) -> str:
    """Spell out line breaks, terminal codes and marks that reverse the text's direction."""
    if text.isprintable():
        return text
    return "".join(
        each if each.isprintable() or unicodedata.category(each) == "Zs" else repr(each)[1:-1]
        for each in text
    )


def shorten(text: str, longest: int) -> str:
    """Cut from the middle, as labels tend to differ at their ends."""
    if len(text) <= longest:
        return text
    return f"{text[: (longest - 2) // 2]}...{text[-((longest - 3) // 2) :]}"


def full_text(label: Hashable) -> str:
    if isinstance(label, tuple):
        return ", ".join(
            f"({full_text(x)})" if isinstance(x, tuple) else full_text(x) for x in label
        )
    return label.__name__ if callable(label) and hasattr(label, "__name__") else str(label)


def label_text(label: Hashable) -> str:
    return shorten(printable(full_text(label)), LONGEST_TEXT)


def heading(samples: Samples) -> str:
    """What stands above a column of labels."""
    return label_text(samples.factors) if samples.factors else "design"


def name(samples: Samples, design: int) -> str:
    """A design as a sentence mentions it."""
    label = samples.labels[design]
    if isinstance(label, tuple):
        if len(label) != len(samples.factors):
            return f"({label_text(label)})"
        parts = (
            f"{factor}={full_text(x)}" for factor, x in zip(samples.factors, label, strict=True)
        )
        return f"({label_text(tuple(parts))})"
    if isinstance(label, str):
        return f'"{label_text(label)}"'
    return _prefix(samples) + label_text(label)


def _prefix(samples: Samples) -> str:
    return f"{heading(samples)} = " if samples.factors else "design "


def in_words(items: Sequence[str], total: int) -> str:
    """The first few of `total` things, as "a, b and 3 more"."""
    parts = [*items, f"{total - len(items):,} more"] if total > len(items) else items
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def names(samples: Samples, designs: Counts) -> str:
    items = [name(samples, design) for design in designs[:MOST_LISTED]]
    prefix = _prefix(samples)
    if all(item.startswith(prefix) for item in items):
        items[1:] = [item.removeprefix(prefix) for item in items[1:]]
        if len(items) > 1 and not samples.factors:
            items[0] = items[0].replace("design", "designs", 1)
    return in_words(items, len(designs))


def names_or_all(samples: Samples, designs: Counts) -> str:
    return "every design" if len(designs) == len(samples.labels) else names(samples, designs)
