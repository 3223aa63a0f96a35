/* Picking the m largest of n numbers in O(n). */
#ifndef OCBAC_LARGEST_H
#define OCBAC_LARGEST_H

#include "core.h"

/* The value that would stand at `rank`, from 0, in descending order. Reorders `values`. */
double ocbac_nth_largest(double *values, int64_t n, int64_t rank);

/* The first place of the least of n numbers, which are padded to whole lanes with no less. */
int64_t ocbac_first_least(const double *values, int64_t n);

/* Mark exactly m keys; among equal keys the earlier wins. `scratch` holds n numbers. */
void ocbac_mark_largest(const double *key, int64_t n, int64_t m, double *scratch, bool *marked);

#endif
