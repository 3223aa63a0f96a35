/* Allocation that allows for uncertain variances and never starves a design.
 *
 * OCBA fixes its shares from the estimates alone, so a best design that starts badly may never be
 * seen again. Here a rival's claim depends on the evidence against it, which grows only as it is
 * sampled. With b the leader, d_i the gap to it plus delta, and r the best design that has varied:
 *
 *   e_i = (v_i + 3 min(v_r, c_i v_i) / (n_i - 1)) / n_i       squared error, with a prior
 *   s_i = sqrt(e_i + e_b)                                     the pair's standard error
 *   q_i = e_i / s_i^2                                         the rival's part of the pair's noise
 *   f_i = 1 / (q_i^2 / (n_i - 1) + (1 - q_i)^2 / (n_b - 1))   Welch's degrees of freedom
 *   D_i = f_i log(1 + d_i^2 / (s_i^2 f_i))                    z^2, discounted for t's tails
 *   E_i = D_i + log(n_i / (q_i s_i))                          the evidence against rival i
 *
 * A variance from few values may be far too small, so each borrows three observations' worth of
 * v_r, and the leader of the nearest rival's. The cap c_i = (1 + 9 / (n_i - 1))^2 is about the most
 * that chance explains (4 for ten values, passed once in 80 times). It keeps a noisy design from
 * swamping a quiet one. A constant design borrows J^2 instead: see constant_outputs.h.
 *
 * One more observation of rival i cuts s_i by q_i s_i / (2 n_i), and exp(-D_i) says how much that
 * pair still matters. Their product is exp(-E_i) / 2, so the rival with the least evidence is next.
 * The others' evidence rises without bound, so every rival's turn comes. Weighing the relative cut
 * instead would neglect a noisy best design, and then lose to equal allocation.
 *
 * The leader serves every pair, and is due n_b^2 = sum w_i n_i n_b e_b / e_i. That is OCBA's
 * balance with each rival weighted by w_i = exp(min E - E_i), so that distant rivals do not count.
 *
 * A round of several observations takes E_i to rise by (2 - q_i/2 + q_i D_i) / n_i with each, and
 * fills the rivals up to a common level, in O(k). That slope holds only while the counts change
 * little, so a large amount goes out in passes of growing size, about 8 log(amount) at most.
 *
 * The rule does not look at the budget, so a larger budget continues the same study. */
#include <string.h>

#include "allocation.h"
#include "constant_outputs.h"
#include "lanes.h"
#include "largest.h"
#include "logarithm.h"
#include "student_stop.h"

/* Student's t is as good as normal here, and log(1 + z^2 / f) has not yet lost its digits. */
#define MOST_DOF 1e6
/* The evidence against the leader and the exempt: above any rival's, yet safe to compute with. */
#define NO_RIVAL 1e250

/* The state is scratch: these columns, padded to whole lanes. COUNT includes what is planned. */
enum { PRIOR, SQUARED_GAP, COUNT, EVIDENCE, UNIT_COST, BALANCE, COLUMNS };

static double *column(const ocbac_procedure *p, int name) {
    return (double *)p->state + name * ocbac_padded(p->config.k);
}

static ocbac_status create(ocbac_procedure *p) {
    int64_t padded = ocbac_padded(p->config.k);
    p->state = OCBAC_ARRAY(double, COLUMNS *padded);
    if (!p->state) return OCBAC_NO_MEMORY;
    for (int64_t i = p->config.k; i < padded; i++) {
        column(p, SQUARED_GAP)[i] = INFINITY;
        column(p, COUNT)[i] = 2;
    }
    return OCBAC_OK;
}

static inline double squared_error(double variance, double prior, double n) {
    return ocbac_max((variance * (n - 1) + prior) / ((n - 1) * n), 1e-300);
}

/* A tie between constants would never gain evidence, and would take the whole budget. Had they the
 * reference's variance, n equal outputs would have a chance of about exp(-n v_r / J^2). This
 * least gap makes exp(-z^2 / 2) equal to that. */
static void separate_tied_constants(ocbac_procedure *p, double typical) {
    double *squared_gap = column(p, SQUARED_GAP), lead_count = p->count[p->contest.leader];
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->variance[i] > 0) continue;
        squared_gap[i] =
            ocbac_max(squared_gap[i], 4 * typical / ocbac_min(p->count[i], lead_count));
    }
}

static inline double prior_squares(double offered, double variance, double n) {
    double root_cap = 1 + 9 / (n - 1);
    return OCBAC_PRIOR_ROWS * ocbac_min(offered, root_cap * root_cap * variance);
}

