/* The asymptotic OCBA rules. All give rival i a share v_i / d_i^2. The leader's share is
 *
 *   ocba, socba   sqrt(v_b sum n_i^2 / v_i)                   Chen, He and Fu 2006, (3.2)
 *   ocba99        n_s sqrt(v_b / v_s) sqrt(sum d_s^2 / d_i^2) Chen et al. 1999, Theorem 1
 *
 * with s the runner-up. Gaps are taken relative to d_s, so no power of one can overflow, and a
 * tie is the limit in which only the tied designs count. */
#include "allocation.h"
#include "lanes.h"

typedef enum { RULE_2006, RULE_1999 } leader_rule;

/* A constant rival makes (3.2) infinite, for only the leader's samples can settle that
 * comparison. Taken literally, one distant constant would starve every other rival. So the
 * leader gets everything while a constant is its most threatening rival, and otherwise at least
 * the share v_b / d_i^2 that keeps that comparison level with the rest. */
static void allow_for_constant_rivals(ocbac_procedure *p, double nearest) {
    const ocbac_contest *contest = &p->contest;
    int64_t leader = contest->leader;
    double constant_gap = INFINITY, smallest_noisy_z = INFINITY;
    for (int64_t i = 0; i < contest->k; i++) {
        double gap = contest->gap[i];
        if (contest->variance[i] == 0) {
            constant_gap = fmin(constant_gap, gap);
        } else {
            double z = ocbac_standardize(gap, ocbac_squared_error(contest, i));
            smallest_noisy_z = fmin(smallest_noisy_z, z);
        }
    }
    double variance = contest->variance[leader];
    if (ocbac_standardize(constant_gap, variance / contest->count[leader]) <= smallest_noisy_z) {
        for (int64_t i = 0; i < contest->k; i++) p->share[i] = i == leader;
    } else {
        p->share[leader] =
            fmax(p->share[leader], variance * ocbac_closeness(nearest, constant_gap));
    }
}

typedef struct {
    double shares, weighted, least_variance; /* sum n_i, sum n_i^2 / v_i, min v_i */
} rival_sums;

OCBAC_VECTORIZED static rival_sums share_among_rivals(const ocbac_contest *contest, double nearest,
                                                      double *restrict share) {
    const double *restrict gap = contest->gap, *restrict variance = contest->variance;
    double shares[LANES] = {0}, weighted[LANES] = {0}, least[LANES] = {1, 1, 1, 1};
    for (int64_t i = 0, k = contest->k; i < k; i += LANES) {
        FOR_LANES(lane) {
            double close = ocbac_closeness(nearest, gap[i + lane]);
            double own = share[i + lane] = variance[i + lane] * close;
            shares[lane] += own;
            weighted[lane] += own * close;
            least[lane] = ocbac_min(variance[i + lane], least[lane]);
        }
    }
    return (rival_sums){ocbac_lanes_sum(shares), ocbac_lanes_sum(weighted), ocbac_lanes_min(least)};
}

/* Sampling cannot change the order of two constants, so such a rival does not count. */
static int64_t runner_up_of(const ocbac_contest *contest) {
    int64_t leader = contest->leader, runner_up = leader;
    for (int64_t i = 0; i < contest->k; i++) {
        bool open = contest->variance[i] + contest->variance[leader] > 0;
        if (open && contest->gap[i] < contest->gap[runner_up]) runner_up = i;
    }
    return runner_up;
}

/* Fills `share` and returns its sum, which is 0 when no comparison is uncertain. */
static inline double compute_shares(ocbac_procedure *p, leader_rule rule) {
    const ocbac_contest *contest = &p->contest;
    int64_t k = contest->k, leader = contest->leader;
    double *share = p->share, leader_variance = contest->variance[leader];
    double nearest = leader_variance > 0 ? p->nearest : p->gap[runner_up_of(contest)];
    if (isinf(nearest)) return 0;

    rival_sums rivals = share_among_rivals(contest, nearest, share);
    if (rule == RULE_1999) {
        rivals.weighted = 0;
        for (int64_t i = 0; i < k; i++) rivals.weighted += ocbac_closeness(nearest, p->gap[i]);
        rivals.weighted *= contest->variance[runner_up_of(contest)];
    }
    share[leader] = sqrt(leader_variance) * sqrt(rivals.weighted);
    if (rivals.least_variance > 0 || leader_variance == 0) return rivals.shares + share[leader];

    allow_for_constant_rivals(p, nearest);
    double sum = 0;
    for (int64_t i = 0; i < k; i++) sum += share[i];
    return sum;
}

void ocbac_allocate_ocba(ocbac_procedure *p, int64_t amount) {
    ocbac_request_shares_or_equal(p, compute_shares(p, RULE_2006), amount);
}

static void allocate_1999(ocbac_procedure *p, int64_t amount) {
    ocbac_request_shares_or_equal(p, compute_shares(p, RULE_1999), amount);
}

/* The first design with the largest shortfall, which is taken times the sum of the shares. */
static inline int64_t most_starving(const ocbac_procedure *p, double shares) {
    double total = (double)(p->total + 1), largest = -INFINITY;
    int64_t starving = 0;
    for (int64_t i = 0; i < p->config.k; i++) {
        double shortfall = total * p->share[i] - shares * p->count[i];
        starving = shortfall > largest ? i : starving;
        largest = ocbac_max(shortfall, largest);
    }
    return starving;
}

static void allocate_to_most_starving(ocbac_procedure *p, int64_t amount) {
    double shares = amount == 1 ? compute_shares(p, RULE_2006) : 0;
    if (!(shares > OCBAC_NEGLIGIBLE_SHARES)) {
        ocbac_allocate_ocba(p, amount);
        return;
    }
    ocbac_request_rows(p, most_starving(p, shares), 1);
}

const ocbac_method ocbac_ocba = {
    .name = "ocba", .decide = ocbac_decide_allocation, .allocate = ocbac_allocate_ocba};

const ocbac_method ocbac_ocba99 = {
    .name = "ocba99", .decide = ocbac_decide_allocation, .allocate = allocate_1999};

const ocbac_method ocbac_socba = {.name = "socba",
                                  .decide = ocbac_decide_allocation,
                                  .allocate = allocate_to_most_starving,
                                  .myopic = true};
