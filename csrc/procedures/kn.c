/* Kim and Nelson's fully sequential procedure (2001), and KN++, which updates the variances and
 * eta at every stage.
 *
 * With h^2 = 2 c eta (n0 - 1), r W_il is max(0, eta squares_il / delta - r delta / 2c). Past
 * stage N_il it is 0 and the pair is settled, unless it is exactly tied. So the paper's stop at
 * max N_il + 1 matters only for ties, and here the maximum is over the survivors alone: identical
 * designs are not run on for the sake of a pair that has already gone. */
#include "lanes.h"
#include "pairs.h"

/* KN alone is given the last two: the stage until which constant pairs are held open, and the
 * largest jump that is allowed for, in standard deviations. */
enum { ETA, C, HOLD_UNTIL, JUMP };
enum { WATCHED_PER_DESIGN = 16 };

/* The stage after which the half-width is 0. */
static double last_open_stage(const ocbac_pairs *pairs, double squares) {
    return squares > 0 ? floor(pairs->factor * squares / pairs->slope) : 0;
}

static ocbac_status outstanding(ocbac_procedure *p, int64_t *needed) {
    const ocbac_pairs *pairs = p->state;
    OCBAC_TRY(ocbac_pairs_largest_squares(p));
    double total = 0, stage = (double)(p->config.n0 + p->stages - 1);
    for (int64_t j = 0; j < pairs->member_count; j++) {
        int64_t i = pairs->members[j];
        double more = fmax(1, last_open_stage(pairs, p->work[i]) + 1 - stage);
        total += more * (double)p->config.batch;
        if (!(total <= OCBAC_MAX_REPLICATIONS)) return OCBAC_TOO_MANY_REPLICATIONS;
        needed[i] = (int64_t)more;
    }
    return OCBAC_OK;
}

static ocbac_status only_ties_remain(ocbac_procedure *p, bool *settled) {
    const ocbac_pairs *pairs = p->state;
    const int64_t *members = pairs->members;
    *settled = false;
    for (int64_t j = 1; j < pairs->member_count; j++) {
        if (p->mean[members[j]] != p->mean[members[0]]) return OCBAC_OK;
    }
    OCBAC_TRY(ocbac_pairs_largest_squares(p));
    for (int64_t j = 0; j < pairs->member_count; j++) {
        if (p->count[members[j]] <= last_open_stage(pairs, p->work[members[j]])) return OCBAC_OK;
    }
    *settled = true;
    return OCBAC_OK;
}

/* Refuse at once a delta that could take more replications than can be counted. */
static ocbac_status check_length(ocbac_procedure *p) {
    const ocbac_pairs *pairs = p->state;
    double largest_variance = 0;
    for (int64_t j = 0; j < pairs->member_count; j++) {
        largest_variance = fmax(largest_variance, p->variance[pairs->members[j]]);
    }
    /* No pair's squares exceed 4 (n0 - 1) times that. */
    double stages = last_open_stage(pairs, 4 * (double)(p->config.n0 - 1) * largest_variance);
    double most = stages * (double)(p->survivors * p->config.batch);
    return most <= OCBAC_MAX_REPLICATIONS ? OCBAC_OK : outstanding(p, p->members);
}

static ocbac_status screen_and_request(ocbac_procedure *p, double eta) {
    ocbac_pairs *pairs = p->state;
    /* Capped so that a pair with no variance keeps a half-width of 0, not infinity times 0. */
    pairs->factor = ocbac_min(eta / p->delta, 1e300);
    pairs->slope = p->delta / (2 * ocbac_setting_value(p, C));
    OCBAC_TRY(ocbac_pairs_screen(p));

    bool settled = p->survivors <= p->config.picks;
    if (!settled) OCBAC_TRY(only_ties_remain(p, &settled));
    if (settled) {
        p->ending = OCBAC_COMPLETE;
        return OCBAC_OK;
    }
    if (p->stages == 1) OCBAC_TRY(check_length(p));
    for (int64_t j = 0; j < pairs->member_count; j++) {
        p->requests[j] = (ocbac_request){pairs->members[j], 1};
    }
    p->request_count = pairs->member_count;
    if (p->request_count > p->config.cap - p->total) ocbac_stop_if_over_cap(p);
    return OCBAC_OK;
}