static double nearest_rivals_variance(const ocbac_procedure *p) {
    double variance = 0;
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->gap[i] == p->nearest) variance = ocbac_max(p->contest.variance[i], variance);
    }
    return variance;
}

/* Fill the columns that hold for a whole round. False if every output so far is the same. */
OCBAC_VECTORIZED static bool prepare(ocbac_procedure *p) {
    double *prior = column(p, PRIOR), *squared_gap = column(p, SQUARED_GAP);
    int64_t k = p->config.k, leader = p->contest.leader, reference = ocbac_reference(p);
    if (!ocbac_squared_jumps(p, reference, prior)) return false;
    const double *variance = p->contest.variance, *gap = p->gap;
    double typical = reference < 0 ? 0 : variance[reference], delta = ocbac_min(p->delta, 1e140);
    for (int64_t i = 0; i < k; i++) {
        squared_gap[i] = (gap[i] + delta) * (gap[i] + delta);
        prior[i] += prior_squares(typical, variance[i], p->count[i]);
    }
    if (reference == leader) {
        prior[leader] = prior_squares(nearest_rivals_variance(p), typical, p->count[leader]);
    } else {
        separate_tied_constants(p, typical);
    }
    memcpy(column(p, COUNT), p->count, (size_t)k * sizeof *p->count);
    return true;
}

/* E_i, the observations that raise it by one, and the rival's term n_i e_b / e_i of the balance. */
OCBAC_WIDELY_VECTORIZED static void weigh_rivals(const ocbac_procedure *p,
                                                 double *restrict evidence,
                                                 double *restrict unit_cost,
                                                 double *restrict balance) {
    const double *variance = p->contest.variance, *prior = column(p, PRIOR);
    const double *squared_gap = column(p, SQUARED_GAP), *count = column(p, COUNT);
    int64_t leader = p->contest.leader, padded = ocbac_padded(p->config.k);
    double lead_error = squared_error(variance[leader], prior[leader], count[leader]);
    double per_lead_dof = 1 / (count[leader] - 1);
    for (int64_t i = 0; i < padded; i++) {
        double n = count[i], error = squared_error(variance[i], prior[i], n);
        double per_both = 1 / (error + lead_error), q = ocbac_max(error * per_both, 1e-100);
        double per_dof =
            ocbac_max(q * q / (n - 1) + (1 - q) * (1 - q) * per_lead_dof, 1 / MOST_DOF);
        double squared_z = ocbac_min(squared_gap[i] * per_both, 1e200), cost = n / q;
        double distance = ocbac_logarithm(1 + squared_z * per_dof) / per_dof;
        double against = distance + ocbac_logarithm(cost * sqrt(per_both));
        evidence[i] = squared_gap[i] < INFINITY ? against : NO_RIVAL;
        unit_cost[i] = n / (2 - q / 2 + q * distance);
        balance[i] = cost * (lead_error * per_both);
    }
}

static int64_t weakest_rival(ocbac_procedure *p) {
    double *evidence = column(p, EVIDENCE);
    weigh_rivals(p, evidence, column(p, UNIT_COST), column(p, BALANCE));
    return ocbac_first_least(evidence, p->config.k);
}

/* How much of `amount` leaves the leader in balance, if the rivals grow in proportion with the
 * rest. Those with evidence up to `level` count in full; (1 - x/8)^8 stands in for exp(-x). */
OCBAC_VECTORIZED static double leaders_share(const ocbac_procedure *p, double level,
                                             double amount) {
    const double *evidence = column(p, EVIDENCE), *balance = column(p, BALANCE);
    const double *count = column(p, COUNT);
    double balances[LANES] = {0}, counts[LANES] = {0}, lead_count = count[p->contest.leader];
    for (int64_t i = 0; i < p->config.k; i += LANES) {
        FOR_LANES(lane) {
            double weight = ocbac_min(ocbac_max(1 - (evidence[i + lane] - level) / 8, 0), 1);
            weight *= weight;
            weight *= weight;
            weight *= weight;
            balances[lane] += weight * balance[i + lane];
            counts[lane] += weight * count[i + lane];
        }
    }
    double due = sqrt(ocbac_lanes_sum(balances) * lead_count), rivals = ocbac_lanes_sum(counts);
    double part = (due * (rivals + amount) - lead_count * rivals) / (rivals + due);
    return ocbac_min(ocbac_max(part, 0), amount);
}

