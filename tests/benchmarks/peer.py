"""The same studies in sim-tools, which needs equal variances and positive means.

Each function returns the replications that it ran.
"""

import numpy as np
from sim_tools.ovs.fixed_budget import OCBA
from sim_tools.ovs.indifference_zone import KN
from sim_tools.ovs.toy_models import custom_gaussian_model


def solve(kind, means, sd, seed=1, **arguments):
    np.random.seed(seed)  # noqa: NPY002 (its models draw from the global generator)
    solver = kind(custom_gaussian_model(means, [sd] * len(means)), len(means), **arguments)
    solver.solve()
    return int(solver._allocations.sum())


def ocba(means, sd, budget, step):
    return solve(OCBA, means, sd, budget=budget, delta=step, n_0=10, obj="min")


def kn(means, sd, delta, n0, seed=1):
    return solve(KN, means, sd, seed, delta=delta, alpha=0.05, n_0=n0, obj="max")
