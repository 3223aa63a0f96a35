/* The Pareto set of several objectives: the designs whose estimates no other's dominate.
 *
 * Each design outside must be matched by a member, to within the tolerance on every objective. A
 * wrong match needs one bound to have failed: for that ordered pair, on the objective where the
 * member is furthest behind. Each member must be within the tolerance of every design on some
 * objective. A wrong member needs one of its p bounds against the design that beats it most. */
#include <string.h>

#include "duel.h"

enum { MOST_OBJECTIVES = OCBAC_MAX_OBJECTIVES };

static ocbac_bound_counts count_bounds(const ocbac_duel *d) {
    double k = (double)d->k, limits = (double)(d->outputs - d->objectives);
    double p = (double)d->procedure->setting[OCBAC_DIRECTION].count, every = p * k * (k - 1);
    /* "Furthest" is in tolerances. If those come from the data, every bound must hold. */
    double pairs = ocbac_has_fixed_tolerances(d) ? ocbac_min(k * (k - 1) + k * p, every) : every;
    return (ocbac_bound_counts){pairs, k * p, k * limits};
}

static bool dominates(const ocbac_duel *d, int64_t i, int64_t j) {
    bool better = false;
    for (const ocbac_duel_output *o = d->output; o < d->output + d->objectives; o++) {
        if (o->estimate[i] > o->estimate[j]) return false;
        better |= o->estimate[i] < o->estimate[j];
    }
    return better;
}

/* Each design in turn joins the set unless a member dominates it, and ousts those that it does. The
 * set is kept in the order of the first objective. */
static void choose(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    const double *first = d->output[0].estimate;
    int64_t *member = p->answer, size = 0;
    for (int64_t i = 0; i < d->k; i++) {
        bool beaten = !d->eligible[i];
        for (int64_t r = 0; r < size && !beaten; r++) beaten = dominates(d, member[r], i);
        if (beaten) continue;
        int64_t kept = 0;
        for (int64_t r = 0; r < size; r++) {
            if (!dominates(d, i, member[r])) member[kept++] = member[r];
        }
        for (size = kept + 1; kept > 0 && first[member[kept - 1]] > first[i]; kept--) {
            member[kept] = member[kept - 1];
        }
        member[kept] = i;
    }
    p->answer_size = size;
}

/* The least of member i's estimated margins over design j, in the objectives' units. */
static double least_margin(const ocbac_duel *d, int64_t i, int64_t j) {
    double least = INFINITY;
    for (int64_t c = 0; c < d->objectives; c++) {
        const ocbac_duel_output *o = d->output + c;
        double margin = ocbac_tolerance(d, c, i, j) + o->estimate[j] - o->estimate[i];
        least = ocbac_min(o->tally ? margin / o->unit : margin >= 0 ? INFINITY : -INFINITY, least);
    }
    return least;
}

/* Of the comparisons that would have member i match j, which are written to `c`. */
static double effort_to_match(ocbac_duel *d, int64_t i, int64_t j, ocbac_comparison *c) {
    double effort = -INFINITY;
    for (int64_t output = 0; output < d->objectives; output++) {
        c[output] = ocbac_compare(d, i, output, i, j);
        if (d->output[output].tally) effort = ocbac_max(ocbac_effort(d, c + output), effort);
    }
    return effort;
}

/* The member with the widest margins is tried first, and is usually enough. */
static void match(ocbac_duel *d, int64_t j) {
    const ocbac_procedure *p = d->procedure;
    ocbac_comparison easiest[MOST_OBJECTIVES], c[MOST_OBJECTIVES];
    double *margin = p->work;
    int64_t widest = 0;
    for (int64_t r = 0; r < p->answer_size; r++) {
        margin[r] = least_margin(d, p->answer[r], j);
        if (margin[r] > margin[widest]) widest = r;
    }
    double least = effort_to_match(d, p->answer[widest], j, easiest);
    for (int64_t r = 0; r < p->answer_size && (least > 0 || d->pass == OCBAC_MEASURING); r++) {
        if (r == widest || margin[r] < 0) continue;
        double effort = effort_to_match(d, p->answer[r], j, c);
        if (!(effort < least)) continue;
        least = effort;
        memcpy(easiest, c, (size_t)d->objectives * sizeof *c);
    }
    ocbac_require(d, easiest, d->objectives, j);
}

/* Member i is not beaten by j. A known cost counts only if it is lower, so that designs of equal
 * cost are told apart. */
static void defend(ocbac_duel *d, int64_t i, int64_t j) {
    const ocbac_duel_output *last = d->output + d->objectives - 1;
    if (!last->tally && last->estimate[i] < last->estimate[j]) return;
    bool *apart = d->apart + i * d->k + j;
    if (*apart && !d->thorough) return;
    int64_t simulated = d->objectives - !last->tally, widest = 0;
    double lead = -INFINITY;
    for (int64_t output = 0; output < simulated; output++) {
        const ocbac_duel_output *o = d->output + output;
        double own = (o->estimate[j] - o->estimate[i]) / o->unit;
        if (own > lead) lead = own, widest = output;
    }
    ocbac_comparison easiest = ocbac_compare(d, i, widest, i, j);
    double least = ocbac_effort(d, &easiest);
    for (int64_t output = 0; output < simulated && least > 0; output++) {
        if (output == widest) continue;
        ocbac_comparison c = ocbac_compare(d, i, output, i, j);
        double effort = ocbac_effort(d, &c);
        if (effort < least) least = effort, easiest = c;
    }
    if (d->pass == OCBAC_SAMPLING) *apart = least == 0 && easiest.upper < 0;
    ocbac_require(d, &easiest, 1, j);
}

static void compare(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    if (p->answer_size == 0) {
        ocbac_exclude_the_ineligible(d);
        return;
    }
    memset(p->marked, 0, (size_t)d->k * sizeof *p->marked);
    for (int64_t r = 0; r < p->answer_size; r++) p->marked[p->answer[r]] = true;
    for (int64_t j = 0; j < d->k; j++) {
        if (!p->marked[j] && !d->excluded[j]) match(d, j);
    }
    for (int64_t r = 0; r < p->answer_size; r++) {
        for (int64_t j = 0; j < d->k; j++) {
            if (j != p->answer[r] && !d->excluded[j]) defend(d, p->answer[r], j);
        }
    }
}

static ocbac_status create(ocbac_procedure *p) {
    static const ocbac_question PARETO = {count_bounds, choose, compare};
    int64_t objectives = p->setting[OCBAC_DIRECTION].count + (p->setting[OCBAC_COST].count > 0);
    bool fits = objectives >= 2 && objectives <= MOST_OBJECTIVES &&
                !p->setting[OCBAC_BASELINE].count && !p->setting[OCBAC_PRECISION].count;
    if (!fits) return OCBAC_BAD_ARGUMENT;
    OCBAC_TRY(ocbac_duel_create(p, &PARETO));
    ocbac_duel *d = p->state;
    return (d->apart = OCBAC_ARRAY(bool, d->k * d->k)) ? OCBAC_OK : OCBAC_NO_MEMORY;
}

const ocbac_method ocbac_duel_pareto = OCBAC_DUEL_METHOD("duel_pareto", create);
