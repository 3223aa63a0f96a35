"""A report as a statsmodels `Summary`. Importing statsmodels is slow, so this loads on demand."""

import html
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ocbac._results import escaping, terminal
from ocbac._results.content import Content


class TextTable(SimpleTable):  # type: ignore[misc]
    """statsmodels does not escape HTML or CSV, and escapes LaTeX only in part."""

    def __init__(self, rows: list[list[str]], header: list[str] | None = None) -> None:
        self._aligns = "l" + "r" * (len(header) - 1) if header else "l"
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
        lengths = [[len(cell.encode("ascii", "backslashreplace")) for cell in r] for r in self.data]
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
        return TextTable, (self._rows, self._header)


class SelectionSummary(Summary):  # type: ignore[misc]
    """`tables` holds the paragraphs, then the designs."""

    def __init__(self, content: Content) -> None:
        super().__init__()
        self._report = content  # stored pickles fix this name
        paragraphs = [list(paragraph) for section in content.sections for paragraph in section]
        self.tables = [TextTable(paragraphs), TextTable(content.rows, content.header)]

    def __repr__(self) -> str:
        return self.as_text()

    def _closing(self) -> list[str]:
        notes = [f"[{number}] {note}" for number, note in enumerate(self._report.notes, 1)]
        return [self._report.legend, *notes, *(self.extra_txt or "").splitlines()]

    def as_text(self) -> str:
        return "\n\n".join(filter(None, [terminal.as_text(self._report), self.extra_txt]))

    def as_html(self) -> str:
        cell = 'style="text-align: left; vertical-align: top"'
        paragraphs = [
            f"<tr><th {cell}>{heading}</th><td {cell}>{_html(text)}</td></tr>"
            for heading, text in self.tables[0].data
        ]
        return "\n".join(
            [
                # These classes keep notebooks from typesetting what lies between dollar signs.
                '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 50em">',
                f"<p><strong>{_html(self._report.title)}</strong></p>",
                "<table>",
                *paragraphs,
                "</table>",
                self.tables[1].as_html(),
                *(f"<p><small>{_html(text)}</small></p>" for text in self._closing()),
                "</div>",
            ]
        )

    def as_latex(self) -> str:
        """Needs the booktabs package, as statsmodels' own tables do."""
        items = [
            rf"\item[{heading}] " + escaping.latex(text).replace("\n", "\\newline\n")
            for heading, text in self.tables[0].data
        ]
        return "\n\n".join(
            [
                rf"\noindent\textbf{{{escaping.latex(self._report.title)}}}",
                "\n".join([r"\begin{description}", *items, r"\end{description}"]),
                self.tables[1].as_latex_tabular(),
                *(rf"\noindent {escaping.latex(text)}" for text in self._closing()),
            ]
        )

    def as_csv(self) -> str:
        title = escaping.csv_text([[self._report.title]])
        closing = escaping.csv_text([text] for text in self._closing())
        return "\n".join([title, *(table.as_csv() for table in self.tables), closing])


def _html(text: str) -> str:
    # JupyterLab pairs dollar signs up unless an element parts them.
    return html.escape(text).replace("$", "<span>$</span>").replace("\n", "<br>")
