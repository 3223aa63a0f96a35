/* When a procedure that is about to give a verdict should run on, for skew or rare events.
 *
 * These are the floors of guards.h, but a verdict must clear one only where the rows give cause.
 * So normal output nearly always ends where it would without them. They only delay a verdict,
 * which leaves every proof standing. All are for an upper bound, on the pick less its rival. */
#ifndef OCBAC_TAILS_H
#define OCBAC_TAILS_H

#include "difference.h"
#include "procedure.h"

/* The observations after which a constant is taken as one, and a pick's tail as seen. */
static inline double ocbac_settled_rows(const ocbac_procedure *p) {
    return ceil(OCBAC_RULE_OF_THREE_ROWS / (double)p->config.batch);
}

/* The series is evidently skewed upward, and takes more than two values. */
bool ocbac_has_tail(const ocbac_shape *s);

/* For any series that a verdict rests on. A rare event may be as large as `jump`. */
double ocbac_evident_floor(const ocbac_shape *s, double jump);

/* For the output of the design that is chosen, until it has the `settled` rows. */
double ocbac_chosen_floor(const ocbac_shape *s, double jump, double settled);

/* Of all a design's rows. */
ocbac_shape ocbac_design_shape(const ocbac_procedure *p, int64_t design);

typedef struct {
    int64_t pick, rival;
    ocbac_shape own[2]; /* of the pick's outputs, and of the rival's negated */
    ocbac_shape shared; /* of their differences in the rows that both have, if `paired` */
    bool paired;
} ocbac_head_to_head;

/* `shape` is the pick's. */
ocbac_head_to_head ocbac_pair_up(const ocbac_procedure *p, int64_t pick, const ocbac_shape *shape,
                                 int64_t rival, bool paired);

/* The estimate and the floors. One that is under `margin` less the estimate may be overstated. */
ocbac_difference ocbac_tail_floors(const ocbac_procedure *p, const ocbac_head_to_head *pair,
                                   double margin);

/* Raise each design's `wanted` to a forecast of the further rows that bring the bound under
 * `margin`. */
void ocbac_forecast_rows(const ocbac_procedure *p, const ocbac_head_to_head *pair,
                         const ocbac_difference *bound, double margin, double *wanted);

/* Request one round's step toward the `wanted` rows. Those behind the pick catch up. */
void ocbac_request_toward(ocbac_procedure *p, int64_t pick, double *wanted);

#endif
