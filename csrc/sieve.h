/* A quick proof that most rivals cannot eliminate a design in paired screening.
 *
 * Over any first m rows, the sum of squares of a pair's differences is the squared distance between
 * their first m - 1 Helmert contrasts. A few contrasts, in single precision and for a tile of
 * rivals at once, usually show it to be too large. What it cannot show is left to the exact test.
 */
#ifndef OCBAC_SIEVE_H
#define OCBAC_SIEVE_H

#include "paired.h"

enum { OCBAC_TILE = 32, OCBAC_MOST_CONTRASTS = 512 };

/* A design that is to be held against the tiles. */
typedef struct {
    int64_t design;
    double slack; /* the most that rounding has moved its contrasts */
    float contrasts[OCBAC_MOST_CONTRASTS];
} ocbac_candidate;

/* Rivals with the same number of rows. */
typedef struct {
    int64_t size, design[OCBAC_TILE];
    int64_t rank;     /* of the first of them, in the caller's order */
    double slack;     /* the largest of theirs */
    double *floor;    /* their least mean over the first 1, 2, ... rows */
    float *contrasts; /* OCBAC_TILE of the first contrast, then of the second, ... */
} ocbac_tile;

typedef struct {
    const ocbac_paired *pairs;
    const double *means;
    int64_t reference; /* a longest design, whose contrasts are taken from everyone's */
    double unit;       /* brings every contrast within [-1, 1] */
    int64_t tile_count;
    ocbac_tile *tiles; /* in order of rank */
} ocbac_sieve;

/* `means` is laid out like the values: each design's running mean, less its first value. Destroy
 * the sieve whatever the status. */
ocbac_status ocbac_sieve_create(ocbac_sieve *sieve, const ocbac_paired *pairs, const double *means,
                                const int64_t *order);
void ocbac_sieve_destroy(ocbac_sieve *sieve);

void ocbac_sieve_prepare(const ocbac_sieve *sieve, int64_t design, ocbac_candidate *candidate);

/* List the tile's rivals that may eliminate the candidate, and return their number. */
int64_t ocbac_sieve_open(const ocbac_sieve *sieve, const ocbac_candidate *candidate,
                         const ocbac_tile *tile, const double *critical, int64_t *rivals);

#endif
