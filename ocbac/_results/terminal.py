"""A report in 80 columns. `textwrap` counts characters, but some take two columns, or none."""

import re
import unicodedata
from collections.abc import Iterable

from ocbac._results.content import WIDTH, Content, Table

INDENT = len("Guarantee:  ")


def as_text(content: Content) -> str:
    blocks = [wrap(content.title), *map(_paragraphs, content.sections)]
    table = (
        _lines(content.table)
        if content.sentence
        else _table(content.header, content.rows) + wrap(content.legend)
    )
    if content.sentence:
        blocks[:2] = [blocks[0] + blocks[1]]
    blocks.append(wrap(content.sentence) + table if content.sentence else table)
    if content.details:
        blocks += [_paragraphs(content.closing), _lines(content.details)]
    else:
        blocks[-1] += _paragraphs(content.closing)
    if content.notes:
        notes = [
            line for at, note in enumerate(content.notes, 1) for line in wrap(note, f"[{at}] ")
        ]
        if content.sentence:
            blocks[-1] += notes
        else:
            blocks.append(["Notes:", *notes])
    return "\n\n".join("\n".join(lines) for lines in blocks)


def _paragraphs(paragraphs: Iterable[tuple[str, str]]) -> list[str]:
    return [
        line for heading, text in paragraphs for line in wrap(text, f"{heading}:".ljust(INDENT))
    ]


def _lines(table: Table) -> list[str]:
    """Factors are joined into one column of labels, and panels share their rules."""
    lines: list[str] = []
    for panel in table.panels(WIDTH):
        rows, stubs = [panel.header, *panel.rows], panel.stubs
        sizes = [max(width(row[at]) for row in rows) for at in range(stubs)]
        for at, row in enumerate(rows):
            padded = (
                cell + " " * (size - width(cell)) for cell, size in zip(row, sizes, strict=False)
            )
            rows[at] = ["  ".join(padded).rstrip(), *row[stubs:]]
        lines[-1:] = _table(rows[0], rows[1:])
    return lines + wrap(table.legend)


def width(text: str) -> int:
    """Never less than the number of characters, so that a line fits by either measure."""
    return len(text) + sum(unicodedata.east_asian_width(each) in "WF" for each in text)


def wrap(text: str, lead: str = "") -> list[str]:
    """Lines that hang from `lead`."""
    room, lines = WIDTH - len(lead), []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.findall(r" *[^ ]+(?: ± [^ ]+)?", paragraph):
            if line and width(line + word) > room:
                lines.append(line)
                line, word = "", word.lstrip(" ")
            line += word
            while width(line) > room:
                cut = next(n for n in range(room, 0, -1) if width(line[:n]) <= room)
                lines.append(line[:cut])
                line = line[cut:]
        lines.append(line)
    return [(" " * len(lead) if number else lead) + line for number, line in enumerate(lines)]


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    labels, *columns = (list(cells) for cells in zip(header, *rows, strict=True))
    sizes = [max(map(len, cells)) for cells in columns]
    gap = 2 if sum(sizes) + 2 * len(sizes) <= WIDTH - len("design") else 1
    # Extreme magnitudes crowd out the last columns, which the sentences above them cover.
    while sum(sizes) + gap * len(sizes) > WIDTH:
        del columns[-1], sizes[-1]
    numbers = [
        "".join(cell.rjust(size + gap) for cell, size in zip(cells, sizes, strict=True))
        for cells in zip(*columns, strict=True)
    ]
    room = min(max(map(width, labels)), WIDTH - len(numbers[0]))
    entries = []
    for label, cells in zip(labels, numbers, strict=True):
        # A label too long for its column gets lines of its own, rather than being cut.
        own_lines, label = ([], label) if width(label) <= room else (wrap(label), "")
        marks = sum(unicodedata.combining(each) > 0 for each in label)
        spare = WIDTH - room - len(cells)
        entries.append(
            [*own_lines, label + " " * (room - width(label) + min(marks, spare)) + cells]
        )
    total = room + len(numbers[0])
    body = [line for entry in entries[1:] for line in entry]
    return ["=" * total, *entries[0], "-" * total, *body, "=" * total]
