/* The end of a race: the pick is held, head to head, against each design that was dropped.
 *
 * A race protects only a best design that leads by delta. Near ties all win their bets against each
 * other, and the last of them carries that wealth into a contest that it has hardly begun. So each
 * dropped design must be shown to be no more than delta better than the pick, by a z test, and a
 * dropped baseline to be worse. A sound race passes as it stands. A design that fails, or whose
 * rows fail tails.h, is reopened, and is run until the bound of difference.h settles it.
 *
 * The pick's own bet goes on, against the likeliest of those. Only when that is won may another
 * take its place, so the race's proof stands. */
#ifndef OCBAC_CONFIRMATION_H
#define OCBAC_CONFIRMATION_H

#include "tails.h"

typedef struct {
    int64_t pick, baseline; /* -1 until the race ends, and if there is none */
    double wealth;          /* against the pick */
    int64_t opponent, from; /* of that bet or -1, and the first row that is new to both */
    double range;           /* of the support, as the earlier rounds left it */
    int8_t *status;
    double *wanted; /* a forecast of the rows that each design still needs */
    ocbac_risks risks;
} ocbac_confirmation;

ocbac_status ocbac_confirmation_create(const ocbac_procedure *p, ocbac_confirmation *c,
                                       int64_t baseline);
void ocbac_confirmation_destroy(ocbac_confirmation *c);

/* The race has ended. Survivors other than `pick` stay selected, and are not run again. */
void ocbac_confirmation_begin(const ocbac_procedure *p, ocbac_confirmation *c, int64_t pick,
                              double wealth);

/* Make the next requests, or set `ending`. */
void ocbac_confirm(ocbac_procedure *p, ocbac_confirmation *c);

#endif
