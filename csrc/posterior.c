/* P_i = integral of (f_i / S_i) G dx, where f_i and S_i are design i's density and survival
 * function, and G is the product of all the S_j.
 *
 * One sweep from left to right serves every design. Each panel is as wide as the sharpest density
 * on it allows, and is halved until the P_i that it adds sum to its fall in G. A design costs one
 * distribution function a panel: inside, S_i comes from integrating the far cheaper density. */
#include "posterior.h"

#include <float.h>

#include "legendre.h"
#include "normal.h"

enum { NODES = OCBAC_LEGENDRE_NODES, MAX_HALVINGS = 60, POLL_MASK = 8191 };

#define NEGLIGIBLE 1e-14
#define TOLERANCE 1e-13
/* Where G falls by no more than this fraction, designs hardly compete: sharing the fall in
 * proportion to their own errs by its square. */
#define SLIGHT_FALL 3e-7
/* A smaller scale counts as zero, since steps across it would underflow. */
#define SMALLEST_SCALE 1e-290

typedef struct {
    int64_t position;
    double mean, scale, dof;
    double onset;      /* further than this below the mean, S rounds to 1 */
    double start, end; /* S at the ends of the panel */
} competitor;

typedef struct {
    const ocbac_host *host;
    int64_t count;
    competitor *designs;
    double (*hazard)[NODES]; /* f / S times the node's weight, for the designs that move */
    ocbac_legendre rule;
    /* The panel starts at anchor + offset. The anchor is the sharpest design's mean, so that a
     * scale far below the spacing of doubles near that mean is still resolved. */
    double anchor, offset;
    double start, end; /* G at the ends of the panel */
} sweep;

static double tail(const ocbac_host *host, double dof, double z) {
    if (isinf(dof)) return ocbac_normal_tail(z);
    /* At one degree of freedom and z near 0, SciPy 1.17 keeps only nine digits. */
    if (dof == 1) return atan2(1, z) / 3.14159265358979323846;
    return ocbac_student_cdf(host, dof, -z);
}

/* A z with P{T > z} <= chance / 2, from P{T > z} <= (1 + z^2/dof)^(-dof/2) / 2. */
static double beyond(double dof, double chance) {
    double square = -2 * log(chance);
    return sqrt(isinf(dof) ? square : dof * expm1(square / dof));
}

static double past_mean(const sweep *s, const competitor *design, double step) {
    return (s->anchor - design->mean) + (s->offset + step);
}

/* Move the anchor to the design that allows the shortest step, and return that step. */
static double widest_step(sweep *s) {
    double step = INFINITY, anchor = s->anchor;
    for (int64_t i = 0; i < s->count; i++) {
        const competitor *design = &s->designs[i];
        double past = past_mean(s, design, 0);
        /* Three deviations of a normal; for heavy tails, 0.6 of the way to the density's poles. */
        double smooth = hypot(design->scale, past / sqrt(design->dof)) /
                        sqrt(1.0 / 9 + 1 / (0.36 * design->dof));
        /* Stop short of a distant mean, so that rounding cannot carry the sweep past it. */
        double idle = -past - fmax(design->onset, -1e-6 * past);
        if (fmax(smooth, idle) < step) {
            step = fmax(smooth, idle);
            anchor = design->mean;
        }
    }
    s->offset += s->anchor - anchor;
    s->anchor = anchor;
    return step;
}

static ocbac_status find_ends(sweep *s, double step) {
    s->end = 1;
    for (int64_t i = 0; i < s->count; i++) {
        if ((i & POLL_MASK) == POLL_MASK && ocbac_interrupted(s->host)) return OCBAC_INTERRUPTED;
        competitor *design = &s->designs[i];
        double past = past_mean(s, design, step);
        if (past <= -design->onset) design->end = design->start;
        else design->end = fmin(design->start, tail(s->host, design->dof, past / design->scale));
        s->end *= design->end;
    }
    return OCBAC_OK;
}

static void share_in_proportion(const sweep *s, double *probability) {
    /* Each design's fall, times the others' G halfway down. */
    double middle = 0.5 * (s->start + s->end);
    for (int64_t i = 0; i < s->count; i++) {
        const competitor *design = &s->designs[i];
        double own_middle = 0.5 * (design->start + design->end);
        probability[design->position] += (design->start - design->end) * middle / own_middle;
    }
}

/* Fill in one design's hazard at the nodes, and multiply its S into `joint`. */
static void tabulate(const sweep *s, const competitor *design, double step, double *hazard,
                     double *joint) {
    double first = past_mean(s, design, 0) / design->scale, width = step / design->scale;
    double dof = design->dof, mass[NODES], fallen[NODES] = {0}, total = 0;
    for (int n = 0; n < NODES; n++) {
        double z = first + width * s->rule.node[n];
        double exponent = isinf(dof) ? z * z : (dof + 1) * log1p(z * z / dof);
        total += mass[n] = s->rule.weight[n] * exp(-0.5 * exponent);
    }
    for (int m = 0; m < NODES; m++)
        for (int n = 0; n < NODES; n++) fallen[n] += mass[m] * s->rule.part[m][n];
    /* The known fall in S supplies the density's constant. */
    double constant = (design->start - design->end) / total;
    for (int n = 0; n < NODES; n++) {
        double survival = design->start - constant * fallen[n];
        if (survival < 0.5 * design->end) survival = 0.5 * design->end;
        hazard[n] = constant * mass[n] / survival;
        joint[n] *= survival;
    }
}

