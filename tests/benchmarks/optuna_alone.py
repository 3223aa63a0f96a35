"""Optuna's best trial, where each trial is the mean of some independent replications."""

import math

import numpy as np
import optuna

SAMPLERS = {
    "TPE": lambda seed: optuna.samplers.TPESampler(multivariate=True, seed=seed),
    "CMA-ES": lambda seed: optuna.samplers.CmaEsSampler(seed=seed, warn_independent_sampling=False),
}
REPLICATIONS, PILOT = (5, 10, 20), 10


def one_study(case, sampler, replications, budget, seed):
    """The best trial's design and value. A design that `where` rules out costs nothing."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng, sign = np.random.default_rng(seed), -1 if case.best == "max" else 1
    study = optuna.create_study(sampler=SAMPLERS[sampler](seed))
    while budget >= replications:
        trial = study.ask()
        design = {
            name: trial.suggest_int(name, levels[0], levels[-1])
            if isinstance(levels, range)
            else trial.suggest_categorical(name, levels)
            for name, levels in case.levels.items()
        }
        if case.where and not case.where(design):
            study.tell(trial, math.inf)
            continue
        budget -= replications
        rows = [case.simulate(design, rng) for _ in range(replications)]
        for each in case.question.get("constraints", ()):
            mean = np.mean([row[each.output] for row in rows])
            trial.set_constraint(each.output, each.sign * (mean - each.limit))
        cost = case.question.get("cost")
        study.tell(trial, sign * (cost(design) if cost else np.mean(rows)))
    return study.best_params, sign * study.best_value


def studies(case, sampler, budget, count):
    """With whichever size of trial loses least in the first few studies."""

    def run(replications, seeds):
        return [one_study(case, sampler, replications, budget, seed) for seed in seeds]

    pilots = {each: run(each, range(PILOT)) for each in REPLICATIONS}
    faults = {
        each: np.sum([(case.breaks(design), case.loss(design)) for design, _ in found], axis=0)
        for each, found in pilots.items()
    }
    chosen = min(pilots, key=lambda each: faults[each].tolist())
    return chosen, pilots[chosen] + run(chosen, range(PILOT, count))
