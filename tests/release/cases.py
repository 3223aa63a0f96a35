"""Calls whose outcome a release fixes for good. They use public names only.

To pin a release, add its cases, run this where it is installed, and commit the folder. What the
folders beside it already hold is left out:

    python tests/release/cases.py tests/release/COMMIT
"""

import contextlib
import inspect
import io
import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import ocbac
from ocbac import methods, problems

DESIGNS = [2, 3, 4, 5]
PROOFS = ["rinott", "dudewicz_dalal", "nsgs", "kn", "kn++", "race", "envelope"]
RULES = "equal greedy chernoff gradient ocba99 ocba socba ocba_t ocba_m".split()  # noqa: SIM905
COMMANDS = ["select", "run", "table", "reproduce", "audit"]
PICTURES = ["intervals", "allocation", "pcs", "paths", "limits", "gains"]
SHORT = [ocbac.AtMost("wait", 4, tolerance=0.5)]
PRICES = {servers: 10 * servers for servers in DESIGNS}


def model(servers, rng):
    return rng.normal(2 * servers + 32 / servers, 1 + 1 / servers) + rng.normal(size=6)[servers]


def vector_model(servers, n, rng):
    return rng.normal(2 * servers + 32 / servers, 1 + 1 / servers, n)


def clinic(servers, rng):
    return {"cost": model(servers, rng), "wait": rng.normal(13 / servers, 1)}


def problem():
    return problems.normal([0.9, 0, 0.4, 2, 0.5], [1, 1.5, 1, 2, 0.5])


def table(rows=400):
    return problem().sample(rows, rng=3).set_axis(list("abcde"), axis=1)


def long_table():
    return table().rename_axis("run").reset_index().melt("run", var_name="policy", value_name="y")


def _live(method="auto", **more):
    return lambda: ocbac.select_best(model, method, designs=DESIGNS, rng=7, **more)


def _compiled(method, **more):
    return lambda: ocbac.select_best(problem(), method, rng=7, **more)


def _finished(method="auto", data=table, **more):
    return lambda: ocbac.select_best(data(), method, **more)


def _stats():
    return ocbac.SampleStats([1.2, 2.1, 3.4], [3.3, 2.0, 4.5], 12, designs=["a", "b", "c"])


def _by_hand():
    experiment = ocbac.Experiment(DESIGNS, "kn", delta=0.5, rng=7)
    while not experiment.done:
        for run in experiment.ask():
            experiment.tell(run, model(run.design, run.rng))
    return experiment.result()


def _asked(source, method="auto", **question):
    """One question, put to a simulator, a compiled problem or a table of two outputs."""
    means = {"cost": [20, 16.7, 16, 16.4], "wait": [6.5, 4.6, 3.2, 2.6]}
    compiled = problems.normal(means, 1)
    if source == "live":
        return lambda: ocbac.select_best(clinic, method, designs=DESIGNS, rng=7, **question)
    # These designs count from 0.
    if "cost" in question:
        question["cost"] = dict(enumerate(PRICES.values()))
    if source == "compiled":
        return lambda: ocbac.select_best(compiled, method, rng=7, **question)
    rows = pd.MultiIndex.from_product([range(300), range(4)], names=["run", "plan"])
    noise = np.random.default_rng(3).normal(size=(2, len(rows)))
    values = {name: np.tile(means[name], 300) + noise[at] for at, name in enumerate(means)}
    formula = f"{question.pop('output', 'wait')} ~ plan" + (" | run" if source == "blocks" else "")
    data = pd.DataFrame(values, rows).reset_index()
    return lambda: ocbac.select_best(data, method, formula=formula, **question)


def _normal(means, sds, method="auto", **more):
    return lambda: ocbac.select_best(problems.normal(means, sds), method, **more)


def _coin(chance, rng):
    return rng.random() < chance


def _coins(method, **more):
    return lambda: ocbac.select_best(_coin, method, designs=[0.5, 0.3, 0.6], rng=7, **more)


