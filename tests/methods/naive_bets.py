"""The procedures that bet, written the slow and plain way from docs/methods.md."""

import numpy as np

from tests.methods import naive_tails

MAX_LOSS, RULE_OF_THREE_ROWS = 0.9, 300


def shrunk_gap(seen, squared_error, expected, scale):
    prior = scale**2 / 12
    posterior = (seen / squared_error + 1.3 * expected / prior) / (1 / squared_error + 1 / prior)
    return np.maximum(posterior, seen - 0.7 * np.sqrt(squared_error))


def stake(drift, variance, worst):
    kelly = np.maximum(drift, 0) / (variance + drift**2)
    return kelly / np.hypot(1, kelly * np.maximum(worst, 0) / MAX_LOSS)


def payoff(staked, bounded):
    return 1 + (staked if bounded else np.clip(staked, -MAX_LOSS, MAX_LOSS))


def restrained(wealth, threshold, rows, gap, scale):
    return np.where(rows * (gap + scale) < 50 * scale, np.minimum(wealth, 0.99 * threshold), wealth)


def race(outputs, delta, *, pstar=0.95, n0=10, m=1, width=None, baseline=None):
    """Yields, for each round, the wealth against each survivor. `width` is the support's."""
    k, threshold, least = len(outputs), 1 / (1 - pstar), 1e-12 * delta**2
    wealth, parts = dict.fromkeys(range(k), 1.0), {j: [] for j in range(k)}
    for t in range(1, outputs.shape[1]):
        past, row = outputs[:, :t], outputs[:, t]
        mean, squares = past.mean(axis=1), outputs[:, : t + 1].var(axis=1) * (t + 1)
        noise = {j: np.mean(parts[j] or 0) for j in wealth}
        largest = {j: max(parts[j], default=0) for j in wealth}
        pooled = np.mean(list(noise.values())) + least
        if t < RULE_OF_THREE_ROWS:
            largest |= {j: max(100**2 * pooled, largest[j]) for j in wealth if np.ptp(past[j]) == 0}
        v = {j: (noise[j] * (t - 1) + 9 * (pooled - least)) / (t + 8) + least for j in wealth}
        score = {j: mean[j] + np.sqrt(v[j] / t) for j in wealth}
        first, second = sorted(wealth, key=score.get)[:2]
        z = {j: (score[j] - score[second]) / np.sqrt(pooled / t) for j in wealth}
        weight = {j: np.clip(1 - z[j] / 5, 0, 2) ** 8 / (pooled + 2 * v[j]) for j in wealth}
        for j in wealth:
            others = [i for i in wealth if i != j]
            p = np.array([weight[i] for i in others])
            p /= p.sum()
            gap, lead = mean[j] - p @ mean[others], row[j] - p @ row[others]
            variance = v[j] + p**2 @ [v[i] for i in others]
            margin = 0 if j == baseline else delta
            drift = margin + shrunk_gap(gap, variance / t, delta * p @ p, delta)
            seen = (1 + 8 / t) * np.sqrt(largest[j] + p @ [largest[i] for i in others]) - max(
                gap, 0
            )
            constant = np.ptp(past[j] - past[second if j == first else first]) < 1e-9
            waits = t < 2 or (constant and t < RULE_OF_THREE_ROWS and width is None)
            if not waits and wealth[j] < threshold:
                staked = stake(drift, variance, (width or seen) - margin) * (lead + margin)
                wealth[j] *= payoff(staked, width)
                if width is None:
                    wealth[j] = float(restrained(wealth[j], threshold, t, gap, delta))
            share = (squares[j] + least) / (squares[j] + p**2 @ squares[others] + 2 * least)
            parts[j].append(share * (lead - gap) ** 2 * t / (t + 1))
        if t + 1 >= n0:
            leader = min(wealth, key=lambda j: outputs[j, : t + 1].mean())
            wealth = {j: w for j, w in wealth.items() if w < threshold} or {leader: wealth[leader]}
            yield dict(wealth)
            if len(wealth) <= m:
                return


