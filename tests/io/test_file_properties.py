"""Random tables in random dialects are read back as they were written."""

import gzip
import math
from dataclasses import dataclass

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.io.test_file_doubts import WIDE
from tests.tables import by_design, read

NAMES = [
    *("fifo", "Größte zuerst", "2 nurses", "s,S", "a;b", 'the "new" one', "=1+1", "<script>"),
    *("50% & $x_1$", "load 0,5", "x|y", "v1.10", "base", "Plan B", "k=3", "it's", "(3, 4)"),
]
TITLES = ["Clinic model", "Run on 3 March 2025, 10:15", "# seed 42", "", "Warm-up: 500 min"]


@dataclass
class Dialect:
    delimiter: str
    decimal: str
    thousands: str
    quote_all: bool
    padding: str
    missing: str
    ending: str
    encoding: str
    titles: list
    declared: bool
    packed: bool

    def number(self, value, places):
        if math.isnan(value):
            return self.missing or "NA" * (self.delimiter == " ")
        if places is None:
            return repr(value).replace(".", self.decimal)
        marks = {ord(","): self.thousands, ord("."): self.decimal}
        return f"{value:,.{places}f}".translate(marks)

    def line(self, cells):
        def cell(text):
            needs = self.delimiter in text or '"' in text or (not text and self.delimiter == " ")
            return '"' + text.replace('"', '""') + '"' if needs or self.quote_all else text

        return (self.delimiter + self.padding).join(cell(str(each)) for each in cells)

    def write(self, rows):
        declared = [f"sep={self.delimiter}"] * (self.declared and self.delimiter in ",;")
        text = self.ending.join([*declared, *self.titles, *map(self.line, rows), ""])
        content = text.encode(self.encoding)
        return gzip.compress(content) if self.packed else content


@st.composite
def dialects(draw):
    decimal = draw(st.sampled_from(".,"))
    return Dialect(
        draw(st.sampled_from(",;\t |")),
        decimal,
        draw(st.sampled_from(["", "", "'", "\xa0", "," if decimal == "." else "."])),
        draw(st.booleans()),
        draw(st.sampled_from(["", " ", "  "])),
        draw(st.sampled_from(["", "NA", "NaN", "#N/A", "null", "-"])),
        draw(st.sampled_from(["\n", "\r\n", "\r"])),
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])),
        draw(st.lists(st.sampled_from(TITLES), max_size=3, unique=True)),
        draw(st.booleans()),
        draw(st.booleans()),
    )


@st.composite
def tables(draw):
    """Each design's values, and the decimal places they have. Three places can be ambiguous."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=6, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    places = draw(st.sampled_from([None, 2, 4]))
    scale = draw(st.sampled_from([10, 1e3, 1e6] if places else [1e-12, 1, 1e20]))
    rows, ragged = draw(st.integers(4, 12)), draw(st.booleans())
    sizes = rng.integers(3, rows + 1, len(names)) if ragged else [rows] * len(names)
    columns = [scale * rng.normal(rng.uniform(-1, 3), 1, size) for size in sizes]
    rounded = [[x if places is None else round(x, places) for x in c.tolist()] for c in columns]
    return dict(zip(names, rounded, strict=True)), places


@settings(max_examples=150)
@given(
    tables(),
    dialects(),
    st.sampled_from([None, "", "rep", "Run", "seed"]),
    st.sampled_from([None, "Mean", ""]),
    st.booleans(),
)
def test_wide_tables(drawn, dialect, numbering, footer, joined):
    table, places = drawn
    depth = max(map(len, table.values()))
    columns = [column + [math.nan] * (depth - len(column)) for column in table.values()]
    rows = [[dialect.number(x, places) for x in row] for row in zip(*columns, strict=True)]
    header = list(table)
    if numbering is not None:
        header, rows = [numbering, *header], [[at, *row] for at, row in enumerate(rows, 1)]
        for measure in (np.mean, np.std) * (footer is not None):
            cells = [dialect.number(float(measure(each)), places) for each in table.values()]
            rows.append([footer, *cells])
    if joined:
        rows.insert(2, header)
    assert by_design(read(dialect.write([header, *rows]))) == table


@settings(max_examples=60)
@given(tables(), dialects(), st.booleans())
def test_headerless_tables(drawn, dialect, whole):
    table, places = drawn
    depth = min(map(len, table.values()))
    columns = [column[:depth] for column in table.values()]
    if whole and places:
        columns, places = [[float(round(abs(x))) for x in column] for column in columns], 0
        dialect.thousands = ""
    dialect.titles = [title for title in dialect.titles if title.startswith("#")]
    rows = [[dialect.number(x, places) for x in row] for row in zip(*columns, strict=True)]
    content = dialect.write(rows)
    try:
        found = read(content)
    except ValueError as error:  # a few rows can look like a header, or a long table, by chance
        found = read(content, header=False, layout="wide") if "--" in str(error) else None
    assert by_design(found) == dict(enumerate(columns))


@settings(max_examples=100)
@given(tables(), dialects(), st.permutations(range(4)), st.booleans(), st.booleans())
def test_long_tables(drawn, dialect, order, interleaved, paired):
    table, places = drawn
    rows = [
        [name, at, dialect.number(value, places), "ok"]
        for name, column in table.items()
        for at, value in enumerate(column)
    ]
    if interleaved:
        rows.sort(key=lambda row: row[1])
    rows = [[row[at] for at in order] for row in [["Policy", "rep", "mean wait", "status"], *rows]]
    found = read(dialect.write(rows), "mean wait ~ policy" + " | rep" * paired)
    assert by_design(found) == table


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(WIDE.values())),
    st.lists(
        st.tuples(
            st.integers(0, 60),
            st.integers(0, 8),
            st.sampled_from([*'\n,; \t"#-.e0', "", "1e999", "9" * 400, "mean", "rep", "\n\n", "é"]),
        ),
        max_size=4,
    ),
    st.sampled_from([None, "a ~ b", "b ~ rep | a"]),
    st.sampled_from([{}, {}, {"header": False}, {"header": 2}, {"decimal": ","}]),
)
def test_a_damaged_file_gives_a_sound_table_or_a_message(text, edits, formula, options):
    for at, length, replacement in edits:
        text = text[:at] + replacement + text[at + length :]
    try:
        table = read(text, formula, **options)
    except ValueError as error:
        origin = error.__context__.__traceback__
        while origin.tb_next:
            origin = origin.tb_next
        assert origin.tb_frame.f_globals["__name__"].startswith("ocbac."), error  # noqa: PT017
    else:
        assert table.counts.min() >= 2
        assert np.isfinite(table.summary if table.values is None else table.values).all()