QUESTIONS = {
    "baseline kept": {"output": "cost", "baseline": 2, "delta": 5},
    "baseline": {"output": "cost", "baseline": 3, "delta": 0.3},
    "limits": {"output": "cost", "constraints": SHORT, "delta": 0.3},
    "limits, budget": {"output": "cost", "constraints": SHORT, "budget": 1300},
    "cheapest": {"cost": PRICES, "constraints": SHORT},
    "none feasible": {"cost": PRICES, "constraints": [ocbac.AtMost("wait", 1, tolerance=0.5)]},
}
RESULTS = {
    **{
        f"{name} {source}": _asked(source, **question)
        for name, question in QUESTIONS.items()
        for source in ("live", "compiled", "table", "blocks")
    },
    **{f"{name} live": _live(name, delta=0.4) for name in PROOFS},
    **{f"{name} compiled": _compiled(name, delta=0.4) for name in PROOFS},
    **{f"{name} table": _finished(name, delta=0.4) for name in PROOFS},
    **{f"{name} live": _live(name, budget=200) for name in RULES},
    **{f"{name} compiled": _compiled(name, pstar=0.9) for name in RULES},
    **{f"{name} table": _finished(name, lambda: table(12), budget=200) for name in RULES},
    **{name: _compiled(name, budget=150) for name in ("sapi", "dapi")},
    "kn with settings": _compiled(methods.KN(c=2, m=2), delta=0.3, crn=False, best="max"),
    "kn in batches": _live("kn", delta=0.4, batch=3, n0=10),
    "kn over budget": _live("kn", delta=0.1, budget=120),
    "kn out of rows": _finished("kn", lambda: table(25), delta=0.2),
    "kn by hand": _by_hand,
    "kn on the queue": lambda: ocbac.select_best(problems.queue(), delta=0.059, rng=7),
    "top two": _compiled(methods.OCBAm(m=2), budget=200),
    "greedy spread": _compiled(methods.Greedy(spread=2), budget=200),
    "among top": _compiled("ocba", budget=200, goal=ocbac.AmongTop(2, 2)),
    "ocba_t paired": _live("ocba_t", budget=200, crn=True),
    "subset": _finished("subset", lambda: table(30), pstar=0.9),
    "auto, live": _live(),
    "auto, live, delta": _live(delta=0.4),
    "auto, live, budget": _live(budget=150),
    "auto, live, delta and budget": _live(delta=0.4, budget=900),
    "auto, live, goal": _live(goal=ocbac.WithinFraction(0.98)),
    "auto, table": _finished(),
    "auto, table, delta": _finished(delta=0.4),
    "auto, table, delta and crn": _finished(delta=0.4, crn=True),
    "auto, table, budget": _finished(budget=2100),
    "auto, blocks": _finished(data=long_table, formula="y ~ policy | run"),
    "auto, blocks, delta": _finished(data=long_table, formula="y ~ policy | run", delta=0.4),
    "auto, statistics": _finished(data=_stats),
    "auto, statistics, delta": _finished(data=_stats, delta=0.5),
    "race with settings": _compiled(methods.Race(m=2), delta=0.3, crn=False, best="max"),
    "race in batches": _live("race", delta=0.4, batch=3),
    "race over budget": _live("race", delta=0.1, budget=120),
    "race out of rows": _finished("race", lambda: table(25), delta=0.2),
    "race on the queue": lambda: ocbac.select_best(problems.queue(), "race", delta=0.059, rng=7),
    "race with a support": _compiled(methods.Race(support=(-9, 12)), delta=1),
    "race on 0/1": _coins("race", delta=0.1),
    "envelope with a support": _compiled(methods.Envelope(support=(-9, 12)), delta=1),
    "envelope over budget": _live("envelope", delta=0.1, budget=120),
    "envelope out of rows": _finished("envelope", lambda: table(25), delta=0.2),
    "envelope, statistics": _finished("envelope", _stats, delta=0.5),
    "envelope on 0/1": _coins("envelope", delta=0.1),
}
#: Results that differ in what a pickle of them must hold.
PICKLED = [
    "kn with settings",
    "kn out of rows",
    "kn in batches",
    "rinott live",
    "dapi",
    "among top",
    "auto, live, goal",
    "auto, blocks",
    "auto, statistics",
    "race live",
    "race table",
    "race with settings",
    "race on 0/1",
    "envelope compiled",
    "envelope out of rows",
    "baseline live",
    "baseline blocks",
    "limits compiled",
    "limits, budget live",
    "cheapest live",
    "none feasible table",
]
#: Runs of a50b989 that ended too soon. They may end otherwise now, but their pickles may not.
MISLED = {
    "race, noisy rival": _normal([0, 0, 1.01], [1, 1, 10], "race", delta=1, rng=1),
    "baseline, noisy rival": _normal([1, 0, 0, 1.2], [1, 1, 1, 10], baseline=0, delta=1, rng=3),
    "baseline, noisy itself": _normal([1.01, 0, 0], [5, 1, 1], baseline=0, delta=1, rng=2),
}
JOURNALS = {
    "plain": (model, {"method": "ocba_t", "budget": 70}),
    "paired": (model, {"method": "kn", "delta": 1}),
    "vectorized": (vector_model, {"method": methods.Greedy(2), "budget": 80, "vectorized": True}),
    "race": (model, {"method": "race", "delta": 0.5}),
    "envelope": (model, {"method": "envelope", "delta": 2}),
    **{name: (clinic, QUESTIONS[name]) for name in ("baseline", "limits", "cheapest")},
}


