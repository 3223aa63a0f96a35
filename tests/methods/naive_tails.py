"""Where `race` and `envelope` run on, written plainly from docs/methods.md.

A constant is taken to have had its 300 rows.
"""

import math

import numpy as np
from scipy import special

from tests.methods.naive_duel import cochran, factor, radii, rise, sparse

SETTLED = 300


def moment(x, power):
    return np.mean(((x - x.mean()) / x.std()) ** power) if np.ptp(x) else 0


def skewed(x):
    return moment(x, 3) > 4 * math.sqrt(6 / len(x))


def two_valued(x):
    return len(set(x)) == 2


def evident_floor(x, jump):
    tail = 10 * min(moment(x, 3), 1.5) * rise(x) * skewed(x)
    return max(tail, 3 * jump * (moment(x, 4) > 8 and sparse(x))) / len(x)


def chosen_floor(x, jump):
    young = len(x) < SETTLED and not two_valued(x)
    return 14 * np.clip(moment(x, 3), 0, 2) * jump / len(x) * young


def paired_floors(x, y, margin):
    """For the pick x: the mean difference, the floor from the differences, and the pick's own."""
    n = min(len(x), len(y))
    d, own = x[:n] - y[:n], chosen_floor(x, max(rise(x), rise(y) / 2))
    if own > margin - d.mean() and not skewed(x):
        own *= np.clip(1 - np.cov(x[:n], y[:n])[0, 1] / x[:n].var(ddof=1), 0, 1)
    return d.mean(), evident_floor(d, max(rise(x), rise(-y))), own


def forecast(n, ratio):
    return min(math.ceil(n * max(ratio, 1.1)), SETTLED if n < SETTLED else 10 * n)


def stepped(counts, wanted, pick):
    step = np.minimum(np.ceil(np.maximum(counts / 10, 20)), wanted - counts)
    catch_up = np.minimum(counts[pick] + step[pick] - counts, np.ceil(counts / 4))
    return counts + np.where(step > 0, np.maximum(step, catch_up), 0).astype(int)


def envelope_round(rows, pick, delta):
    """The counts after the guards' round, which are as they were if no floor is in the way."""
    counts = np.array([len(x) for x in rows])
    wanted, x = counts.copy(), rows[pick]
    for j, y in enumerate(rows):
        room = delta - x.mean() + y.mean()
        own = max(chosen_floor(x, max(rise(x), rise(y) / 2)), evident_floor(x, rise(x)))
        for i, floor in ((pick, own), (j, evident_floor(-y, rise(-y)))):
            if j != pick and floor > max(room, 0):
                ratio = max(floor / max(room, delta / 2), 2)
                wanted[i] = max(wanted[i], forecast(counts[i], ratio))
    return stepped(counts, wanted, pick)


def z_statistic(x, y, margin):
    n = min(len(x), len(y))
    d, apart = x[:n] - y[:n], math.sqrt(x.var(ddof=1) / len(x) + y.var(ddof=1) / len(y))
    paired = (margin - d.mean()) * math.sqrt(n) / d.std(ddof=1)
    return max(paired, (margin - x.mean() + y.mean()) / apart)


def review(rows, pick, reopened, delta, risk, baseline):
    """The counts that are wanted, and the lead over the pick of each open rival that is level."""
    x, counts = rows[pick], np.array([len(x) for x in rows])
    wanted, leads = counts.copy(), {}
    for j, y in enumerate(rows):
        if j == pick:
            continue
        margin = 0 if j == baseline else delta
        gap, floor, own = paired_floors(x, y, margin)
        room = margin - gap
        if max(floor, own) > max(room, 0) or special.ndtr(-z_statistic(x, y, margin)) > risk / 2:
            reopened.add(j)
        _, normal, radius = radii(x, y, risk, delta)
        floor, likely = max(floor, radius), max(room, delta / 2)
        if j not in reopened or max(floor, own) <= room:
            continue
        if own > max(room, 0):
            wanted[pick] = max(wanted[pick], forecast(len(x), max(own / likely, 2)))
        if floor > room:
            both = forecast(min(len(x), len(y)), max((normal / likely) ** 2, floor / likely))
            wanted[[pick, j]] = np.maximum(wanted[[pick, j]], both)
        if len(y) >= len(x):
            leads[j] = gap + ((j == baseline) - (pick == baseline)) * delta / 2
    return wanted, leads


def bears_out(tolerance, risk, *, accepting, support):
    """A test of the rows e that won a bet on mean e <= tolerance. It remembers a doubt."""
    doubted = False

    def test(e):
        nonlocal doubted
        n, room, sd = len(e), tolerance - e.mean(), e.std(ddof=1)
        if sd > 0 and special.ndtr(-room * math.sqrt(n) / sd) > risk:
            return False
        if support:
            return True
        floor = max(evident_floor(e, rise(e)), chosen_floor(e, rise(e)) * accepting)
        doubted |= floor > room or (skewed(e) and not two_valued(e))
        if floor > room or not doubted:
            return floor <= room
        radius = factor(n, risk) * sd + 5 * np.clip(moment(e, 3), 0, 1.5) * rise(e) / n
        few = max(3 * rise(e) * sparse(e), min(50 * tolerance, 100 * sd)) / n
        return max(radius, few) <= room and n >= cochran(e)

    return test
