#include "pairs.h"

#include <float.h>

#include "largest.h"

/* Designs whose first stages are interleaved, so that one row is computed in registers. */
enum { TILE = 16 };
/* Multiplications between two looks at Ctrl-C. */
#define POLL_WORK 2e7

ocbac_status ocbac_pairs_create(ocbac_procedure *p, int64_t capacity) {
    int64_t k = p->config.k, padded = (k + TILE - 1) / TILE * TILE, all = k * (k - 1) / 2;
    ocbac_pairs *pairs = p->state = OCBAC_ARRAY(ocbac_pairs, 1);
    if (!pairs) return OCBAC_NO_MEMORY;
    pairs->capacity = capacity < all ? capacity : all;
    pairs->members = OCBAC_ARRAY(int64_t, k);
    pairs->dropped = OCBAC_ARRAY(bool, k);
    pairs->watched = OCBAC_ARRAY(ocbac_pair, pairs->capacity);
    pairs->built_sum = OCBAC_ARRAY(double, k);
    pairs->tiles = OCBAC_ARRAY(double, padded * p->config.n0);
    pairs->row = OCBAC_ARRAY(double, padded);
    pairs->packed_mean = OCBAC_ARRAY(double, padded);
    pairs->packed_floor = OCBAC_ARRAY(double, padded);
    pairs->floor = OCBAC_ARRAY(double, k);
    pairs->slack = OCBAC_ARRAY(double, capacity < all ? capacity : 0);
    return pairs->members && pairs->dropped && pairs->watched && pairs->built_sum && pairs->tiles &&
                   pairs->row && pairs->packed_mean && pairs->packed_floor && pairs->floor &&
                   pairs->slack
               ? OCBAC_OK
               : OCBAC_NO_MEMORY;
}

void ocbac_pairs_destroy(void *state) {
    ocbac_pairs *pairs = state;
    free(pairs->members);
    free(pairs->dropped);
    free(pairs->watched);
    free(pairs->built_sum);
    free(pairs->tiles);
    free(pairs->row);
    free(pairs->packed_mean);
    free(pairs->packed_floor);
    free(pairs->floor);
    free(pairs->slack);
    free(pairs);
}

static inline double half_width(const ocbac_pairs *pairs, double squares, double r) {
    double width = pairs->factor * squares - pairs->slope * r;
    return width > 0 ? width : 0;
}

static inline double *tile_column(const ocbac_pairs *pairs, int64_t n0, int64_t place) {
    return pairs->tiles + place / TILE * TILE * n0 + place % TILE;
}

/* Lay the centred first stages of order[0..n) side by side. */
static void pack(ocbac_procedure *p, const int64_t *order, int64_t n) {
    ocbac_pairs *pairs = p->state;
    int64_t n0 = p->config.n0;
    for (int64_t place = 0; place < n; place++) {
        const double *stage = p->first_stage + order[place] * n0;
        double *column = tile_column(pairs, n0, place), sum = 0;
        for (int64_t j = 0; j < n0; j++) sum += column[j * TILE] = (stage[j] - stage[0]) * p->scale;
        double mean = sum / (double)n0;
        for (int64_t j = 0; j < n0; j++) column[j * TILE] -= mean;
        pairs->packed_mean[place] = p->mean[order[place]];
        pairs->packed_floor[place] = pairs->holding ? pairs->floor[order[place]] : -1;
    }
}

/* row[other] = the squares of `place` with each later place below n. */
OCBAC_VECTORIZED static void fill_row(ocbac_pairs *pairs, int64_t n0, int64_t place, int64_t n) {
    const double *own = tile_column(pairs, n0, place), *floor = pairs->packed_floor;
    double own_floor = floor[place], *restrict row = pairs->row;
    for (int64_t start = (place + 1) / TILE * TILE; start < n; start += TILE) {
        const double *tile = pairs->tiles + start * n0;
        double squares[TILE] = {0};
        for (int64_t j = 0; j < n0; j++) {
            for (int lane = 0; lane < TILE; lane++) {
                double difference = tile[j * TILE + lane] - own[j * TILE];
                squares[lane] += difference * difference;
            }
        }
        for (int lane = 0; lane < TILE; lane++) {
            bool held = squares[lane] <= own_floor + floor[start + lane];
            row[start + lane] = held ? INFINITY : squares[lane];
        }
    }
}

