#include "student_stop.h"

#include "allocation.h"
#include "constant_outputs.h"
#include "lanes.h"
#include "normal.h"
#include "posterior.h"

/* The staircase covers the leader's posterior from 1.2 scales below its mean to 3.6 above. */
enum { STAIRS = 17 };
#define LOWEST_STAIR (-1.2)
#define STAIR_WIDTH 0.3

/* The leader, first and at 0, and the rivals that count. The arrays are the procedure's scratch. */
typedef struct {
    int64_t size;
    double *mean, *scale, *dof;
    bool guarded; /* some scale stands in for a constant's */
} posteriors;

static double gap_to(const ocbac_procedure *p, int64_t rival, double slack) {
    return ocbac_max(p->gap[rival] - slack, 0) + ocbac_min(p->delta, 1e250);
}

/* `squared_jump` may be NULL, to give constants no variance. */
static posteriors gather(ocbac_procedure *p, const double *squared_jump) {
    posteriors f = {1, p->share, p->work, p->spare, false};
    double slack = ocbac_rounding_slack(p);
    for (int64_t i = 0; i < p->config.k; i++) {
        bool leads = i == p->contest.leader;
        if (!leads && isinf(p->gap[i])) continue;
        double n = p->count[i], guard = squared_jump ? squared_jump[i] / n : 0;
        int64_t place = leads ? 0 : f.size++;
        f.mean[place] = leads ? 0 : gap_to(p, i, slack);
        f.scale[place] = sqrt((p->contest.variance[i] + guard) / n);
        f.dof[place] = n - 1;
        f.guarded |= guard > 0;
    }
    return f;
}

/* At most P{T > t}, as the normal deviate of t lies between sqrt(c log(1 + t^2 / dof)) for
 * c = dof - 1/2 and c = dof. */
static double tail_at_least(double t, double dof) {
    double logarithm = log1p(t * t / dof);
    return ocbac_normal_tail(t > 0 ? sqrt(dof * logarithm) : -sqrt((dof - 0.5) * logarithm));
}

/* Whether some rival alone holds the figure down, even with the narrower normal posteriors. */
static bool one_rival_too_close(const ocbac_procedure *p, double risk) {
    double weakest = INFINITY;
    for (int64_t i = 0; i < p->config.k; i++) {
        double z = ocbac_standardize(p->gap[i] + p->delta, ocbac_squared_error(&p->contest, i));
        weakest = ocbac_min(z, weakest);
    }
    return ocbac_normal_tail(weakest) > risk;
}

/* The chance that some rival beats the leader rises with the leader's true mean, so a staircase
 * under that curve bounds the risk from below. */
static bool rivals_too_close(const posteriors *f, double risk) {
    double at_least = 0, below = 0;
    int stairs = f->scale[0] > 0 ? STAIRS : 1;
    for (int stair = 0; stair < stairs && at_least <= risk; stair++) {
        double t = LOWEST_STAIR + STAIR_WIDTH * stair, unbeaten = 1;
        for (int64_t i = 1; i < f->size; i++) {
            if (f->scale[i] == 0) continue;
            unbeaten *= 1 - tail_at_least((f->mean[i] - t * f->scale[0]) / f->scale[i], f->dof[i]);
        }
        at_least += (1 - unbeaten - below) * (stairs > 1 ? tail_at_least(t, f->dof[0]) : 1);
        below = 1 - unbeaten;
    }
    return at_least > risk;
}

static ocbac_status integrate(const ocbac_procedure *p, const posteriors *f, double *figure) {
    return ocbac_probability_smallest(p->host, f->size, f->mean, f->scale, f->dof, 0, figure);
}

ocbac_status ocbac_student_figure(ocbac_procedure *p, double *scratch, double risk,
                                  double *figure) {
    int64_t k = p->config.k;
    double *squared_jump = scratch;
    *figure = 0;
    if (one_rival_too_close(p, risk)) return OCBAC_OK;
    bool measurable = ocbac_squared_jumps(p, ocbac_reference(p), squared_jump);
    if (!measurable && p->total < OCBAC_RULE_OF_THREE_ROWS * k) {
        *figure = risk < 1 ? 0 : 1 / (double)k;
        return OCBAC_OK;
    }
    posteriors f = gather(p, squared_jump);
    if (risk < 1 && rivals_too_close(&f, risk)) return OCBAC_OK;
    OCBAC_TRY(integrate(p, &f, figure));
    if (!f.guarded || *figure < 1 - risk) return OCBAC_OK;
    double unguarded;
    f = gather(p, NULL);
    OCBAC_TRY(integrate(p, &f, &unguarded));
    *figure = fmin(*figure, unguarded);
    return OCBAC_OK;
}
