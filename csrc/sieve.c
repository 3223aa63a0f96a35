#include "sieve.h"

#include <float.h>

enum { CONTRASTS_AT_ONCE = 8 };

typedef struct {
    int64_t count, rank;
} entry;

static int by_count_then_rank(const void *left, const void *right) {
    const entry *a = left, *b = right;
    if (a->count != b->count) return a->count < b->count ? -1 : 1;
    return (a->rank > b->rank) - (a->rank < b->rank);
}

static int by_rank(const void *left, const void *right) {
    int64_t a = ((const ocbac_tile *)left)->rank, b = ((const ocbac_tile *)right)->rank;
    return (a > b) - (a < b);
}

static int64_t depth_of(int64_t rows) {
    return rows > OCBAC_MOST_CONTRASTS ? OCBAC_MOST_CONTRASTS : rows - 1;
}

/* How far a row lies from the mean of those before it, beyond what the reference's does. Common
 * random numbers cancel here, while there is still double precision. */
static double residual(const ocbac_sieve *s, int64_t design, int64_t row) {
    const double *values = s->pairs->values;
    int64_t own = s->pairs->start[design], other = s->pairs->start[s->reference];
    return (values[own + row] - values[own] - s->means[own + row - 1]) -
           (values[other + row] - values[other] - s->means[other + row - 1]);
}

/* Write a design's contrasts `stride` apart, and return their slack. */
static double write_contrasts(const ocbac_sieve *s, int64_t design, float *out, int64_t stride) {
    int64_t rows = s->pairs->count[design], depth = depth_of(rows);
    double squares = 0;
    for (int64_t row = 1; row <= depth; row++) {
        double weight = sqrt((double)row / (double)(row + 1));
        double contrast = residual(s, design, row) / s->unit * weight;
        out[(row - 1) * stride] = (float)contrast;
        squares += contrast * contrast;
    }
    /* The last term keeps the square of a slack within single precision's range. */
    double drift = 16 * (double)rows * (s->pairs->rounding[design] + DBL_MIN) / s->unit;
    return FLT_EPSILON * sqrt(squares) + drift + 1e-17;
}

static ocbac_status fill(const ocbac_sieve *s, ocbac_tile *tile) {
    int64_t rows = s->pairs->count[tile->design[0]];
    tile->floor = OCBAC_ARRAY(double, rows);
    tile->contrasts = OCBAC_ARRAY(float, depth_of(rows) * OCBAC_TILE);
    if (!tile->floor || !tile->contrasts) return OCBAC_NO_MEMORY;
    for (int64_t lane = 0; lane < OCBAC_TILE; lane++) {
        /* Spare lanes repeat the first, so that they never hold the others up. */
        int64_t design = tile->design[lane < tile->size ? lane : 0], at = s->pairs->start[design];
        double slack = write_contrasts(s, design, tile->contrasts + lane, OCBAC_TILE);
        tile->slack = fmax(tile->slack, slack);
        for (int64_t row = 0; lane < tile->size && row < rows; row++) {
            double mean = s->pairs->values[at] + s->means[at + row];
            if (lane == 0 || mean < tile->floor[row]) tile->floor[row] = mean;
        }
    }
    return OCBAC_OK;
}

/* Put the entries into `tiles`, or for NULL only count the tiles. */
static int64_t assign_tiles(int64_t k, const entry *entries, const int64_t *order,
                            ocbac_tile *tiles) {
    int64_t count = 0;
    for (int64_t n = 0, size = 0; n < k; n++) {
        if (n == 0 || size == OCBAC_TILE || entries[n].count != entries[n - 1].count) {
            if (tiles) tiles[count].rank = entries[n].rank;
            count++;
            size = 0;
        }
        size++;
        if (tiles) tiles[count - 1].design[tiles[count - 1].size++] = order[entries[n].rank];
    }
    return count;
}

