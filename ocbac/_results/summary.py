"""A report as a statsmodels `Summary`. Importing statsmodels is slow, so this loads on demand."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ocbac._results import escaping, terminal
from ocbac._results.content import Content, Table

#: The characters across an article, in a table that is set small.
_LATEX_ROOM = 76


class TextTable(SimpleTable):  # type: ignore[misc]
    """statsmodels does not escape HTML or CSV, and escapes LaTeX only in part."""

    def __init__(
        self, rows: list[list[str]], header: list[str] | None = None, stubs: int = 1
    ) -> None:
        self._aligns = "l" * stubs + "r" * (len(header) - stubs) if header else "l"
        super().__init__(rows, header, data_aligns=self._aligns)
        self._header, self._rows = header, rows

    def _escaped(self, escape: Any) -> SimpleTable:
        header = self._header and [escape(cell) for cell in self._header]
        rows = [[escape(cell) for cell in row] for row in self._rows]
        return SimpleTable(rows, header, ltx_fmt={"replacements": {}, "data_aligns": self._aligns})

    def as_html(self, **options: Any) -> str:
        return str(self._escaped(_html).as_html(**options))

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        table = self._escaped(escaping.latex)
        # statsmodels starts a new tabular wherever the alignment changes, as it would under the
        # header.
        for row in table:
            for column, cell in enumerate(row):
                cell.datatype = column
        return self._fitted(str(table.as_latex_tabular(center, **options)))

    def _fitted(self, latex: str) -> str:
        """A table too wide for an article is set smaller and closer, and its labels wrap."""
        # A character beyond ASCII may be set as its number.
        plain = [[cell.replace("±", "+") for cell in row] for row in self.data]
        lengths = [[len(cell.encode("ascii", "backslashreplace")) for cell in r] for r in plain]
        labels, *figures = map(max, zip(*lengths, strict=True))
        room = escaping.LINE - sum(escaping.width(characters) for characters in figures)
        if not self._header or escaping.width(labels) <= room:
            return latex
        room = escaping.LINE - 6 - sum(escaping.width(n, small=True, gap=6) for n in figures)
        points = round(min(max(room, 50), escaping.width(labels)))
        start = rf"{{\small\setlength{{\tabcolsep}}{{3pt}}\begin{{tabular}}{{p{{{points}pt}}"
        return latex.replace(r"\begin{tabular}{l", start).replace(
            r"\end{tabular}", r"\end{tabular}}"
        )

    def as_csv(self, **options: Any) -> str:
        return escaping.csv_text(self.data)

    def __reduce__(self) -> tuple[Any, ...]:
        return TextTable, (self._rows, self._header, self._aligns.count("l"))


class SelectionSummary(Summary):  # type: ignore[misc]
    """`tables` holds the paragraphs, then the designs."""

    def __init__(self, content: Content) -> None:
        super().__init__()
        self._report = content  # stored pickles fix this name
        paragraphs = [list(paragraph) for section in content.sections for paragraph in section]
        if content.sentence:
            paragraphs += [["Answer", content.sentence], *map(list, content.closing)]
        tables = filter(None, [content.table, content.details])
        self.tables = [
            TextTable(paragraphs),
            *(TextTable(x.rows, x.header, x.stubs) for x in tables),
        ]

    def __repr__(self) -> str:
        return self.as_text()

    def _closing(self) -> list[str]:
        notes = [f"[{number}] {note}" for number, note in enumerate(self._report.notes, 1)]
        return [
            *([] if self._report.sentence else [self._report.legend]),
            *notes,
            *(self.extra_txt or "").splitlines(),
        ]

    def as_text(self) -> str:
        return "\n\n".join(filter(None, [terminal.as_text(self._report), self.extra_txt]))

    def _body(
        self,
        paragraphs: Callable[[Iterable[Sequence[str]]], str],
        sentence: Callable[[str], str],
        table: Callable[[Table], str],
        remark: Callable[[str], str],
    ) -> list[str]:
        """The parts in order, each as one of these writes it."""
        report = self._report
        parts = [
            paragraphs(report.facts),
            sentence(report.sentence),
            table(report.table),
            remark(report.legend),
        ]
        if report.closing:
            parts.append(paragraphs(report.closing))
        if report.details:
            parts += [table(report.details), remark(report.details.legend)]
        return [*parts, *map(remark, self._closing())]

    def as_html(self) -> str:
        def remark(text: str) -> str:
            return f"<p><small>{_html(text)}</small></p>"

        if self._report.sentence:
            body = self._body(
                _html_paragraphs, lambda text: f"<p>{_html(text)}</p>", _html_table, remark
            )
        else:
            body = [
                _html_paragraphs(self.tables[0].data, spaced=False),
                self.tables[1].as_html(),
                *map(remark, self._closing()),
            ]
        return "\n".join(
            [
                # These classes keep notebooks from typesetting what lies between dollar signs.
                '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 50em">',
                f"<p><strong>{_html(self._report.title)}</strong></p>",
                *body,
                "</div>",
            ]
        )

    def as_latex(self) -> str:
        """Needs the booktabs package, as statsmodels' own tables do."""

        def paragraph(text: str) -> str:
            return rf"\noindent {escaping.latex(text)}"

        if self._report.sentence:
            body = self._body(_latex_paragraphs, paragraph, _latex_table, paragraph)
        else:
            table = self.tables[1].as_latex_tabular()
            body = [_latex_paragraphs(self.tables[0].data), table, *map(paragraph, self._closing())]
        return "\n\n".join([rf"\noindent\textbf{{{escaping.latex(self._report.title)}}}", *body])

    def as_csv(self) -> str:
        report = self._report
        legends = [x.legend for x in (report.table, report.details) if x and report.sentence]
        closing = escaping.csv_text([text] for text in [*legends, *self._closing()])
        tables = (table.as_csv() for table in self.tables)
        return "\n".join([escaping.csv_text([[report.title]]), *tables, closing])