/* Add the panel's part to each probability, unless the panel proves too wide. */
static bool integrate(sweep *s, double step, double *probability) {
    if (s->end < 1e-20 * s->start) return false;
    if (s->start - s->end <= SLIGHT_FALL * s->start) {
        share_in_proportion(s, probability);
        return true;
    }
    double joint[NODES], total_hazard[NODES] = {0}, fall = 0;
    for (int n = 0; n < NODES; n++) joint[n] = 1;
    int64_t moving = 0;
    for (int64_t i = 0; i < s->count; i++) {
        const competitor *design = &s->designs[i];
        if (design->end < design->start) {
            double *hazard = s->hazard[moving++];
            tabulate(s, design, step, hazard, joint);
            for (int n = 0; n < NODES; n++) total_hazard[n] += hazard[n];
        } else {
            for (int n = 0; n < NODES; n++) joint[n] *= design->start;
        }
    }
    for (int n = 0; n < NODES; n++) fall += total_hazard[n] * joint[n];
    double rounding = 2 * DBL_EPSILON * (double)s->count * s->start;
    if (!(fabs(fall - (s->start - s->end)) <= TOLERANCE + rounding)) return false;

    moving = 0;
    for (int64_t i = 0; i < s->count; i++) {
        const competitor *design = &s->designs[i];
        if (!(design->end < design->start)) continue;
        double part = 0, *hazard = s->hazard[moving++];
        for (int n = 0; n < NODES; n++) part += hazard[n] * joint[n];
        probability[design->position] += part;
    }
    return true;
}

static void advance(sweep *s, double step) {
    for (int64_t i = 0; i < s->count; i++) s->designs[i].start = s->designs[i].end;
    s->start = s->end;
    s->offset += step;
}

/* Start where every design together has only a slight chance of lying further left. */
static ocbac_status begin(sweep *s, double ceiling, double *probability) {
    s->anchor = ceiling;
    for (int64_t i = 0; i < s->count; i++) s->anchor = fmin(s->anchor, s->designs[i].mean);
    double dof = 0, z = 0, onset = 0;
    for (int64_t i = 0; i < s->count; i++) {
        competitor *design = &s->designs[i];
        if (design->dof != dof) {
            dof = design->dof;
            z = beyond(dof, SLIGHT_FALL / (double)s->count);
            onset = beyond(dof, DBL_EPSILON / 4);
        }
        design->onset = onset * design->scale;
        if (isinf(design->onset + (design->mean - s->anchor))) return OCBAC_OVERFLOW;
        s->offset = fmin(s->offset, (design->mean - s->anchor) - z * design->scale);
    }
    OCBAC_TRY(find_ends(s, 0));
    share_in_proportion(s, probability);
    advance(s, 0);
    return OCBAC_OK;
}

/* Sweep until G is spent or the smallest constant, `ceiling`, is reached. */
static ocbac_status run(sweep *s, double ceiling, double *probability) {
    OCBAC_TRY(begin(s, ceiling, probability));
    while (s->start > NEGLIGIBLE) {
        double step = widest_step(s), room = (ceiling - s->anchor) - s->offset;
        if (room <= 0) break;
        step = fmin(step, room);
        for (int halvings = 0;; halvings++, step /= 2) {
            if (halvings == MAX_HALVINGS) return OCBAC_NO_CONVERGENCE;
            OCBAC_TRY(find_ends(s, step));
            if (integrate(s, step, probability)) break;
        }
        advance(s, step);
        if (step == room) break;
    }
    return OCBAC_OK;
}

ocbac_status ocbac_probabilities_smallest(const ocbac_host *host, int64_t k, const double *mean,
                                          const double *scale, const double *dof,
                                          double *probability) {
    double ceiling = INFINITY, at_ceiling = 0;
    for (int64_t i = 0; i < k; i++) {
        if (!isfinite(mean[i]) || !isfinite(scale[i]) || scale[i] < 0) return OCBAC_BAD_ARGUMENT;
        if (scale[i] < SMALLEST_SCALE) ceiling = fmin(ceiling, mean[i]);
        else if (dof && !(dof[i] >= 1)) return OCBAC_BAD_ARGUMENT;
        probability[i] = 0;
    }
    sweep s = {.host = host, .designs = OCBAC_ARRAY(competitor, k), .start = 1};
    s.hazard = calloc((size_t)(k > 0 ? k : 1), sizeof *s.hazard);
    ocbac_status status = s.designs && s.hazard ? OCBAC_OK : OCBAC_NO_MEMORY;
    for (int64_t i = 0; i < k && status == OCBAC_OK; i++) {
        if (scale[i] < SMALLEST_SCALE) at_ceiling += mean[i] == ceiling;
        else
            s.designs[s.count++] = (competitor){.position = i,
                                                .mean = mean[i],
                                                .scale = scale[i],
                                                .dof = dof ? dof[i] : INFINITY,
                                                .start = 1};
    }
    if (s.count > 0) {
        ocbac_legendre_rule(&s.rule);
        status = run(&s, ceiling, probability);
    }
    free(s.designs);
    free(s.hazard);
    OCBAC_TRY(status);

    double left = s.start > NEGLIGIBLE ? s.start : 0, total = 0;
    for (int64_t i = 0; i < k; i++) {
        if (scale[i] < SMALLEST_SCALE && mean[i] == ceiling) probability[i] = left / at_ceiling;
        total += probability[i];
    }
    for (int64_t i = 0; i < k; i++) probability[i] /= total;
    return OCBAC_OK;
}

ocbac_status ocbac_probability_smallest(const ocbac_host *host, int64_t k, const double *mean,
                                        const double *scale, const double *dof, int64_t design,
                                        double *probability) {
    if (design < 0 || design >= k) return OCBAC_BAD_ARGUMENT;
    double *all = OCBAC_ARRAY(double, k);
    if (!all) return OCBAC_NO_MEMORY;
    ocbac_status status = ocbac_probabilities_smallest(host, k, mean, scale, dof, all);
    *probability = all[design];
    free(all);
    return status;
}
