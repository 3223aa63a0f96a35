"""The defining equations of the constants, as printed, by brute-force Gauss-Legendre panels.

Each function gives (hit, miss). `python -m tests.constant_oracles [CELLS]` measures the error of
every constant at the corners of its domain and at random cells.
"""

import itertools
import math
import sys

import numpy as np
from scipy import optimize, special

import ocbac

NODES, WEIGHTS = special.roots_legendre(10)


def panels(edges):
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()


def scaled_chi_square(dof, rarest, width):
    """Nodes and weights for chi-square / dof, good for events as rare as `rarest`."""
    if dof == math.inf:
        return np.ones(1), np.ones(1)

    def log_density(u):
        return dof / 2 * (u - np.expm1(u))

    low, high = (
        optimize.brentq(lambda u: log_density(u) + 32 - math.log(rarest), 0, end)
        for end in (-2000, 10)
    )
    u, weight = panels(np.linspace(low, high, 20 + int((high - low) / width)))
    weight = weight * np.exp(log_density(u))
    return np.exp(u), weight / weight.sum()


def expect_power(log_each, k, weight):
    return weight @ np.exp((k - 1) * log_each), weight @ -np.expm1((k - 1) * log_each)


def rinott(h, k, dof, rarest):
    x, x_weight = scaled_chi_square(dof, rarest / k, 1)
    y, y_weight = scaled_chi_square(dof, rarest, 2 / (2 + math.log(k)))
    miss = np.array([special.ndtr(-h / np.sqrt(1 / x + 1 / each)) @ x_weight for each in y])
    return expect_power(np.log1p(-miss), k, y_weight)


def gupta(h, k, dof, rarest):
    x, x_weight = scaled_chi_square(dof, rarest, 0.5)
    z, z_weight = panels(np.linspace(-11, 11, 60))
    z_weight = z_weight * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    log_each = special.log_ndtr(z + h * np.sqrt(x)[:, None])
    return expect_power(log_each.ravel(), k, np.outer(x_weight, z_weight).ravel())


def dudewicz_dalal(h, k, dof, rarest):
    # Split at t = -h/2 and measure each side from its own centre, since t + h can cancel.
    reach = math.asinh(math.sqrt(dof * math.expm1(2 * (32 - math.log(rarest)) / dof)) + h)
    s, weight = panels(np.sinh(np.linspace(-math.asinh(h / 2), reach, 1500)))
    t, shifted = np.concatenate([s, -s - h]), np.concatenate([s + h, -s])
    weight = np.tile(weight, 2) * np.exp(-(dof + 1) / 2 * np.log1p(t * t / dof))
    tail = np.maximum(special.stdtr(dof, -np.abs(shifted)), 1e-300)
    return expect_power(
        np.where(shifted > 0, np.log1p(-tail), np.log(tail)), k, weight / weight.sum()
    )


def kn(eta, c, dof):
    terms = [
        (-1) ** (step + 1) * math.exp(-dof / 2 * math.log1p(2 * eta * (2 * c - step) * step / c))
        for step in range(1, c + 1)
    ]
    miss = math.fsum(terms) - terms[-1] / 2
    return 1 - miss, miss


def root_error(chance, root, hit, miss):
    """The relative distance from `root` to the true one, by a secant step on the log odds."""
    here, beyond = (math.log(np.divide(*chance(root * scale))) for scale in (1, 1.0001))
    return abs((math.log(hit / miss) - here) / (beyond - here) * 1e-4)


def error_of(name, k, n0, pstar, c=1):
    dof, rarest = n0 - 1, min(pstar, 1 - pstar)
    if name == "kn_eta":
        miss = (1 - pstar) / (k - 1)
        return root_error(
            lambda eta: kn(eta, c, dof), ocbac.kn_eta(k, n0, pstar, c), 1 - miss, miss
        )
    if name == "rinott_pcs":
        h = ocbac.rinott_h(k, n0, pstar)
        return abs(ocbac.rinott_pcs(h, k, n0) / rinott(h, k, dof, rarest)[0] - 1)
    equation = {"rinott_h": rinott, "gupta_h": gupta, "dudewicz_dalal_h": dudewicz_dalal}[name]
    root = getattr(ocbac, name)(k, dof if name == "gupta_h" else n0, pstar)
    return root_error(lambda h: equation(h, k, dof, rarest), root, pstar, 1 - pstar)


def survey(count):
    for k, n0 in itertools.product([2, 3, 10**6], [2, 3, 10**5, 10**9]):
        for pstar in (1.005 / k, 1.02 / k, 0.9999, 1 - 1e-10):
            yield k, n0, pstar, 1000
    rng = np.random.default_rng(1)
    for u in rng.random((count, 5)):
        k, n0 = round(2 * 5e5 ** u[0] ** 1.5), round(2 * 5e8 ** u[1] ** 4)
        pstar = 1 - 0.4 * 4e9 ** -(u[2] ** 2) if u[3] < 0.7 else (1.005 / k) ** (0.01 + 0.99 * u[2])
        yield k, n0, pstar, round(1000 ** u[4] ** 2)


if __name__ == "__main__":
    cells = list(survey(int(sys.argv[1]) if sys.argv[1:] else 1000))
    for function in ("rinott_h", "rinott_pcs", "dudewicz_dalal_h", "gupta_h", "kn_eta"):
        errors = [error_of(function, *cell) for cell in cells]
        worst = int(np.argmax(errors))
        print(f"{function}: {errors[worst]:.1e} at (k, n0, pstar, c) = {cells[worst]}", flush=True)