def _html_paragraphs(paragraphs: Iterable[Sequence[str]], spaced: bool = True) -> str:
    """The first releases' stored summaries are not `spaced`."""
    padding = "; padding: 0.1em 0.8em 0.1em 0" if spaced else ""
    cell = f'style="text-align: left; vertical-align: top{padding}"'
    rows = (
        f"<tr><th {cell}>{head}</th><td {cell}>{_html(text)}</td></tr>" for head, text in paragraphs
    )
    return "\n".join(
        ['<table style="margin-bottom: 1em">' if spaced else "<table>", *rows, "</table>"]
    )


def _html_table(table: Table) -> str:
    """Styled inline, as it may be pasted into a page that has no style sheet."""

    def row(tag: str, cells: list[str], rule: str = "") -> str:
        def cell(place: int, text: str) -> str:
            side = "left" if place < table.stubs else "right; white-space: nowrap"
            style = f"padding: 0.15em 0.6em; text-align: {side}{rule}"
            return f'<{tag} style="{style}">{_html(text)}</{tag}>'

        return f"<tr>{''.join(map(cell, range(len(cells)), cells))}</tr>"

    rules = "border-collapse: collapse; border-top: 2px solid; border-bottom: 2px solid"
    header = row("th", table.header, "; border-bottom: 1px solid")
    body = [row("td", cells) for cells in table.rows]
    return "\n".join([f'<table style="{rules}">', header, *body, "</table>"])


def _latex_paragraphs(paragraphs: Iterable[Sequence[str]]) -> str:
    items = (
        rf"\item[{head}] " + escaping.latex(text).replace("\n", "\\newline\n")
        for head, text in paragraphs
    )
    return "\n".join([r"\begin{description}", *items, r"\end{description}"])


def _latex_table(table: Table) -> str:
    panels = table.panels(_LATEX_ROOM)
    return "\n".join(TextTable(x.rows, x.header, x.stubs).as_latex_tabular() for x in panels)


def _html(text: str) -> str:
    # JupyterLab pairs dollar signs up unless an element parts them.
    return html.escape(text).replace("$", "<span>$</span>").replace("\n", "<br>")
