"""`search` beside Optuna alone, at a budget of 2,000. Optuna's part takes a quarter of an hour."""

import numpy as np

import ocbac
from tests.benchmarks import grids, optuna_alone
from tests.benchmarks.harness import Ratio

BUDGET, STUDIES = 2000, 50


def searches(case):
    """Each study's winner, and whether its interval covers its mean. The seeds are not tuning's."""
    grid, found = ocbac.Grid(case.where, **case.levels), []
    for seed in range(1000, 1000 + STUDIES):
        question = {"best": case.best, "budget": BUDGET, "rng": seed, "progress": False}
        result = ocbac.select_best(
            case.simulate, "search", designs=grid, **question, **case.question
        )
        label = result.means.index[result._record.selected[0]]
        design = grid._settings(grid._locate("winner", label))
        row, mean = result.estimates().loc[label], (case.output_mean or case.mean)(design)
        found.append((design, row["lower"] <= mean <= row["upper"]))
    return found


def described(case, found):
    losses = [case.loss(design) for design, _ in found]
    text = f"{np.mean(losses):.3g} ± {np.std(losses, ddof=1) / len(losses) ** 0.5:.2g}"
    if case.question:
        text += f", {np.mean([case.breaks(design) for design, _ in found]):.0%} beyond a limit"
    return np.mean(losses), text


def compared(name, case, samplers):
    ours = searches(case)
    loss, text = described(case, ours)
    texts, theirs = [f"search {text}"], {}
    for sampler in samplers:
        replications, theirs[sampler] = optuna_alone.studies(case, sampler, BUDGET, STUDIES)
        texts.append(f"{sampler} {described(case, theirs[sampler])[1]} ({replications} a trial)")
    ratio = loss / described(case, theirs["TPE"])[0]
    yield Ratio(f"{name}: mean loss over TPE's", ratio, "; ".join(texts))
    if not case.question:
        mean, sign = case.output_mean or case.mean, -1 if case.best == "max" else 1
        flattery = np.mean([sign * (mean(design) - value) for design, value in theirs["TPE"]])
        covered = np.mean([covers for _, covers in ours])
        detail = f"TPE's best value flatters by {flattery:.3g}"
        yield Ratio(f"{name}: share of intervals that cover", covered, detail)


def run():
    ratios = []
    for name, make in grids.TUNING.items():
        loss, coverage = compared(name, make(), ["TPE", "CMA-ES"])
        ratios.append(loss.measured)
        yield from (loss, coverage)
    mean = float(np.prod(ratios) ** (1 / len(ratios)))
    yield Ratio("geometric mean of those losses", mean, f"{STUDIES} studies each")
    for name, make in grids.OTHERS.items():
        yield from compared(name, make(), ["TPE"])