ocbac_status ocbac_sieve_create(ocbac_sieve *s, const ocbac_paired *pairs, const double *means,
                                const int64_t *order) {
    int64_t k = pairs->k;
    *s = (ocbac_sieve){.pairs = pairs, .means = means, .unit = DBL_MIN};
    entry *entries = OCBAC_ARRAY(entry, k);
    if (!entries) return OCBAC_NO_MEMORY;
    for (int64_t n = 0; n < k; n++) entries[n] = (entry){pairs->count[order[n]], n};
    qsort(entries, (size_t)k, sizeof *entries, by_count_then_rank);
    s->reference = order[entries[k - 1].rank];
    s->tiles = OCBAC_ARRAY(ocbac_tile, assign_tiles(k, entries, order, NULL));
    if (s->tiles) s->tile_count = assign_tiles(k, entries, order, s->tiles);
    free(entries);
    if (!s->tiles) return OCBAC_NO_MEMORY;

    qsort(s->tiles, (size_t)s->tile_count, sizeof *s->tiles, by_rank);
    for (int64_t i = 0; i < k; i++)
        for (int64_t row = 1; row <= depth_of(pairs->count[i]); row++)
            s->unit = fmax(s->unit, fabs(residual(s, i, row)));
    for (int64_t n = 0; n < s->tile_count; n++) OCBAC_TRY(fill(s, &s->tiles[n]));
    return OCBAC_OK;
}

void ocbac_sieve_destroy(ocbac_sieve *s) {
    for (int64_t n = 0; n < s->tile_count; n++) {
        free(s->tiles[n].floor);
        free(s->tiles[n].contrasts);
    }
    free(s->tiles);
}

void ocbac_sieve_prepare(const ocbac_sieve *s, int64_t design, ocbac_candidate *candidate) {
    candidate->design = design;
    candidate->slack = write_contrasts(s, design, candidate->contrasts, 1);
}

/* Whether every lane's squared distance reaches `limit`. If not, `distance` has them all. */
OCBAC_VECTORIZED static bool all_reach(const float *own, const float *theirs, int64_t depth,
                                       float limit, float *distance) {
    float sum[OCBAC_TILE] = {0};
    for (int64_t n = 0; n < depth;) {
        int64_t stop = n + CONTRASTS_AT_ONCE < depth ? n + CONTRASTS_AT_ONCE : depth;
        for (; n < stop; n++)
            for (int lane = 0; lane < OCBAC_TILE; lane++) {
                float difference = own[n] - theirs[n * OCBAC_TILE + lane];
                sum[lane] += difference * difference;
            }
        int near = 0;
        for (int lane = 0; lane < OCBAC_TILE; lane++) near += sum[lane] < limit;
        if (!near) return true;
    }
    for (int lane = 0; lane < OCBAC_TILE; lane++) distance[lane] = sum[lane];
    return false;
}

int64_t ocbac_sieve_open(const ocbac_sieve *s, const ocbac_candidate *own, const ocbac_tile *tile,
                         const double *critical, int64_t *rivals) {
    const int64_t *count = s->pairs->count;
    int64_t shorter = count[own->design] < count[tile->design[0]] ? own->design : tile->design[0];
    int64_t rows = count[shorter], at = s->pairs->start[own->design], found = 0;
    double gap = (s->pairs->values[at] + s->means[at + rows - 1]) - tile->floor[rows - 1];
    if (gap <= 0) return 0;
    /* The distance at which even the largest gap is within its allowance, rounding and all. */
    double slack = own->slack + tile->slack;
    double safe = slack + 1.001 * (gap / s->unit + slack) * (double)rows / critical[shorter];
    float limit = safe < 1e18 ? (float)(safe * safe) : FLT_MAX, distance[OCBAC_TILE];
    if (all_reach(own->contrasts, tile->contrasts, depth_of(rows), limit, distance)) return 0;
    for (int64_t lane = 0; lane < tile->size; lane++)
        if (distance[lane] < limit) rivals[found++] = tile->design[lane];
    return found;
}
