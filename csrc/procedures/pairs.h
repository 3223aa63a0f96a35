/* Kim and Nelson's pairwise screening, without a k by k array.
 *
 * At stage r the worse design of a pair is dropped when
 *
 *     r |m_i - m_l| > max(0, factor * squares_il - slope * r),
 *
 * where squares_il is the first stage's sum of squared deviations of the paired differences.
 * Only the pairs within `skin` of that boundary are kept on a watch list, like a Verlet list in
 * molecular dynamics. The others cannot reach it until the sums have drifted by `skin`, and the
 * list is then rebuilt from the first stage. The decisions are exactly those of checking every
 * pair at every stage.
 *
 * A first stage with no variance may have missed a rare event. Such a pair is held open, by
 * infinite squares, until stage `hold_until`. */
#ifndef OCBAC_PAIRS_H
#define OCBAC_PAIRS_H

#include "procedure.h"

typedef struct {
    int32_t first, second;
    double squares;
} ocbac_pair;

typedef struct {
    double factor, slope;

    double hold_until;
    bool holding;
    double *floor; /* by design: a pair is held if its squares are at most the sum of
                                 these */

    int64_t *members, member_count; /* the survivors */
    bool *dropped;

    ocbac_pair *watched;
    int64_t watched_count, capacity;
    double skin; /* INFINITY while every pair of survivors is watched */
    double built_at, origin, *built_sum;

    /* Scratch for a rebuild. */
    double *tiles, *row, *packed_mean, *packed_floor, *slack;
} ocbac_pairs;

/* With room for `capacity` pairs. The result goes in the procedure's `state`. */
ocbac_status ocbac_pairs_create(ocbac_procedure *procedure, int64_t capacity);
void ocbac_pairs_destroy(void *pairs);

/* Screen one stage, updating the procedure's `alive` and `survivors`. */
ocbac_status ocbac_pairs_screen(ocbac_procedure *procedure);

/* Put in `work`, by design, each survivor's largest `squares` with another survivor. A held pair
 * counts as a triangle that closes at stage `hold_until`. */
ocbac_status ocbac_pairs_largest_squares(ocbac_procedure *procedure);

#endif
