/* Both jobs ask which rival j has the least mean_j + side * sqrt(w + weight_j), at a design's own
 * weight w. Two such curves in w cross at most once, so a Li Chao tree holds their lower envelope
 * and answers in O(log k), even when every design is on the frontier of mean against weight. */
#include "screening.h"

enum { NOBODY = -1, POLL_MASK = 8191 };

typedef struct {
    double key;
    int64_t design;
} keyed;

typedef struct {
    int64_t k;
    const double *mean, *weight;
    double side;
    /* The weights in order, read as a binary search tree. Each node names the best rival at its
     * weight, among those that no node above it holds. */
    keyed *nodes;
} envelope;

static int by_key(const void *left, const void *right) {
    double a = ((const keyed *)left)->key, b = ((const keyed *)right)->key;
    return (a > b) - (a < b);
}

static keyed *sorted(int64_t k, const double *key) {
    keyed *items = OCBAC_ARRAY(keyed, k);
    if (!items) return NULL;
    for (int64_t i = 0; i < k; i++) items[i] = (keyed){key[i], i};
    qsort(items, (size_t)k, sizeof *items, by_key);
    return items;
}

static void clear(envelope *e, double side) {
    e->side = side;
    for (int64_t i = 0; i < e->k; i++) e->nodes[i].design = NOBODY;
}

static bool lies_below(const envelope *e, int64_t a, int64_t b, double at) {
    /* The difference of the two roots, without cancellation. */
    double roots = sqrt(at + e->weight[a]) + sqrt(at + e->weight[b]);
    double difference = roots > 0 ? (e->weight[a] - e->weight[b]) / roots : 0;
    return e->side * difference < e->mean[b] - e->mean[a];
}

static void insert(envelope *e, int64_t design) {
    for (int64_t low = 0, high = e->k; low < high;) {
        int64_t middle = low + (high - low) / 2, held = e->nodes[middle].design;
        if (held == NOBODY || lies_below(e, design, held, e->nodes[middle].key)) {
            e->nodes[middle].design = design;
            if (held == NOBODY) return;
            design = held;
            held = e->nodes[middle].design;
        }
        /* The loser can still win on one side: a heavier curve is the flatter one. */
        if (e->side * (e->weight[design] - e->weight[held]) > 0) low = middle + 1;
        else high = middle;
    }
}

/* The largest mean_i - mean_j - side * W_ij over the rivals j inserted so far. */
static double largest_excess(const envelope *e, int64_t i) {
    double excess = -INFINITY, at = e->weight[i];
    for (int64_t low = 0, high = e->k; low < high;) {
        int64_t middle = low + (high - low) / 2, j = e->nodes[middle].design;
        if (j == NOBODY) break;
        excess = fmax(excess, (e->mean[i] - e->mean[j]) - e->side * sqrt(at + e->weight[j]));
        if (at == e->nodes[middle].key) break;
        if (at > e->nodes[middle].key) low = middle + 1;
        else high = middle;
    }
    return excess;
}

static ocbac_status screen_in_order(const ocbac_host *host, envelope *e, const keyed *order,
                                    double slack, bool *keep) {
    clear(e, 1);
    for (int64_t rank = 0, ahead = 0; rank < e->k; rank++) {
        if ((rank & POLL_MASK) == POLL_MASK && ocbac_interrupted(host)) return OCBAC_INTERRUPTED;
        /* Only a strictly smaller mean can eliminate, whatever the slack. */
        for (; order[ahead].key < order[rank].key; ahead++)
            if (isfinite(e->weight[order[ahead].design])) insert(e, order[ahead].design);
        keep[order[rank].design] = largest_excess(e, order[rank].design) <= -slack;
    }
    return OCBAC_OK;
}

ocbac_status ocbac_screen(const ocbac_host *host, int64_t k, const double *mean,
                          const double *weight, double slack, bool *keep) {
    for (int64_t i = 0; i < k; i++)
        if (!isfinite(mean[i]) || !(weight[i] >= 0)) return OCBAC_BAD_ARGUMENT;
    envelope e = {.k = k, .mean = mean, .weight = weight, .nodes = sorted(k, weight)};
    keyed *order = sorted(k, mean);
    ocbac_status status =
        e.nodes && order ? screen_in_order(host, &e, order, slack, keep) : OCBAC_NO_MEMORY;
    free(e.nodes);
    free(order);
    return status;
}

/* Raise each `limit` to its largest excess over the other designs that count (all, for NULL).
 * One pass meets the designs before it and one those after, so that none meets itself. */
static ocbac_status raise_to_excess(const ocbac_host *host, envelope *e, double side,
                                    const bool *counts, double *limit) {
    for (int backward = 0; backward < 2; backward++) {
        clear(e, side);
        for (int64_t n = 0; n < e->k; n++) {
            if ((n & POLL_MASK) == POLL_MASK && ocbac_interrupted(host)) return OCBAC_INTERRUPTED;
            int64_t i = backward ? e->k - 1 - n : n;
            limit[i] = fmax(limit[i], largest_excess(e, i));
            if (!counts || counts[i]) insert(e, i);
        }
    }
    return OCBAC_OK;
}

ocbac_status ocbac_hsu_intervals(const ocbac_host *host, int64_t k, const double *mean,
                                 const double *weight, const bool *keep, double *lower,
                                 double *upper) {
    for (int64_t i = 0; i < k; i++) {
        if (!isfinite(mean[i]) || !isfinite(weight[i]) || weight[i] < 0) return OCBAC_BAD_ARGUMENT;
        lower[i] = -INFINITY;
        upper[i] = 0;
    }
    envelope e = {.k = k, .mean = mean, .weight = weight, .nodes = sorted(k, weight)};
    if (!e.nodes) return OCBAC_NO_MEMORY;
    ocbac_status status = raise_to_excess(host, &e, 1, NULL, lower);
    if (status == OCBAC_OK) status = raise_to_excess(host, &e, -1, keep, upper);
    for (int64_t i = 0; i < k; i++) lower[i] = fmin(lower[i], 0);
    free(e.nodes);
    return status;
}
