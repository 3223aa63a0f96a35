"""The printed sentence, table and pictures agree, and the printed advice can be followed."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import ocbac
from ocbac._engine.arguments import METHODS
from ocbac.methods import KN, OCBAm

LIMIT = [ocbac.AtMost("w", 0.5, tolerance=0.4)]
CALLS = [
    {},
    {"within": 0.6},
    {"within": "6%"},
    {"within": 0.6, "baseline": "b"},
    {"within": 0.6, "constraints": LIMIT},
    {"delta": 0.6, "baseline": "b", "method": "race"},
    {"delta": 0.6, "constraints": LIMIT},
    {"budget": 160, "constraints": LIMIT},
    {"cost": {"a": 1, "b": 2, "c": 3, "d": 4}, "constraints": LIMIT},
    {"delta": 0.6, "budget": 400},
    {"method": "duel", "budget": 160, "baseline": "b"},
    {"precision": 0.4},
    {"within": 0.6, "precision": 0.2, "budget": 160},
    {"within": 0.6, "precision": 0.4, "baseline": "b"},
    {"within": 0.6, "top": 2},
    {"within": 0.6, "top": 2, "constraints": LIMIT},
    {"within": {"y": 0.6, "w": 0.6}, "objectives": {"y": "min", "w": "max"}},
    {"method": OCBAm(2), "budget": 160},
    {"method": KN(m=2), "delta": 0.6},
    *(
        {"method": name}
        | ({"budget": 160} if kind._allocates or kind._compares else {"delta": 0.6})
        for name, kind in METHODS.items()
        # The others need a Grid or the true means, or are above.
        if name not in ("search", "sapi", "dapi", "ocba_m", "subset")
    ),
]
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"


class Study:
    """One question of one model, live or as a table that can grow."""

    def __init__(self, seed, call, rows, paired, best, spread):
        rng = np.random.default_rng(seed)
        self.y, self.w = 10 + spread * rng.normal(size=4), rng.normal(size=4)
        self.sd, self.common = rng.uniform(0.5, 1.2, 4), float(paired)
        self.noise, self.seed = rng.normal(size=(9, 3000)), seed
        self.counts = rows and np.full(4, rows)
        self.formula = "y ~ design | run" if paired else "y ~ design"
        self.call = call | {"best": best}

    def outputs(self, at, noise):
        y = self.y[at] + self.sd[at] * noise[at] + self.common * noise[8]
        return {"y": y, "w": self.w[at] + noise[4 + at]}

    def table(self):
        return pd.concat(
            pd.DataFrame({"design": label, "run": range(n), **self.outputs(at, self.noise[:, :n])})
            for at, (label, n) in enumerate(zip("abcd", self.counts, strict=True))
        )

    def run(self):
        if self.counts is not None:
            return ocbac.select_best(self.formula, self.table(), **self.call)
        return ocbac.select_best(
            lambda label, rng: self.outputs("abcd".index(label), rng.normal(size=9)),
            designs=list("abcd"),
            output=None if self.call.keys() & {"cost", "objectives"} else "y",
            crn=bool(self.common),
            rng=self.seed,
            **self.call,
        )


def drawn_study(seed, call, live):
    rng = np.random.default_rng(seed)
    rows = None if live else int(rng.choice([5, 12, 40]))
    best = "min" if "objectives" in call else str(rng.choice(["min", "max"]))
    return Study(seed, call, rows, bool(rng.integers(2)), best, rng.choice([0.1, 0.7, 3]))


def parts(result):
    """The sentence, the table as text by design, and the advice."""
    above, header, body, below = re.split(r"\n[-=]{20,}\n", repr(result))
    rows = [re.split(r"\s{2,}", line.strip()) for line in [header, *body.splitlines()]]
    table = pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])
    advice = below.partition("Next:")[2].split("\n[1]")[0]
    return " ".join(above.split("\n\n")[1].split()), table, advice


def last_digit(text):
    return 10.0 ** -len(text.partition(".")[2])


def number(text):
    return np.nan if text == "-" else float(text)


def bars(result, kind):
    """By label, the ends of the picture's interval."""
    ax = result.plot(kind, Figure().subplots())
    labels = [each.get_text() for each in ax.get_yticklabels()]
    lines = (
        x for each in ax.collections if type(each) is LineCollection for x in each.get_segments()
    )
    return {labels[round(line[0, 1]) - 1]: line[:, 0] for line in lines if len(line)}


def check_means(result, table, output):
    estimates, drawn = result.estimates(output), bars(result, "means")
    for label, cell in table[output].items():
        mean, _, half = cell.partition(" ± ")
        row = estimates.loc[label]
        assert number(mean) == pytest.approx(row["mean"], abs=last_digit(mean), nan_ok=True)
        if half:
            assert float(half) == pytest.approx(row.upper - row["mean"], abs=last_digit(half))
            np.testing.assert_allclose(drawn[label], row[["lower", "upper"]].astype(float))


