"""Files that invite a misreading: each is read rightly, or refused with the way to settle it."""

import itertools

import numpy as np
import pytest

from tests.tables import by_design, read

ROWS = "1.5,2.5\n1.7,2.9\n1.1,2.2\n1.9,2.6\n"
A, B = [1.5, 1.7, 1.1, 1.9], [2.5, 2.9, 2.2, 2.6]
LONG = (
    "policy,rep,wait\na,1,1.5\na,2,1.7\na,3,1.1\na,4,1.9\n{}b,1,2.5\nb,2,2.9\nb,3,2.2\nb,4,2.6\n{}"
)


def beside(name, cells):
    rows = (f"{cell},{row}\n" for cell, row in zip(cells, ROWS.split(), strict=True))
    return f"{name},a,b\n" + "".join(rows)


def after(name, cells):
    rows = (f"{row},{cell}\n" for cell, row in zip(cells, ROWS.split(), strict=True))
    return f"a,b,{name}\n" + "".join(rows)


WIDE = {
    "settings above": "param,value\nlambda,0.5\nmu,1\nc,3\n\na,b\n" + ROWS,
    "units below the names": "a,b\nmin,min\n" + ROWS,
    "numpy.savetxt": "# a b\n" + ROWS.replace(",", " "),
    "comments": "# seed 1\na,b\n# warm-up done\n" + ROWS + "\nRun completed in 3 s\n",
    "markdown": "|a|b|\n|---|---|\n" + "".join(f"|{a}|{b}|\n" for a, b in zip(A, B, strict=True)),
    "code fence": "```csv\na,b\n" + ROWS + "```\n",
    "pandas pivot": beside("policy", "0123").replace("\n", "\nrep,,\n", 1),
    "R rows out of order": beside("", [7, 3, 120, 15]),
    "saved twice by R": beside(",X", ["1,1", "2,2", "3,3", "4,4"]),
    "saved three times by R": beside(",X.1,X", ["1,1,1", "2,2,2", "3,3,3", "4,4,4"]),
    "saved three times by pandas": beside(
        ",Unnamed: 0.1,Unnamed: 0", ["0,0,0", "1,1,1", "2,2,2", "3,3,3"]
    ),
    "counter beside seeds": beside("Lauf,seed", ["1,88", "2,12", "3,977", "4,5"]),
    **{name: beside(name, [88, 12, 977, 5]) for name in ("master_seed", "SeedUsed", "seed value")},
    "named rows": beside("", ["r1", "r2", "r3", "r4"]),
    "dates": beside("date", [f"2025-01-0{day}" for day in range(1, 5)]),
    "counter of any name": beside("Lauf", "1234") + ",1.55,2.55\n,0.3,0.3\n",
    "run identifiers": beside("run", [5003, 77, 1042, 9]),
    "first number missing": beside("rep", ["", 2, 3, 4]),
    "middle number missing": beside("rep", [1, 2, "#REF!", 4]),
    "footer after seeds": beside("seed", [88, 12, 977, 5]) + ",1.55,2.55\n",
    "footer as long as the table": beside("rep", "1234") + ",1.55,2.55\n" + ",0.3,0.3\n" * 4,
    "footer in another language": beside("rep", "1234") + "Keskiarvo,1.55,2.55\n",
    **{
        f"percentiles under {name!r}": beside(name, "0123")
        + "mean,1.55,2.55\nmin,1.1,2.2\n25%,1.4,2.4\n50%,1.6,2.5\n75%,1.7,2.7\nmax,1.9,2.9\n"
        for name in ("", "rep", "run")
    },
    "footer with more decimals": "a,b\n" + ROWS + "1.55,2.55\n",
    "footer under its label": "a,b\n" + ROWS + "Average\n1.55,2.55\nStd dev\n0.3,0.3\n",
    "footer labelled on the right": "a,b\n" + ROWS + "1.55,2.55,mean\n0.3,0.3,sd\n",
    "footer pushed along": "a,b\n" + ROWS + "mean,1.55,2.55\n",
    "working at the side": "a,b\n1.5,2.5,,Mean,1.55\n1.7,2.9,,SD,0.3\n1.1,2.2\n1.9,2.6,,Max,3\n",
    "column of remarks": after("Remarks", ["", "rerun", "", "rerun"]),
    "column of means": after("mean", [2.0, 2.3, 1.65, 2.25]),
    "column of differences": after("b-a", [1.0, 1.2, 1.1, 0.7]),
    "joined with sep lines": "sep=,\na,b\n" + ROWS[:16] + "sep=,\n\ufeffa,b\n" + ROWS[16:],
    "joined with titles": "Batch 1\na,b\n" + ROWS[:16] + "Batch 1\na,b\n" + ROWS[16:],
    "full-width digits": "a,b\n" + ROWS.replace("1.7", "１．７"),
    "doubled returns": ("a,b\n" + ROWS).replace("\n", "\r\r\n"),
}