static ocbac_status compute_row(ocbac_procedure *p, int64_t place, int64_t n) {
    int64_t n0 = p->config.n0, rows_a_poll = 1 + (int64_t)(POLL_WORK / (double)(n * n0));
    if (place >= rows_a_poll && place % rows_a_poll == 0 && ocbac_interrupted(p->host)) {
        return OCBAC_INTERRUPTED;
    }
    fill_row(p->state, n0, place, n);
    return OCBAC_OK;
}

static double slack_of(const ocbac_procedure *p, ocbac_pair pair, double r) {
    return half_width(p->state, pair.squares, r) -
           fabs(r * (p->mean[pair.first] - p->mean[pair.second]));
}

/* The list is full: keep the nearer half. */
static void halve_skin(ocbac_procedure *p, double r) {
    ocbac_pairs *pairs = p->state;
    int64_t n = pairs->watched_count, kept = 0;
    for (int64_t j = 0; j < n; j++) pairs->slack[j] = slack_of(p, pairs->watched[j], r);
    pairs->skin = fmin(ocbac_nth_largest(pairs->slack, n, n / 2), DBL_MAX);
    for (int64_t j = 0; j < n; j++) {
        pairs->watched[kept] = pairs->watched[j];
        kept += slack_of(p, pairs->watched[j], r) < pairs->skin;
    }
    pairs->watched_count = kept;
}

/* Most designs of a wide field lose to the leader alone, which takes O(k) to see. Lists the
 * members in `order`, those it drops last, and returns how many it does not drop. */
static int64_t screen_against_leader(ocbac_procedure *p, double r, int64_t *order) {
    ocbac_pairs *pairs = p->state;
    int64_t n = pairs->member_count, leader = ocbac_procedure_leader(p), kept = 1;
    order[0] = leader;
    for (int64_t j = 0; j < n; j++) {
        if (pairs->members[j] != leader) order[kept++] = pairs->members[j];
    }
    pack(p, order, n);
    if (n <= TILE) return n;
    fill_row(pairs, p->config.n0, 0, n);
    kept = 1;
    for (int64_t place = 1; place < n; place++) {
        int64_t design = order[place];
        ocbac_pair pair = {(int32_t)design, (int32_t)leader, pairs->row[place]};
        pairs->dropped[design] = slack_of(p, pair, r) < 0;
        if (pairs->dropped[design]) continue;
        order[place] = order[kept];
        order[kept++] = design;
    }
    if (kept < n) pack(p, order, n);
    return kept;
}

static ocbac_status rebuild(ocbac_procedure *p, double r) {
    ocbac_pairs *pairs = p->state;
    int64_t n = pairs->member_count, *order = p->members;
    int64_t open = screen_against_leader(p, r, order);
    const double *mean = pairs->packed_mean, *row = pairs->row;
    pairs->skin = INFINITY;
    pairs->watched_count = 0;
    /* A design dropped at this stage can still drop another. */
    for (int64_t place = 0; place < open; place++) {
        OCBAC_TRY(compute_row(p, place, n));
        for (int64_t other = place + 1; other < n; other++) {
            double lead = r * (mean[place] - mean[other]);
            double slack = half_width(pairs, row[other], r) - fabs(lead);
            if (slack >= pairs->skin && pairs->skin < INFINITY) continue;
            if (slack < 0) {
                pairs->dropped[order[lead > 0 ? place : other]] = true;
            } else if (!pairs->dropped[order[place]] && !pairs->dropped[order[other]]) {
                if (pairs->watched_count == pairs->capacity) halve_skin(p, r);
                pairs->watched[pairs->watched_count++] =
                    (ocbac_pair){(int32_t)order[place], (int32_t)order[other], row[other]};
            }
        }
    }
    pairs->built_at = r;
    pairs->origin = mean[0];
    for (int64_t place = 0; place < n; place++) {
        pairs->built_sum[order[place]] = r * (mean[place] - pairs->origin);
    }
    return OCBAC_OK;
}

