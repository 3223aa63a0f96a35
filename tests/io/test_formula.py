"""The formula parser, by example and by fuzzing."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac._io.formula import Formula, find_columns, parse

PIECES = [
    *"~+|`` \n\t-*:().",
    "``",
    "y",
    "a",
    "b",
    "Y",
    "é",
    "ß",
    "\0",
    "\ud800",
    "0",
    "`a`",
    " ~ ",
]
texts = st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12).map("".join)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y~a", Formula("y", ("a",))),
        (" wait ~ nurses + beds | run ", Formula("wait", ("nurses", "beds"), "run")),
        ("corridor-width ~ q", Formula("corridor-width", ("q",))),
        ("mean [x] of turtles ~ [run number]", Formula("mean [x] of turtles", ("[run number]",))),
        ("`a+b` ~ `c|d` + ` e``f `", Formula("a+b", ("c|d", " e`f "))),
        ("__import__('os') ~ a", Formula("__import__('os')", ("a",))),
    ],
)
def test_examples(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no '~'"),
        ("y", "has no '~'"),
        ("~ a", "one name before '~'"),
        ("y ~", "one name after '~'"),
        ("y ~ a +", r"one name after '\+'"),
        ("y ~ `a` b", "one name after '~'"),
        ("y + z ~ a", "one response"),
        ("y ~ a ~ b", "one response"),
        ("y ~ a | b + c", "at most one block"),
        ("y ~ `a", "not closed"),
    ],
)
def test_faults(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


def test_case_and_spaces_count_only_between_rivals():
    assert find_columns(parse("mean wait ~ S + s"), ["s", " Mean  Wait", "S"]) == [1, 2, 0]
    with pytest.raises(ValueError, match="2 columns are named 'ab'"):
        find_columns(parse("y ~ ab"), ["y", "Ab", "aB"])


@pytest.mark.parametrize("name", [None, "\ud800"])
def test_odd_names_survive_beside_a_factor_in_the_index(name):
    frame = pd.DataFrame([1.0, 2.0, 4.0, 6.0], pd.Index([7, 7, 8, 8], name="a"))
    frame.columns = pd.Index([name], dtype=object)
    assert ocbac.select_best(frame, formula=f"{name} ~ a").means.to_dict() == {7: 1.5, 8: 5}


def test_huge_formulas_get_short_messages():
    frame = pd.DataFrame({"y": [1.0, 2.0], "a": [1, 2]})
    for text in ("`" * 100_001, "y ~ " + "a + " * 50_000, "y ~ " + "b" * 100_000):
        with pytest.raises(ValueError, match="formula") as refusal:
            ocbac.select_best(frame, formula=text)
        assert len(str(refusal.value)) < 400


@settings(max_examples=200)
@given(texts)
def test_any_text_is_parsed_or_refused(text):
    try:
        formula = parse(text)
    except ValueError as error:
        assert str(error).startswith("formula ")  # noqa: PT017
    else:
        assert parse(str(formula)) == formula


@given(st.lists(texts, min_size=3, max_size=4, unique=True))
def test_any_column_can_be_named(names):
    formula = Formula(names[0], tuple(names[1:-1]), names[-1])
    assert find_columns(parse(str(formula)), names[::-1]) == list(range(len(names)))[::-1]


@given(st.tuples(texts, st.sampled_from(["y ~ a", "y~a+b", "Y~`a`|b"]), texts), st.integers(0, 8))
def test_a_damaged_formula_gives_the_right_designs_or_a_message(parts, cut):
    frame = pd.DataFrame({"y": [1.5, 2, 3, 5], "a": [7, 7, 8, 8], "b": [0, 1, 0, 1]})
    text = parts[1][:cut] + parts[0][:2] + parts[1][cut:] + parts[2][:1]
    try:
        table = ocbac.read_results(frame, text)
    except ValueError as error:
        assert any(word in str(error) for word in ("formula", "column", "design"))  # noqa: PT017
    else:
        assert table.labels == tuple(frame[table.factors[0]].unique())