@pytest.mark.parametrize("case", WIDE)
def test_wide_tables(case):
    assert by_design(read(WIDE[case])) == {"a": A, "b": B}


@pytest.mark.parametrize(
    "footers",
    [
        ("a,mean,1.55\n", "b,mean,2.55\n"),
        ("a,,1.55\n", "b,,2.55\n"),
        ("Average,,1.55\n", "Average,,2.55\n"),
        ("a Average,,1.55\n", "b Average,,2.55\nGrand Average,,2.05\n"),
        ("", ",,2.05\n"),
        ("policy,rep,wait\n", "\nEnd of report\n"),
    ],
)
@pytest.mark.parametrize("numbered", [True, False])
def test_footers_of_long_tables(footers, numbered):
    text = LONG.format(*footers)
    if not numbered and not footers[0].startswith("a,"):
        text = "\n".join(",".join(line.split(",")[::2]) for line in text.split("\n"))
    assert by_design(read(text, "wait ~ policy")) == {"a": A, "b": B}


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["mean", "max", "median"], None),
        (["fifo", "lifo", "average"], None),
        (["None", "NA", "-"], None),
        (["#1", "# 2", "#3"], None),
        (["s", "S", "sS"], None),
        (["1.1", "1.10", "1.2"], None),
        (["007", "7", "8"], None),
        (["<script>", "=1+1", "50% & $x_1$"], None),
        (["3", "4", "none"], [3, 4, "none"]),
        (["1e-3", "0.5", "2"], [0.001, 0.5, 2.0]),
        (["TRUE", "FALSE"], [True, False]),
        (["18446744073709551617", "18446744073709551616"], [2**64 + 1, 2**64]),
    ],
)
@pytest.mark.parametrize("interleaved", [False, True])
def test_labels_keep_their_meaning(labels, expected, interleaved):
    order = np.tile(labels, 3) if interleaved else np.repeat(labels, 3)
    text = "policy,wait\n" + "".join(f"{label},{at}.5\n" for at, label in enumerate(order))
    table = read(text, "wait ~ policy")
    assert repr(list(table.labels)) == repr(expected or labels)
    assert set(table.counts) == {3}


def test_rows_that_share_a_replication_number_get_a_note():
    rows = itertools.product("ab", [1, 2], ["Mon", "Tue"])
    text = "p,rep,day,seed,y\n" + "".join(
        f"{p},{rep},{day},42,{at}.5\n" for at, (p, rep, day) in enumerate(rows)
    )
    assert "Row 3 has the same design and 'rep'" in read(text, "y ~ p").notes[0]
    assert read(text, "y ~ p + day").notes == ()
    assert read(text.replace("rep", "q"), "y ~ p").notes == ()  # one seed for a whole study