static bool list_is_stale(const ocbac_procedure *p, double r) {
    const ocbac_pairs *pairs = p->state;
    if (isinf(pairs->skin)) return false;
    double lowest = INFINITY, highest = -INFINITY;
    for (int64_t j = 0; j < pairs->member_count; j++) {
        int64_t design = pairs->members[j];
        double drift = r * (p->mean[design] - pairs->origin) - pairs->built_sum[design];
        lowest = drift < lowest ? drift : lowest;
        highest = drift > highest ? drift : highest;
    }
    /* 0.99 leaves room for rounding. */
    return highest - lowest + pairs->slope * (r - pairs->built_at) >= 0.99 * pairs->skin;
}

static bool check_watched(ocbac_procedure *p, double r) {
    ocbac_pairs *pairs = p->state;
    const ocbac_pair *watched = pairs->watched;
    const double *mean = p->mean;
    double factor = pairs->factor, narrowing = pairs->slope * r;
    bool any = false;
    for (int64_t j = 0, n = pairs->watched_count; j < n; j++) {
        double lead = r * (mean[watched[j].first] - mean[watched[j].second]);
        if (fabs(lead) > factor * watched[j].squares - narrowing && lead != 0) {
            pairs->dropped[lead > 0 ? watched[j].first : watched[j].second] = any = true;
        }
    }
    return any;
}

static void remove_dropped(ocbac_procedure *p) {
    ocbac_pairs *pairs = p->state;
    const bool *dropped = pairs->dropped;
    int64_t kept = 0;
    for (int64_t j = 0; j < pairs->member_count; j++) {
        int64_t design = pairs->members[kept] = pairs->members[j];
        kept += p->alive[design] = !dropped[design];
    }
    p->survivors = pairs->member_count = kept;
    kept = 0;
    for (int64_t j = 0, n = pairs->watched_count; j < n; j++) {
        ocbac_pair pair = pairs->watched[kept] = pairs->watched[j];
        kept += !(dropped[pair.first] | dropped[pair.second]);
    }
    pairs->watched_count = kept;
}

ocbac_status ocbac_pairs_screen(ocbac_procedure *p) {
    ocbac_pairs *pairs = p->state;
    double r = (double)(p->config.n0 + p->stages - 1);
    if (p->stages == 1) {
        pairs->member_count = p->config.k;
        for (int64_t i = 0; i < p->config.k; i++) {
            pairs->members[i] = i;
            pairs->dropped[i] = false;
        }
    }
    bool released = pairs->holding && r >= pairs->hold_until;
    if (released) pairs->holding = false;
    if (p->stages == 1 || released || list_is_stale(p, r)) {
        OCBAC_TRY(rebuild(p, r));
    } else if (!check_watched(p, r)) {
        return OCBAC_OK;
    }
    remove_dropped(p);
    return OCBAC_OK;
}

static void raise_both(ocbac_procedure *p, int64_t first, int64_t second, double squares) {
    const ocbac_pairs *pairs = p->state;
    double *largest = p->work;
    if (isinf(squares)) squares = (pairs->hold_until - 0.5) * pairs->slope / pairs->factor;
    largest[first] = squares > largest[first] ? squares : largest[first];
    largest[second] = squares > largest[second] ? squares : largest[second];
}

ocbac_status ocbac_pairs_largest_squares(ocbac_procedure *p) {
    ocbac_pairs *pairs = p->state;
    const int64_t *members = pairs->members, n = pairs->member_count;
    for (int64_t j = 0; j < n; j++) p->work[members[j]] = 0;
    if (isinf(pairs->skin)) {
        for (int64_t j = 0; j < pairs->watched_count; j++) {
            ocbac_pair pair = pairs->watched[j];
            raise_both(p, pair.first, pair.second, pair.squares);
        }
        return OCBAC_OK;
    }
    pack(p, members, n);
    for (int64_t place = 0; place < n; place++) {
        OCBAC_TRY(compute_row(p, place, n));
        for (int64_t other = place + 1; other < n; other++) {
            raise_both(p, members[place], members[other], pairs->row[other]);
        }
    }
    return OCBAC_OK;
}
