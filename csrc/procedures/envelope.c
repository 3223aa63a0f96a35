/* Sample until the pick's upper bound is within delta of every rival's lower bound, which
 * is good selection. The bounds are confidence sequences, so the rule that hands out observations
 * affects only the cost. Its constants were tuned for few replications in few rounds. */
#include <string.h>

#include "lanes.h"
#include "sequences.h"
#include "tails.h"

/* The chance that one lower, or one upper, bound ever fails; and whether tails.h applies. */
enum { BELOW, ABOVE, GUARDED };

/* The least of each block of designs is kept, so that a small round need not look at all k. */
enum { BLOCK = 64 };

typedef struct {
    ocbac_sequences sequences;
    /* `score` is a mean plus a quarter of the way down to its lower bound, which keeps a design
     * that was lucky in a few rows from the lead. */
    double *lower, *upper, *score;
    double *block_lower, *block_score;
    double *wanted; /* the rows that the guards forecast */
    int64_t blocks;
    ocbac_request *round; /* the latest requests, whose bounds are out of date */
    int64_t round_size;
    bool guarding;  /* the round is theirs */
    bool constants; /* some design's bounds rest on `fallback_sd` */
} envelope;

static void destroy(void *state) {
    envelope *e = state;
    free(e->lower);
    free(e->round);
    free(e->wanted);
    free(e);
}

static ocbac_status create(ocbac_procedure *p) {
    int64_t k = p->config.k;
    for (int place = BELOW; place <= GUARDED; place++) {
        if (p->setting[place].count != 1) return OCBAC_BAD_ARGUMENT;
    }
    envelope *e = p->state = OCBAC_ARRAY(envelope, 1);
    if (!e) return OCBAC_NO_MEMORY;
    e->sequences.below.risk = ocbac_setting_value(p, BELOW);
    e->sequences.above.risk = ocbac_setting_value(p, ABOVE);
    e->round = OCBAC_ARRAY(ocbac_request, k);
    e->wanted = OCBAC_ARRAY(double, k);
    e->blocks = (k + BLOCK - 1) / BLOCK;
    int64_t each = e->blocks * BLOCK, size = 3 * each + 2 * ocbac_padded(e->blocks);
    e->lower = OCBAC_ARRAY(double, size);
    if (!e->round || !e->lower || !e->wanted) return OCBAC_NO_MEMORY;
    for (int64_t j = 0; j < size; j++) e->lower[j] = INFINITY;
    e->upper = e->lower + each;
    e->score = e->upper + each;
    e->block_lower = e->score + each;
    e->block_score = e->block_lower + ocbac_padded(e->blocks);
    return OCBAC_OK;
}

