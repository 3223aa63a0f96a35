"""Users' text stays text in LaTeX and in spreadsheets."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

#: The points across the text of a 10-point article.
LINE = 345
_LATEX = {
    **{each: f"\\{each}" for each in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
#: What pdflatex can set only as mathematics, by the names of its commands.
_SYMBOLS = {
    "αβγδεζηθικλμ": "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu",
    "νξπρςστυφχψω": "nu xi pi rho varsigma sigma tau upsilon varphi chi psi omega",
    "ΓΔΘΛΞΠΣΥΦΨΩ": "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
    "ϵϕϑℓ∆∑√∞′": "epsilon phi vartheta ell Delta Sigma surd infty prime",
    "≤≥≠≈∈→←": "leq geq neq approx in to gets",
}
_MATHEMATICS = {
    **{
        symbol: rf"\{name}"
        for symbols, names in _SYMBOLS.items()
        for symbol, name in zip(symbols, names.split(), strict=True)
    },
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−", "ABEZHIKMNOPTXo-", strict=True)),
    **{digit: f"_{j}" for j, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"^{j}" for j, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}
_LATEX |= {each: rf"\ensuremath{{{{{code}}}}}" for each, code in _MATHEMATICS.items()}
#: LaTeX itself reads the Latin alphabets, dashes and quotation marks.
_BEYOND_LATIN = re.compile("[^\0-\u017f–—‘’“”…€]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-")


def width(characters: int, *, small: bool = False, gap: float = 12) -> float:
    """The points that a column of figures takes in LaTeX, with the space about it."""
    return gap + characters * (4.7 if small else 5)


def _if_known(match: re.Match[str]) -> str:
    """The character if the engine reads Unicode or a package declares it, and else its number."""
    known = rf"\ifdefined\Umathchar1\fi\ifcsname u8:\detokenize{{{match[0]}}}\endcsname1\fi"
    return rf"\ifnum0{known}>0 {match[0]}\else{{[}}U+{ord(match[0]):04X}]\fi{{}}"


def latex(text: str) -> str:
    escaped = unicodedata.normalize("NFC", text).translate(str.maketrans(_LATEX))
    return _BEYOND_LATIN.sub(_if_known, re.sub("-(?=-)", "-{}", escaped))


def spreadsheet(text: str) -> str:
    """A leading apostrophe stops a cell from being run as a formula."""
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if formula and not _NUMBER.fullmatch(text) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text is quoted, so that a spreadsheet set to split at semicolons keeps it whole."""
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for row in rows:
        writer.writerow(spreadsheet(cell) if isinstance(cell, str) else cell for cell in row)
    return stream.getvalue()
