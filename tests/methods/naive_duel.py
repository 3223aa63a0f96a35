"""The bound and `duel`, written plainly from docs/duel.md, for normal rows with no support."""

import math
from functools import cache

import numpy as np
from scipy import optimize, special, stats


def e_value(n, f):
    t = f * math.sqrt(n / (n - 1))
    total = 0
    for weight, c in ((0.3, 0.25), (0.7, 8)):
        rho = c / (n + c)
        q = (1 - rho) * t * t / (1 + t * t)
        side = special.stdtr(n, math.copysign(math.sqrt(n * q / (1 - q)), f))
        total += weight * 2 * math.sqrt(rho) * (1 - q) ** (-n / 2) * side
    return total


@cache
def factor(n, risk):
    most = 1e6 if n < 50 else 15 / math.sqrt(n)
    if e_value(n, most) < 1 / risk:
        return math.inf
    return optimize.brentq(lambda f: math.log(e_value(n, f) * risk), 0, most, xtol=1e-13)


def lesser_factor(n, risk):
    """That of finished rows, which is also never over `envelope`'s."""
    rho = 4 / (n + 4)
    ratio = (((1 / risk + 1) / 2) ** 2 / rho) ** (1 / n)
    single = (
        math.sqrt((ratio - 1) / (1 - rho * ratio) * (n - 1) / n) if rho * ratio < 1 else math.inf
    )
    return min(factor(n, risk), single)


def rise(x):
    return x.max() - x.mean()


def sparse(x):
    e = x - x.mean()
    return np.sum(e**2) ** 2 / np.sum(e**4) < 10


def cochran(x):
    return min(25 * max(stats.skew(x), 0) ** 2, 300)


def radii(x, y, risk, within):
    """For mean x - mean y: the estimate, the normal radius and the guarded one."""
    n = min(len(x), len(y))
    d = x[:n] - y[:n]
    skew, normal = stats.skew(d), factor(n, risk) * d.std(ddof=1)
    jump = max(rise(x), rise(-y)) if sparse(d) else 0
    if skew < -1:
        jump = min(jump, np.ptp(d))
    if sparse(x):
        jump = max(jump, rise(x) - rise(y))
    if sparse(y):
        jump = max(jump, rise(-y) - rise(-x))
    few_rows = min(50 * within, 100 * max(x.std(ddof=1), y.std(ddof=1))) / n
    tail = 5 * np.clip(skew, 0, 1.5) * rise(d) / n
    return d.mean(), normal, max(normal + tail, 3 * jump / n, few_rows)


def grown(n, forecast):
    return n + math.ceil(max(min(0.2 * (forecast - n), 0.3 * n), 0.03 * n))


def duel(table, within, pstar=0.95, top=1, crn=True):
    """The answer and the counts. `table` has a column a design, and rows to spare."""
    k = table.shape[1]
    risk = (1 - pstar) / (top * k - top * (top + 1) / 2)
    counts = [10] * k
    while True:
        rows = [table[:n, i] for i, n in enumerate(counts)]
        means = np.array([x.mean() for x in rows])
        if crn:
            most = rows[min(range(k), key=lambda i: (-counts[i], means[i]))]
            means += [most.mean() - most[:n].mean() for n in counts]
        order, wanted = np.argsort(means, kind="stable").tolist(), list(counts)
        for place, i in enumerate(order[:top]):
            for j in order[place + 1 :]:
                n = min(counts[i], counts[j])
                estimate, normal, radius = radii(rows[i], rows[j], risk, within)
                margin = within - estimate
                if radius > margin:
                    forecast = math.inf
                    if margin > 0 and normal < math.inf:
                        steady = max(n, 100)
                        ratio = normal / factor(n, risk) * factor(steady, risk) / margin
                        forecast = max(steady * ratio**2, n * radius / margin)
                    for each in (i, j):
                        wanted[each] = max(wanted[each], grown(n, forecast))
                tails = [(i, rows[i])] + [(j, -rows[j])] * bool(margin < rise(-rows[j]))
                for each, x in tails:
                    if margin > 0 and len(x) < cochran(x):
                        wanted[each] = max(wanted[each], grown(len(x), cochran(x)))
        if wanted == counts:
            return order[:top], counts
        counts = wanted
