import io
import json
import math
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ocbac
from ocbac._cli import main
from ocbac._constants.tables import LAYOUTS

TABLES = Path(__file__).parents[2] / "tables"
SMALL = ["rinott", "--k", "2", "10", "--n0", "5,20", "--pstar", "0.95"]


@pytest.fixture
def table(capsys):
    def run(*words):
        assert main(["table", *words]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("name", "options", "function"),
    [
        ("rinott", {}, ocbac.rinott_h),
        ("wilcox", {}, ocbac.rinott_h),
        ("dudewicz_dalal", {}, ocbac.dudewicz_dalal_h),
        ("gupta", {}, lambda k, n0, pstar: ocbac.gupta_h(k, n0 - 1, pstar)),
        ("kn", {}, ocbac.kn_eta),
        ("kn", {"c": 2, "crn": False}, lambda *cell: ocbac.kn_eta(*cell, 2, False)),
    ],
)
def test_every_cell_sits_under_its_labels(name, options, function):
    frame = ocbac.constant_table(name, [5, 2, 5], range(9, 12), (0.99, 0.9), **options)
    assert (frame.index.names, frame.columns.name) == (["pstar", "n0"], "k")
    assert list(frame.columns) == [5, 2]
    assert list(frame.index) == [(pstar, n0) for pstar in (0.99, 0.9) for n0 in (9, 10, 11)]
    for (pstar, n0), row in frame.iterrows():
        assert row.to_dict() == {k: function(k, n0, pstar) for k in (5, 2)}


def test_gupta_is_indexed_by_degrees_of_freedom():
    frame = ocbac.constant_table("gupta", k=10, pstar=0.95)
    assert frame.index.names == ["pstar", "dof"]
    for dof in (1, 19, math.inf):
        assert frame.loc[(0.95, dof), 10] == ocbac.gupta_h(10, dof, 0.95)


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("rinot", {}, ValueError, "Did you mean 'rinott'"),
        ("rinott", {"c": 2}, ValueError, "c applies only to the 'kn' table"),
        ("gupta", {"crn": False}, ValueError, "crn applies only"),
        ("kn", {"dof": 5}, ValueError, "dof applies only"),
        ("kn", {"c": [1, 2]}, TypeError, "c must be a whole number"),
        ("gupta", {"n0": 5, "dof": 4}, ValueError, "not both"),
        ("gupta", {"n0": 2.5}, ValueError, "n0 must be a whole number"),
        ("rinott", {"k": []}, ValueError, "k must be"),
        ("rinott", {"k": [[2, 3]]}, ValueError, "flat sequence"),
        ("rinott", {"n0": "ten"}, TypeError, "n0 must be a number"),
        ("rinott", {"pstar": 0.4}, ValueError, "above 1/k"),
        ("rinott", {"k": range(2, 10**5)}, ValueError, "at most 1,000,000 cells"),
    ],
)
def test_bad_requests(name, options, error, message):
    with pytest.raises(error, match=message):
        ocbac.constant_table(name, **options)


@pytest.mark.parametrize("name", LAYOUTS)
def test_shipped_tables_are_current(name, table):
    shipped = pd.read_csv(TABLES / f"{name}.csv", index_col=[0, 1])
    current = ocbac.constant_table(name)
    assert shipped.index.names == current.index.names
    assert list(shipped.index) == list(current.index)
    assert list(shipped.columns.astype(int)) == list(current.columns)
    assert_allclose(shipped, current, rtol=1e-9)
    text = (TABLES / f"{name}.txt").read_text()
    assert text == table(name)
    assert max(map(len, text.splitlines())) <= 80


def test_text(table):
    legend, block = table(*SMALL, "--digits", "4").split("\n\n")
    assert "first-stage size n0" in legend
    assert block == "P* = 0.95\n n0   k=2  k=10\n  5 3.107 5.795\n 20 2.452 3.875\n"


def test_csv(table):
    assert table(*SMALL, "--format", "csv") == (
        "pstar,n0,2,10\n0.95,5,3.106863846,5.795329899\n0.95,20,2.452473253,3.875276636\n"
    )


def test_ranges_and_repeated_flags(table):
    text = table("kn", "--k", "2-4,9", "--k", "1e3", "--n0", "10", "--no-crn", "--format", "csv")
    frame = pd.read_csv(io.StringIO(text), index_col=[0, 1])
    assert list(frame.columns) == ["2", "3", "4", "9", "1000"]
    assert_allclose(frame.loc[(0.9, 10), "9"], ocbac.kn_eta(9, 10, 0.9, crn=False), rtol=1e-9)


def test_json_is_strict(table):
    text = table("gupta", "--k", "2", "--dof", "4", "inf", "--pstar", "0.9", "--format", "json")
    assert json.loads(text, parse_constant=pytest.fail) == {
        "title": "Gupta's h",
        "indexed_by": "dof",
        "cells": [
            {"pstar": 0.9, "dof": 4, "k": 2, "value": 2.168281107},
            {"pstar": 0.9, "dof": "inf", "k": 2, "value": 1.812387605},
        ],
    }


def test_latex(table):
    lines = table(*SMALL, "--format", "latex").splitlines()
    assert r"$n_0$ & $k=2$ & $k=10$ \\ \hline" in lines
    assert r"20 & 2.4525 & 3.8753 \\" in lines


def test_html(table):
    root = ElementTree.fromstring(table(*SMALL, "--format", "html"))
    assert "first-stage size n0" in root.find("caption").text
    assert [cell.text for cell in root.iter("td")] == ["3.1069", "5.7953", "2.4525", "3.8753"]


@pytest.mark.parametrize("style", ["text", "csv", "json", "latex", "html"])
def test_labels_are_never_rounded(style, table):
    cell = ["--k", "2", "--n0", "123456789", "--pstar", "0.9999999999"]
    text = table("rinott", *cell, "--format", style, "--digits", "1")
    assert "123456789" in text
    assert "0.9999999999" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["gupta", "--c", "2"], "c applies only"),
        (["rinott", "--pstar", "95"], "pstar must be a probability"),
        (["rinott", "--digits", "0"], "--digits must be"),
        (["rinott", "--k", "ten"], "neither a number nor a range"),
        (["rinott", "--k", "9-2"], "empty or too long"),
        (["rinott", "--k", "2-99999999999"], "empty or too long"),
    ],
)
def test_the_command_explains_bad_input(words, message, capsys):
    try:
        status = main(["table", *words])
    except SystemExit as stop:
        status = stop.code
    output = capsys.readouterr()
    assert (status, output.out) == (2, "")
    assert message in output.err