def test_spellings_of_one_label_are_one_design():
    text = "p,y\nFifo,1\nFIFO,2\n Fifo ,3\ne\u0301,4\né,5\n"
    table = read(text.encode() + b"\xe9,6\n", "y ~ p")
    assert by_design(table) == {"Fifo": [1, 2, 3], "é": [4, 5, 6]}
    assert "'FIFO' was read as 'Fifo'" in table.notes[1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3,4\n" + ROWS, {"3": A, "4": B}),
        (
            "3,4\n120,95\n131,99\n118,90\n3,4\n121,93\n",
            {"3": [120, 131, 118, 121], "4": [95, 99, 90, 93]},
        ),
        ("rep,0.25,0.5\n1,0.6,0.5\n2,0.41,0.72\n", {"0.25": [0.6, 0.41], "0.5": [0.5, 0.72]}),
        (
            "0,5;0,75\n11,25;12,5\n11,5;13,25\n11,75;12,75\n",
            {"0.5": [11.25, 11.5, 11.75], "0.75": [12.5, 13.25, 12.75]},
        ),
        ("My results\n" + ROWS, {0: A, 1: B}),
        (",1.5,,2.5\n,1.7,,2.9\n", {0: A[:2], 1: B[:2]}),
        (",2.5,3.5\n1.7,2.9,3.1\n1.1,2.2,3.3\n", {0: A[1:3], 1: B[:3], 2: [3.5, 3.1, 3.3]}),
        ("0,1\n1,1\n0,0\n0,1\n", {0: [0, 1, 0, 0], 1: [1, 1, 0, 1]}),
        ("a,b\nTRUE,FALSE\nfalse,true\n", {"a": [1, 0], "b": [0, 1]}),
        ("a,b\n15%,$2\n17%,−3\n", {"a": [0.15, 0.17], "b": [2, -3]}),
        ('a,b\n"1,25","0,9"\n"1,1",1\n', {"a": [1.25, 1.1], "b": [0.9, 1]}),
        ("a;b\n1 204,5;1'300\n987;2e3\n", {"a": [1204.5, 987], "b": [1300, 2000]}),
        (
            "min,max,mean\n1.5,2.5,3.1\n1.7,2.9,3.3\n",
            {"min": A[:2], "max": B[:2], "mean": [3.1, 3.3]},
        ),
        ("a b\n1\xa0204.5 2.5\n987.5 2.9\n", {"a": [1204.5, 987.5], "b": B[:2]}),
        ("3 March 2025\na\t b c\n1.5\t 2.5\n1.7\t 2.9\n", {"a": A[:2], "b c": B[:2]}),
        ('a,  b c\n"1,5",  "2,5"\n"1,7",  "2,9"\n', {"a": A[:2], "b c": B[:2]}),
        ("_" * 9999 + "a,b\n1,2\n3,5\n", {"_" * 9999 + "a": [1, 3], "b": [2, 5]}),
        ("a,b\n10,12\n11,15\n10.5,13.5\n", {"a": [10, 11, 10.5], "b": [12, 15, 13.5]}),
        ("walk,run\n15%,25%\n17%,29%\n", {"walk": [0.15, 0.17], "run": [0.25, 0.29]}),
        ("walk,run\n1.5,2.5\n1.7,2.9\n", {"walk": A[:2], "run": B[:2]}),
        ("   a     b\n 1.5   2.5\n 1.7   2.9\n       2.2\n", {"a": A[:2], "b": B[:3]}),
    ],
)
def test_headers_and_numerals(text, expected):
    assert by_design(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        (
            "a;b\n987;1.012\n1.204;1.130\n",
            "--decimal ','",
            {"decimal": ","},
            {"a": [987, 1204], "b": [1012, 1130]},
        ),
        (
            "a\tb\n1,250\t2,500\n1,750\t2,250\n",
            "--decimal '.'",
            {"decimal": "."},
            {"a": [1250, 1750], "b": [2500, 2250]},
        ),
        (
            "0,1,2\n6,5,2\n4,7,3\n",
            "--header 1",
            {"header": 1},
            {"0": [6, 4], "1": [5, 7], "2": [2, 3]},
        ),
        ("0,1,2\n6,5,2\n", "--header none", {"header": False}, {0: [0, 6], 1: [1, 5], 2: [2, 2]}),
        (
            "A,1.5,1.7\nB,2.5,2.9\n",
            "--layout transposed",
            {"layout": "transposed"},
            {"A": A[:2], "B": B[:2]},
        ),
        (
            "c,1,2\n3,1.5,1.7\n4,2.5,2.9\n",
            "--layout transposed",
            {"layout": "transposed"},
            {3: A[:2], 4: B[:2]},
        ),
        (
            "site,a,b\nYork,1.5,2.5\nBath,1.7,2.9\n",
            "--layout wide",
            {"layout": "wide"},
            {"a": A[:2], "b": B[:2]},
        ),
        (
            "a,,b\n1.5,7.5,2.5\n1.7,7.1,2.9\n",
            "--layout wide",
            {"layout": "wide"},
            {"a": A[:2], "": [7.5, 7.1], "b": B[:2]},
        ),
        (
            "c,y\n3,15\n3,17\n3,12\n4,11\n4,9\n4,8\n",
            "--formula 'y ~ c'",
            {"formula": "y ~ c"},
            {3: [15, 17, 12], 4: [11, 9, 8]},
        ),
        (
            "3,1.5\n3,1.7\n3,1.1\n4,2.5\n4,2.9\n4,2.2\n",
            "--formula '1 ~ 0'",
            {"formula": "1 ~ 0"},
            {3: A[:3], 4: B[:3]},
        ),
        ("a:b\n1.5:2.5\n1.7:2.9\n", "--delimiter", {"delimiter": ":"}, {"a": A[:2], "b": B[:2]}),
        (
            "、,b\n1.5,2.5\n1.7,2.9\n".encode("shift_jis"),
            "--encoding",
            {"encoding": "shift_jis"},
            {"、": A[:2], "b": B[:2]},
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, flag, options, expected):
    with pytest.raises(ValueError, match=f"{next(iter(options))}=") as refusal:
        read(text)
    assert flag in str(refusal.value)
    assert by_design(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "formula", "message"),
    [
        ("a,b\n2.808.000,250.200\n231.300,240.100\n", None, "row 2, column 'a': '2.808.000'"),
        ("2.808.000,250.200\n231.300,240.100\n229.9,238\n", None, "row 1, column 0: '2.808.000'"),
        ("a,b\n1.808.000,1.5\n2.808.000,1.2\n231.300,1.1\n", None, "row 2, column 'a'"),
        ('a,b\n1.5,2.5\n"1,234",2.9\n1.1,2.2\n', None, "row 3, column 'a': '1,234'"),
        ("#DIV/0!,2.5,3.5\n1.7,2.9,3.1\n1.1,2.2,3.3\n", None, "row 1, column 0: '#DIV/0!'"),
        ("a,b\n1.5,crashed\n" + ROWS, None, "row 2, column 'b': 'crashed'"),
        ("a,b\n" + ROWS + "1.5,Inf\n", None, "row 6, design 'b': the value is infinite"),
        ("a,b\n1,25,0,9\n1,1,1,05\n", None, "both delimiters and decimal marks"),
        ("a,b\n" + ROWS + "1,250.5,987.5\n", None, "row 6 has 987.5 beyond"),
        ("a,b\n" + ROWS + "b,a\n" + ROWS, None, "row 6 repeats the header in another order"),
        ("a,b\n" + ROWS + "\nc,d\n" + ROWS, None, "row 7, column 'a': 'c'"),
        ('a,b\n1.5,2.5\n1.7,"2.9\n' + ROWS, None, "row 3 has a quotation mark"),
        ("a b c\n1.5 2.5 3.5\n1.7 2.9 3.1\n1.1 2.2\n", None, "row 4 has 2 of 3 values"),
        ("9" * 400 + "," + ROWS.replace("\n", "\n1,")[:-2], None, "row 1"),
        ("a,a\n" + ROWS, None, "duplicate design label 'a'"),
        ("a,b\n", None, "has a header .* but no rows of values"),
        ("a,b\nlow,high\n", None, "no column of numbers"),
        ("run,wait\n1,1.5\n2,1.7\n", None, "only one design.*Skipped column 'run'"),
        ("c,Average,Half Width\n3,1.5,.2\n4,1.7,.3\n", None, "summary table needs"),
        ("c,mean,n\n3,1.5,10\n4,1.7,10\n", None, "summary table needs"),
        ("c,run,mean,sd,n\n3,1,1.5,.2,9\n3,2,1.6,.3,9\n4,1,1,.2,9\n4,2,2,.4,9\n", None, "long"),
        (LONG.format("", ",5,2.1\n"), "wait ~ policy", "row 10, column 'policy' is empty"),
        ("3,4\n1.5,7\n1.7,7\n4.1,3\n1.2,3\n", "3 ~ 4", "No header was found.*--header 1"),
        ("p,[step],y\na,0,0\na,1,5\nb,0,0\nb,1,7\n", "y ~ p", r"no '\[run number\]' column"),
        (LONG.format("", ""), "wiat ~ policy", "Did you mean 'wait'"),
        (b"\x89PNG\r\n\x1a\n\0\0", None, "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", None, r"Save it as \.xlsx"),
        ('{"a": [1, 2, 3], "b": [2, 3, 5]}', None, "JSON"),
    ],
)
def test_faults_are_named(text, formula, message):
    with pytest.raises(ValueError, match=message):
        read(text, formula)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("3,4,5\n6,5,2\n4,7,3\n8,4,4\n5,5,1\n", "Row 1 ('3', '4', '5') was counted as a replica"),
        ("3,4\n" + ROWS, "taken as the header"),
        ('a,b\n"1,234",987\n"1,100","1,050"\n', "'1,234' was read as 1234"),
        (("a,b\n" + ROWS) * 2, "repeat earlier ones exactly"),
        ("a,b\n" + ROWS + "1.", "may be incomplete"),
        ("a,b\n1.5,\n" + ROWS, "missing values before the last replication"),
        ("wait,served\n1.5,2004\n1.7,1993\n", "different outputs of one design"),
        ("88123,1.5,2.5\n12977,1.7,2.9\n50001,1.1,2.2\n", "0 is over 100 times the size of 1"),
        (("é,b\n" + ROWS).encode("cp1252"), "read as Windows-1252"),
    ],
)
def test_a_judgement_gets_a_note(text, note):
    assert note in " ".join(read(text).notes)
    assert read("a,b\n" + ROWS).notes == ()


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("N;Design;Std. Dev.;Average\n4;a;0,5;1,5\n9;b;3;2,5\n", None),
        ("design,mean,variance,n\na,1.5,0.25,4\nb,2.5,9,9\nTotal,2.2,6,13\n", None),
        ("design,mean,se,count\na,1.5,0.25,4\nb,2.5,1,9\n", None),
        (",a,b\ncount,4,9\nmean,1.5,2.5\nstd,0.5,3\nmin,1,0\n25%,1,1\n", None),
        ("p,x_mean,x_sd,y_mean,y_sd,n\na,7,1,1.5,.5,4\nb,8,1,2.5,3,9\n", "y_mean ~ p"),
    ],
)
def test_summaries(text, formula):
    table = read(text, formula)
    assert (table.labels, table.counts.tolist()) == (("a", "b"), [4, 9])
    assert np.array_equal(table.summary, [[1.5, 2.5], [0.5, 3]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ";"}, "decimal must be"),
        ({"delimiter": "ab"}, "delimiter must be"),
        ({"encoding": "rot13"}, "unknown encoding"),
        ({"header": 0}, "header"),
        ({"header": 9}, "row 9 is empty"),
        ({"layout": "long"}, "give a formula"),
        ({"sheet": 1}, "does not apply to a text file"),
        ({"layout": "wide", "formula": "a ~ b"}, "does not apply to a long table"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        read("a,b\n" + ROWS, **options)