/* The rise in evidence that `amount` would buy if just the rivals now within `rise` of the lowest
 * shared it. As a Newton step on a convex function, it never falls short of the true one. */
OCBAC_VECTORIZED static double newton_step(const ocbac_procedure *p, double lowest, double rise,
                                           double amount) {
    const double *evidence = column(p, EVIDENCE), *unit_cost = column(p, UNIT_COST);
    double unit_costs[LANES] = {0}, held[LANES] = {0};
    for (int64_t i = 0; i < p->config.k; i += LANES) {
        FOR_LANES(lane) {
            double above = evidence[i + lane] - lowest, own = unit_cost[i + lane];
            own *= above < rise ? 1.0 : 0.0;
            unit_costs[lane] += own;
            held[lane] += own * above;
        }
    }
    return ocbac_min((amount + ocbac_lanes_sum(held)) / ocbac_lanes_sum(unit_costs) * (1 + 1e-9),
                     rise);
}

/* Add `amount` to COUNT, in fractions, right after `weakest_rival`. */
static void allocate_pass(ocbac_procedure *p, int64_t weakest, double amount) {
    const double *unit_cost = column(p, UNIT_COST), *evidence = column(p, EVIDENCE);
    double *count = column(p, COUNT), *weight = p->share, *held = p->spare, *extra = p->work;
    /* Only rivals within the reach of the weakest alone can get any. */
    double lowest = evidence[weakest], reach = amount / unit_cost[weakest];
    ocbac_request *within_reach = p->requests;
    int64_t n = 0, k = p->config.k;
    for (int64_t left = k; left > 30; left /= 4) reach = newton_step(p, lowest, reach, amount);
    for (int64_t i = 0; i < k; i++) {
        within_reach[n].design = i;
        n += evidence[i] - lowest < reach;
    }
    for (int64_t j = 0; j < n; j++) {
        int64_t i = within_reach[j].design;
        weight[j] = unit_cost[i];
        held[j] = (evidence[i] - lowest) * unit_cost[i];
    }
    n = ocbac_water_fill(n, weight, held, amount, p->members, extra);
    double rise = (held[p->members[0]] + extra[0]) / weight[p->members[0]];
    double lead = leaders_share(p, lowest + rise / 2, amount), rest = 1 - lead / amount;
    count[p->contest.leader] += lead;
    for (int64_t j = 0; j < n; j++) count[within_reach[p->members[j]].design] += extra[j] * rest;
}

static void allocate_in_passes(ocbac_procedure *p, int64_t given, int64_t amount) {
    const double *count = column(p, COUNT);
    for (int64_t pass; given < amount; given += pass) {
        int64_t weakest = weakest_rival(p);
        /* The counts are fractions here: the quarter keeps their rounding errors out of it. */
        pass = (int64_t)((count[p->contest.leader] + count[weakest]) / 2 + 0.25);
        if (pass < given / 8) pass = given / 8;
        /* A pass costs O(k), so a default round of k / 10 takes at most four. */
        if (pass <= p->config.k / 40) pass = p->config.k / 40 + 1;
        if (pass > amount - given) pass = amount - given;
        allocate_pass(p, weakest, (double)pass);
    }
    ocbac_request_counts(p, count, amount);
}

static void mark_constants(int64_t k, const double *variance, bool *restrict constant) {
    for (int64_t i = 0; i < k; i++) constant[i] = variance[i] == 0;
}

static void allocate(ocbac_procedure *p, int64_t amount) {
    if (!prepare(p)) {
        ocbac_allocate_equal(p, amount);
        return;
    }
    mark_constants(p->config.k, p->variance, p->marked);
    int64_t given = ocbac_top_up_constants(p, p->marked, amount, column(p, COUNT));
    if (amount > 1 || given > 0) {
        allocate_in_passes(p, given, amount);
    } else {
        int64_t weakest = weakest_rival(p);
        bool leader_is_due = leaders_share(p, column(p, EVIDENCE)[weakest], 1) > 0.5;
        ocbac_request_rows(p, leader_is_due ? p->contest.leader : weakest, 1);
    }
}

static ocbac_status figure(ocbac_procedure *p, double risk, double *found) {
    return ocbac_student_figure(p, column(p, PRIOR), risk, found);
}

const ocbac_method ocbac_ocba_t = {.name = "ocba_t",
                                   .create = create,
                                   .destroy = free,
                                   .decide = ocbac_decide_allocation,
                                   .allocate = allocate,
                                   .figure = figure};
