"""A report in 80 columns. `textwrap` counts characters, but some take two columns, or none."""

import re
import unicodedata

from ocbac._results.content import Content

WIDTH = 80
INDENT = len("Guarantee:  ")


def as_text(content: Content) -> str:
    blocks = [wrap(content.title)]
    for paragraphs in content.sections:
        blocks.append([])
        for heading, text in paragraphs:
            blocks[-1] += wrap(text, f"{heading}:".ljust(INDENT))
    blocks.append(_table(content.header, content.rows) + wrap(content.legend))
    if content.notes:
        blocks.append(["Notes:"])
        for number, note in enumerate(content.notes, 1):
            blocks[-1] += wrap(note, f"[{number}] ")
    return "\n\n".join("\n".join(lines) for lines in blocks)


def width(text: str) -> int:
    """Never less than the number of characters, so that a line fits by either measure."""
    return len(text) + sum(unicodedata.east_asian_width(each) in "WF" for each in text)


def wrap(text: str, lead: str = "") -> list[str]:
    """Lines that hang from `lead`."""
    room, lines = WIDTH - len(lead), []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.findall(r" *[^ ]+", paragraph):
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