/* `values` are padded to whole lanes. */
static double least(const double *values, int64_t n) {
    double lowest[LANES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (int64_t i = 0; i < n; i += LANES) {
        FOR_LANES(lane) lowest[lane] = ocbac_min(values[i + lane], lowest[lane]);
    }
    return ocbac_lanes_min(lowest);
}

static void update_block(envelope *e, int64_t block) {
    e->block_lower[block] = least(e->lower + block * BLOCK, BLOCK);
    e->block_score[block] = least(e->score + block * BLOCK, BLOCK);
}

static void bound(ocbac_procedure *p, const double *count, int64_t i) {
    envelope *e = p->state;
    double mean = p->mean[i], sd = sqrt(p->variance[i]);
    ocbac_interval bounds = ocbac_anytime(&e->sequences, count[i], mean, sd);
    e->lower[i] = bounds.low;
    e->upper[i] = bounds.high;
    e->score[i] = isinf(bounds.low) ? mean : mean + (mean - bounds.low) / 4;
    e->constants |= count[i] >= OCBAC_RULE_OF_THREE_ROWS && !ocbac_varies(mean, sd);
}

static void bound_all(ocbac_procedure *p, const double *count) {
    envelope *e = p->state;
    e->sequences.support = ocbac_support(p);
    e->sequences.fallback_sd = INFINITY;
    e->constants = false;
    for (int64_t i = 0; i < p->config.k; i++) {
        double sd = sqrt(p->variance[i]);
        if (ocbac_varies(p->mean[i], sd))
            e->sequences.fallback_sd = fmin(sd, e->sequences.fallback_sd);
    }
    for (int64_t i = 0; i < p->config.k; i++) bound(p, count, i);
    for (int64_t block = 0; block < e->blocks; block++) update_block(e, block);
}

static void bound_the_round(ocbac_procedure *p, const double *count) {
    envelope *e = p->state;
    for (int64_t r = 0; r < e->round_size; r++) {
        int64_t block = e->round[r].design / BLOCK;
        bound(p, count, e->round[r].design);
        if (r + 1 == e->round_size || e->round[r + 1].design / BLOCK != block)
            update_block(e, block);
    }
    if (e->constants && !ocbac_bounded(e->sequences.support)) bound_all(p, count);
}

static int64_t find_leader(const envelope *e) {
    double lowest = least(e->block_score, e->blocks);
    int64_t block = 0, leader;
    while (e->block_score[block] != lowest) block++;
    for (leader = block * BLOCK; e->score[leader] != lowest;) leader++;
    return leader;
}

static double lowest_rival(envelope *e, int64_t leader) {
    double own = e->lower[leader];
    e->lower[leader] = INFINITY;
    update_block(e, leader / BLOCK);
    double lowest = least(e->block_lower, e->blocks);
    e->lower[leader] = own;
    update_block(e, leader / BLOCK);
    return lowest;
}

/* A radius falls like 1 / sqrt(n). Go about a seventh of the way to closing `shortfall`, by 2% at
 * the least and the share `most` at the most. */
static void grow(envelope *e, int64_t design, double count, double shortfall, double radius,
                 double most) {
    double share = isinf(radius) ? 0.25 : ocbac_min(0.3 * shortfall / radius, most);
    e->round[e->round_size++] =
        (ocbac_request){design, (int64_t)ceil(count * ocbac_max(share, 0.02))};
}

/* The observations of the designs whose lower bounds are at most `band`, which is finite. */
OCBAC_VECTORIZED static double count_within(const envelope *e, const double *count, int64_t k,
                                            double band) {
    double total[LANES] = {0};
    for (int64_t start = 0; start < k; start += BLOCK) {
        if (e->block_lower[start / BLOCK] > band) continue;
        for (int64_t i = start, end = k - start < BLOCK ? k : start + BLOCK; i < end; i += LANES) {
            FOR_LANES(lane) {
                double own = count[i + lane];
                total[lane] += e->lower[i + lane] <= band ? own : 0;
            }
        }
    }
    return ocbac_lanes_sum(total);
}

/* Fills `round`, and leaves it empty if the leader, which is returned, is within delta. */
static int64_t plan(ocbac_procedure *p, const double *count) {
    envelope *e = p->state;
    int64_t k = p->config.k, leader = find_leader(e), rivals = 0;
    double lowest = lowest_rival(e, leader);
    bool was_narrow = e->round_size == 1;
    /* A result works the bounds out afresh, and must not land a rounding error above delta. */
    double slack = 1e-6 * p->delta + 4 * OCBAC_ROUNDING * fabs(p->mean[leader]);
    double target = e->upper[leader] - (p->delta - ocbac_min(slack, p->delta / 2));
    e->round_size = 0;
    if (lowest >= target) return leader;

    /* The rivals whose bounds are furthest from the target. The band widens until they hold a 64th
     * of the observations, or among many designs a few outliers would take most of the rounds. */
    double least_radius = p->delta / 16, cost = 0, band = lowest;
    for (int percent = 30; percent <= 90 && !isinf(target - lowest); percent += 15) {
        band = lowest + percent / 100.0 * (target - lowest);
        double own = e->lower[leader] <= band ? count[leader] : 0;
        if (64 * (count_within(e, count, k, band) - own) >= (double)p->total) break;
    }
    for (int64_t start = 0; start < k; start += BLOCK) {
        if (e->block_lower[start / BLOCK] > band) continue;
        for (int64_t i = start, end = k - start < BLOCK ? k : start + BLOCK; i < end; i++) {
            p->members[rivals] = i;
            rivals += (e->lower[i] <= band) & (i != leader);
        }
    }
    for (int64_t r = 0; r < rivals; r++) {
        int64_t i = p->members[r];
        cost += 1.4 * count[i] / ocbac_max(p->mean[i] - e->lower[i], least_radius);
    }
    /* A design's n / radius is what it costs to move its bound. The leader's one bound does the
     * work of all the rivals', so the two costs are kept about level. */
    double radius = ocbac_max(e->upper[leader] - p->mean[leader], least_radius);
    double leaders_cost = count[leader] / radius;
    if (leaders_cost < cost || isinf(radius)) {
        grow(e, leader, count[leader], target - lowest, radius, 0.35);
    }
    /* Were it run alone again and again, lucky leaders would fall one at a time, in k rounds. */
    if (leaders_cost < 0.15 * cost && !was_narrow) return leader;
    for (int64_t r = 0; r < rivals; r++) {
        int64_t i = p->members[r];
        radius = ocbac_max(p->mean[i] - e->lower[i], least_radius);
        grow(e, i, count[i], target - e->lower[i], radius, 0.15);
    }
    return leader;
}

/* The bounds are met. Request more of the designs whose tails leave that in doubt. */
static void guard(ocbac_procedure *p) {
    envelope *e = p->state;
    ocbac_shape shape = ocbac_design_shape(p, p->choice);
    memset(e->wanted, 0, (size_t)p->config.k * sizeof *e->wanted);
    for (int64_t j = 0; j < p->config.k; j++) {
        if (j == p->choice) continue;
        ocbac_head_to_head pair = ocbac_pair_up(p, p->choice, &shape, j, false);
        ocbac_difference floors = ocbac_tail_floors(p, &pair, p->delta);
        ocbac_forecast_rows(p, &pair, &floors, p->delta, e->wanted);
    }
    ocbac_request_toward(p, p->choice, e->wanted);
    memcpy(e->round, p->requests, (size_t)p->request_count * sizeof *e->round);
    e->round_size = p->request_count;
}

static ocbac_status decide(ocbac_procedure *p) {
    envelope *e = p->state;
    if (p->stages == 1) e->round_size = 0;
    if (p->stages == 1 && ocbac_all_constant(p)) {
        p->ending = OCBAC_COMPLETE;
        return OCBAC_OK;
    }
    if (p->stages == 1 || ocbac_bounded(e->sequences.support) != ocbac_bounded(ocbac_support(p))) {
        bound_all(p, p->count);
    } else {
        bound_the_round(p, p->count);
    }
    p->choice = plan(p, p->count);
    memcpy(p->requests, e->round, (size_t)e->round_size * sizeof *e->round);
    p->request_count = e->round_size;
    e->guarding = e->round_size == 0 && ocbac_setting_value(p, GUARDED) != 0;
    if (e->guarding) guard(p);
    ocbac_stop_if_over_cap(p);
    if (e->round_size == 0) p->ending = OCBAC_COMPLETE;
    return OCBAC_OK;
}

/* A forecast: the rounds that would follow if the means and variances stayed as they are. */
static ocbac_status outstanding(ocbac_procedure *p, int64_t *needed) {
    envelope *e = p->state;
    if (e->guarding) {
        for (int64_t i = 0; i < p->config.k; i++) needed[i] = (int64_t)e->wanted[i];
        return OCBAC_OK;
    }
    double *count = p->work, left = OCBAC_MAX_REPLICATIONS / (double)p->config.batch;
    memcpy(count, p->count, (size_t)p->config.k * sizeof *count);
    memset(needed, 0, (size_t)p->config.k * sizeof *needed);
    /* Part of the round may have been told, and is counted again: the caller takes it off. */
    while (e->round_size > 0 && left > 0 && !ocbac_interrupted(p->host)) {
        for (int64_t r = 0; r < e->round_size; r++) {
            ocbac_request request = e->round[r];
            needed[request.design] += request.observations;
            count[request.design] += (double)request.observations;
            left -= (double)request.observations;
        }
        bound_the_round(p, count);
        plan(p, count);
    }
    bool finished = e->round_size == 0 || left <= 0;
    bound_all(p, p->count);
    memcpy(e->round, p->requests, (size_t)p->request_count * sizeof *e->round);
    e->round_size = p->request_count;
    return finished ? OCBAC_OK : OCBAC_INTERRUPTED;
}

const ocbac_method ocbac_envelope = {.name = "envelope",
                                     .settings = {"below", "above", "guarded"},
                                     .create = create,
                                     .destroy = destroy,
                                     .decide = decide,
                                     .outstanding = outstanding,
                                     .keeps_rows = true,
                                     .checks_own_input = true,
                                     .uses_support = true};