def bet(x, margin, threshold, lowest=None, stands=lambda rows: True, start=0, wealth=1):
    """The rows after which a bet on x + margin is won and `stands`, and the last wealth.

    `lowest` bounds x from below. Nothing is staked on the first `start` rows.
    """
    t = np.arange(1, x.size)
    mean = x.cumsum()[:-1] / t
    terms = np.r_[0, (x[1:] - mean) ** 2 * t / (t + 1)][:-1]
    variance = terms.cumsum() / np.maximum(t - 1, 1) + 1e-12 * margin**2
    drift = margin + shrunk_gap(mean, variance / t, margin, margin)
    seen = np.maximum(mean, 0) - (1 + 20 / t) * np.sqrt(np.maximum.accumulate(terms))
    stakes = stake(drift, variance, -(seen if lowest is None else lowest) - margin)
    stakes[(t < 2) | ((terms.cumsum() < 1e-18) & (t < RULE_OF_THREE_ROWS) & (lowest is None))] = 0
    factors = payoff(stakes * (x[1:] + margin), lowest is not None)
    for rows, gap, factor in zip(t, mean, factors, strict=True):
        if rows >= start and wealth < threshold:
            wealth *= factor
            if lowest is None:
                wealth = restrained(wealth, threshold, rows, gap, margin)
        if wealth >= threshold and (won := stands(rows + 1)) is not None:
            if won:
                return rows + 1, wealth
            wealth = 0.99 * threshold
    return np.inf, wealth


def confirmed_race(outputs, delta, risk=0.05, baseline=None):
    """The pick and the counts, after the last survivor has met the others head to head."""
    rounds = list(race(outputs, delta, baseline=baseline))
    counts = np.array([10 + sum(j in each for each in rounds[:-1]) for j in range(len(outputs))])
    ((pick, wealth),) = rounds[-1].items()
    reopened = {pick}
    while True:
        rows = [row[:n] for row, n in zip(outputs, counts, strict=True)]
        wanted, leads = naive_tails.review(rows, pick, reopened, delta, risk, baseline)
        if wealth >= 1 / risk and max(leads.values(), default=0) > 0:
            pick = max(leads, key=leads.get)
            wanted, leads = naive_tails.review(rows, pick, reopened, delta, risk, baseline)
        if (wanted == counts).all():
            return pick, counts.tolist()
        before, counts = counts, naive_tails.stepped(counts, wanted, pick)
        if leads:
            rival = max(leads, key=leads.get)
            d = (outputs[pick] - outputs[rival])[: min(counts[pick], counts[rival])]
            d -= delta * (pick == baseline)
            wealth = bet(d, delta, 1 / risk, start=before[rival], wealth=wealth)[1]


def rows_to_verdict(excess, limit, risk, side, n0):
    """`side` is 1 to accept, and -1 to reject."""
    ends = [-side * limit.sign * (end - limit.limit) for end in limit.support or ()]
    test = naive_tails.bears_out(limit.tolerance, risk, accepting=side > 0, support=limit.support)

    def stands(rows):
        return test(side * excess[:rows]) if rows >= n0 else None

    return bet(-side * excess, limit.tolerance, 1 / risk, min(ends, default=None), stands)[0]


def verdict(outputs, constraints, rejecting, accepting, n0=10):
    """Whether one design is accepted, and after how many rows. `outputs` are by name."""
    cleared, rejected = [], np.inf
    for each in constraints:
        excess = each.sign * (outputs[each.output] - each.limit)
        cleared.append(rows_to_verdict(excess, each, accepting, 1, n0))
        rejects = rows_to_verdict(excess, each, rejecting / len(constraints), -1, n0)
        if rejects < cleared[-1]:
            rejected = min(rejected, rejects)
    return max(cleared) < rejected, min(max(cleared), rejected)


def rows_to_beat(x, y, delta, risk, earliest):
    """When the incumbent x beats y. A win that a floor delays is looked at again 5% later."""
    rows = max(bet(y - x, delta, 1 / risk)[0], earliest)
    while rows < len(x):
        gap, *floors = naive_tails.paired_floors(x[:rows], y[:rows], delta)
        if gap + max(floors) <= delta:
            return rows
        rows = int(np.ceil(1.05 * rows))
    return np.inf


def constrained(objective, verdicts, delta, accepting, n0=10):
    """The pick or None, and each design's count, given the `verdict` of each."""
    alive, counts = list(range(len(objective))), {}
    incumbent, changed_at, beaten = None, 0, {}
    for t in range(n0, objective.shape[1]):
        counts |= dict.fromkeys(alive, t)
        alive = [j for j in alive if verdicts[j][0] or verdicts[j][1] > t]
        accepted = [j for j in alive if verdicts[j][1] <= t]
        best = min(accepted, key=lambda j: objective[j, :t].mean(), default=None)
        if best != incumbent and t >= 1.1 * changed_at:
            incumbent, changed_at = best, t
            beaten = {
                j: rows_to_beat(objective[best], objective[j], delta, accepting, t)
                for j in alive
                if j != best
            }
        alive = [j for j in alive if beaten.get(j, np.inf) > t]
        if alive in ([], [incumbent]):
            return incumbent, list(counts.values())
    raise AssertionError("the rows ran out")