def check_gaps(result, sentence, table, sign):
    means, gaps = result.estimates()["mean"][table.index], table.gap.map(float)
    unit = max(map(last_digit, table.gap[table.gap != "0"]))
    np.testing.assert_allclose(gaps, means - means.iloc[0], atol=unit)
    np.testing.assert_allclose(gaps, result.summary_frame().gap[table.index], atol=unit)
    if found := re.search(rf'it (leads|trails) "(\w)" by ({NUMBER})', sentence):
        assert float(found[3]) == (sign if found[1] == "leads" else -sign) * gaps[found[2]]
    if "lower" not in table:
        assert "% confidence" not in sentence
        return
    lower, upper = table.lower[1:].map(float), table.upper[1:].map(float)
    assert ((lower <= gaps[1:]) & (gaps[1:] <= upper)).all()
    if "feasible" in table:
        return
    worst = max(0, (-lower if sign > 0 else upper).max())
    drawn = bars(result, "intervals")[table.index[0]]
    assert max(sign * drawn) <= worst + 1e-9
    if re.search("confidence (it|the first) is the best", sentence):
        assert worst == 0
    if found := re.search(rf"confidence (?:it|the first) is within ({NUMBER}) ", sentence):
        assert worst <= float(found[1]) + unit
        if result.guarantee is None:
            assert worst == float(found[1])
            assert max(sign * drawn) == pytest.approx(worst, abs=unit)


def check_gains(result, sentence, table):
    drawn, rivals = bars(result, "gains"), table.drop("b")
    for label, row in rivals.iterrows() if "lower" in table else ():
        assert float(row.lower) <= float(row.gain) <= float(row.upper)
        if np.isfinite(ends := [float(row.lower), float(row.upper)]).all():
            np.testing.assert_allclose(
                drawn[label], ends, atol=max(map(last_digit, [row.lower, row.upper]))
            )
    if "no rival was shown to be better;" in sentence:
        assert (rivals.lower.map(float) <= 0).all()
    if "the gain is real" in sentence:
        assert float(table.lower.iloc[0]) >= 0
        assert f"({table.lower.iloc[0]} to {table.upper.iloc[0]})" in sentence


def follow(study, result, advice):
    """Do as the summary says. It must raise nothing, and get as far as it promises."""
    if re.search(r"repeat\s+(this|the)\s+call", advice):
        wanted = int(re.search(r"([\d,]+)\s+more", advice)[1].replace(",", ""))
        assert wanted == result.needed.sum() > 0
        study.counts = np.minimum(study.counts + result.needed.to_numpy(), 3000)
        names = {"ocbac": ocbac, "data": study.table(), "cost": study.call.get("cost")}
        call = advice.partition("call:")[2].strip()
        again = eval(call, names) if call else study.run()
        assert again.finished or again.nobs.sum() > result.nobs.sum()
    elif "Give a larger budget" in " ".join(advice.split()):
        study.call |= {"budget": 10**5}
        if "more rows" in " ".join(advice.split()):
            study.counts = np.minimum(study.counts + result.needed.to_numpy(), 3000)
        assert study.run().nobs.sum() > result.nobs.sum()
    elif "within=" in advice:
        if "method='duel'" in advice:
            study.call |= {"method": "duel"}
        if "in place of delta" in " ".join(advice.split()):
            del study.call["delta"]
        if "or none" in advice:
            study.call.pop("budget", None)
        study.call |= {"within": 0.6}
        again = study.run()
        assert again.finished or again.needed.any()


def check(study):
    result = study.run()
    sentence, table, advice = parts(result)
    assert max(map(len, repr(result).splitlines())) <= 80
    assert table.index[: len(result.selected)].tolist() == result.selected
    assert ("so far" in sentence) == (not result.finished) == ("Unfinished" in advice)
    assert sentence.count("95%") <= 1
    if "objectives" in study.call:
        assert f"has {(table.Pareto == 'yes').sum()} of" in sentence
    else:
        assert all(f'"{label}"' in sentence.split(":")[0] for label in result.selected)
    output = "w" if "cost" in study.call else "y"
    check_means(result, table, output)
    assert table[output if result.selected else "w"].iloc[0] in sentence
    if "gap" in table:
        check_gaps(result, sentence, table, 1 if study.call["best"] == "min" else -1)
    if "gain" in table:
        check_gains(result, sentence, table)
    follow(study, result, advice)


@pytest.mark.filterwarnings("ignore::ocbac.AssumptionWarning")
@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("place", range(len(CALLS)))
def test_sentence_table_pictures_and_advice(place, live):
    check(drawn_study(2 * place + live, CALLS[place], live))


@pytest.mark.filterwarnings("ignore::ocbac.AssumptionWarning")
@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("place", range(len(CALLS)))
def test_every_question_gives_every_kind_of_interval(place, live):
    result = drawn_study(2 * place + live, CALLS[place], live).run()
    for against in (None, "a"):
        once, anytime = (result.conf_int(anytime=x, against=against) for x in (False, True))
        for limits in (once, anytime):
            assert limits.index.tolist() == list("abcd")
            if "cost" in CALLS[place]:
                assert not np.isfinite(limits.drop("a")).any(axis=None)
            else:
                assert (limits.lower <= limits.upper).all()
    assert result.to_dict()["selected"] == result.selected