def figures(result):
    """All that a script may read from a result, but for its words."""
    found = result.to_dict()
    rounds = found.pop("history")
    del found["notes"]
    with contextlib.suppress(ValueError):
        found["allocate"] = result.allocate(30).tolist()
    with contextlib.suppress(ValueError):
        found["intervals"] = result.conf_int(0.1).to_numpy().tolist()
    return found | {
        "subset": sorted(found["subset"]),
        "rounds": len(rounds["leader"]),
        "last round": {name: column[-1:] for name, column in rounds.items()},
    }


def replayed(result):
    """The whole history, the pictures that can be drawn, and the paths of `race` and `kn`."""
    history, pictures = result.to_dict()["history"], {}
    for kind in PICTURES:
        with contextlib.suppress(ValueError):
            lines = result.plot(kind, Figure().subplots()).lines
            # The other pictures show bounds, which may tighten.
            fixed = kind == "paths" and result.method != "envelope"
            pictures[kind] = [line.get_xydata().tolist() for line in lines if fixed]
    return {"best": result.best, "nobs": result.nobs.tolist(), "history": history, **pictures}


def evaluations():
    found = {}
    for name, more in (("kn", {"delta": 0.4}), ("ocba_t", {"budget": 150})):
        each = ocbac.evaluate(problem(), name, macroreps=200, rng=7, **more)
        found[name] = [each.pcs, each.pgs, each.mean_replications, each.mean_stages]
    return found


def run_journalled(name, path, simulate=None):
    own, arguments = JOURNALS[name]
    return ocbac.select_best(simulate or own, designs=DESIGNS, rng=7, checkpoint=path, **arguments)


def other_objects():
    """What else a script may have stored."""
    try:
        ocbac.select_best(lambda x, rng: rng.random() / x, designs=[1, 0], budget=99, rng=7)
    except ocbac.SimulationError as caught:
        error = caught
    return {
        "error": error,
        "evaluation": ocbac.evaluate(problem(), "equal", budget=60, macroreps=10, rng=7),
        "run": ocbac.Experiment(DESIGNS, budget=60, rng=7).ask()[1],
        "statistics": _stats(),
        "data": ocbac.read_results(table(30)),
        "problem": problem(),
        "wrapped": problems.from_simulator(np.add, [1, 2], true_best=1),
        "method": methods.KN(c=2, m=3),
    }


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in parameters
        if not each.name.startswith("_")
    ]


def surface():
    """Each public name, with its parameters if it has any."""
    found = {}
    named = [
        (f"{module.__name__}.{name}", getattr(module, name))
        for module in (ocbac, methods, problems)
        for name in module.__all__
    ]
    for name, value in [*named, ("Run", type(other_objects()["run"]))]:
        found[name] = _parameters(value)
        if inspect.isclass(value):
            for member in {*dir(value), *inspect.get_annotations(value)}:
                if not member.startswith("_") and not hasattr(Exception, member):
                    found[f"{name}.{member}"] = _parameters(getattr(value, member, None))
    return dict(sorted(found.items()))


def flags():
    from importlib.metadata import entry_points

    (command,) = set(entry_points(group="console_scripts", name="ocbac"))
    found = {}
    for name in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            command.load()([name, "--help"])
        found[name] = sorted(set(re.findall(r"(?m)(?:^  |, )(--[\w-]+)", text.getvalue())))
    return found


def pin(folder):
    def new(name, cases):
        others = [each for each in folder.parent.glob(f"*/{name}.json") if each.parent != folder]
        known = {key for each in others for key in json.loads(each.read_bytes())}
        return [key for key in cases if key not in known]

    def store(name, entries):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

    results = {name: RESULTS[name]() for name in new("results", RESULTS)}
    journals = {
        name: run_journalled(name, folder / f"{name}.csv") for name in new("journals", JOURNALS)
    }
    stored = {name: results[name] for name in PICKLED if name in results}
    stored |= {name: MISLED[name]() for name in new("replays", MISLED)}
    store("surface", surface())
    store("flags", flags())
    store("results", {name: figures(result) for name, result in results.items()})
    store("journals", {name: figures(result) for name, result in journals.items()})
    store("replays", {name: replayed(result) for name, result in stored.items()})
    store("evaluations", evaluations())
    summary = RESULTS["auto, blocks"]().summary()
    journal = (folder / f"{next(iter(journals))}.csv").read_bytes()
    stored |= {
        "journal as data": ocbac.select_best(io.BytesIO(journal)),
        "summary": summary,
        "summary as text": [summary.as_text(), summary.as_html(), summary.as_latex()],
    }
    others = other_objects()
    # Its Series would tie the file to one version of pandas.
    vars(others["evaluation"]).update(
        {
            name: list(x)
            for name, x in vars(others["evaluation"]).items()
            if isinstance(x, pd.Series)
        }
    )
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored | others, protocol=4))


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