static ocbac_status create_kn(ocbac_procedure *p) {
    if (ocbac_setting_value(p, C) < 1 || p->config.n0 < 2) return OCBAC_BAD_ARGUMENT;
    return ocbac_pairs_create(p, WATCHED_PER_DESIGN * p->config.k);
}

/* Hold a pair whose differences are rounding error, or nothing beside its outputs' own spread. Hold
 * every pair of a constant design, unless it is too far behind for any jump to save it. If nothing
 * varies at all, the model is deterministic or has a fixed seed, and holding would be a waste. */
static void choose_held_pairs(ocbac_procedure *p) {
    ocbac_pairs *pairs = p->state;
    double n0 = (double)p->config.n0, lead = p->mean[ocbac_procedure_leader(p)], widest = 0;
    for (int64_t i = 0; i < p->config.k; i++) widest = ocbac_max(p->variance[i], widest);
    /* n equal values leave room for others in 3 / n of runs. */
    double reach = ocbac_setting_value(p, JUMP) * sqrt(widest) * 3 / n0;
    for (int64_t i = 0; i < p->config.k; i++) {
        double rounding = OCBAC_ROUNDING * p->mean[i];
        bool contends = p->variance[i] == 0 && p->mean[i] - lead < reach;
        pairs->floor[i] = contends ? INFINITY : n0 * (rounding * rounding + 1e-8 * p->variance[i]);
    }
    pairs->hold_until = ocbac_setting_value(p, HOLD_UNTIL);
    pairs->holding = widest > 0;
}

static ocbac_status decide_kn(ocbac_procedure *p) {
    if (p->stages == 1) choose_held_pairs(p);
    return screen_and_request(p, ocbac_setting_value(p, ETA));
}

/* Updated variances cannot be rebuilt from the first stage, so every pair is kept. */
static ocbac_status create_kn_plus(ocbac_procedure *p) {
    if (ocbac_setting_value(p, C) != 1 || p->config.n0 < 2) return OCBAC_BAD_ARGUMENT;
    return ocbac_pairs_create(p, INT64_MAX);
}

static ocbac_status decide_kn_plus(ocbac_procedure *p) {
    ocbac_pairs *pairs = p->state;
    double n0 = (double)p->config.n0, r = n0 + (double)p->stages - 1;
    if (p->stages > 1) {
        /* Welford: the squares grow by r / (r - 1) times the newest deviation squared. */
        double *deviation = p->work, weight = r / (r - 1);
        for (int64_t j = 0; j < pairs->member_count; j++) {
            int64_t i = pairs->members[j];
            deviation[i] = p->tally[i].latest - p->mean[i];
        }
        for (int64_t j = 0; j < pairs->watched_count; j++) {
            ocbac_pair *pair = &pairs->watched[j];
            double difference = deviation[pair->first] - deviation[pair->second];
            pair->squares += weight * difference * difference;
        }
    }
    /* At c = 1, (1 + 2 eta)^(r - 1) is the same for every r. */
    return screen_and_request(
        p, expm1(log1p(2 * ocbac_setting_value(p, ETA)) * (n0 - 1) / (r - 1)) / 2);
}

const ocbac_method ocbac_kn = {.name = "kn",
                               .settings = {"eta", "c", "probe", "jump"},
                               .create = create_kn,
                               .destroy = ocbac_pairs_destroy,
                               .decide = decide_kn,
                               .needs_outputs = true,
                               .outstanding = outstanding};

const ocbac_method ocbac_kn_plus = {.name = "kn++",
                                    .settings = {"eta", "c"},
                                    .create = create_kn_plus,
                                    .destroy = ocbac_pairs_destroy,
                                    .decide = decide_kn_plus,
                                    .needs_outputs = true,
                                    .outstanding = outstanding};
