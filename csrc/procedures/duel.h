/* Sample until every comparison that would prove a question's answer is settled.
 *
 * A question turns the estimates into an answer, and then requires comparisons of the form "the
 * upper confidence sequence for mean i - mean j is at most the tolerance". A round adds rows to
 * those that are not settled. Nothing is dropped for good: all is decided afresh from the rows, so
 * a new leader reopens its rivals.
 *
 * Outputs are numbered: the simulated objectives, the known cost if there is one, then the limits.
 * Each is oriented so that smaller is better. */
#ifndef OCBAC_DUEL_H
#define OCBAC_DUEL_H

#include "constraints.h"
#include "difference.h"

/* `direction`, `within` and `share` have a number for each simulated objective. A tolerance of 0 is
 * none, and `share` is 1 where the tolerance is a share of the mean. `cost` is oriented, and empty
 * if there is none. `layout` is an ocbac_layout, and `crn` says that paired rows share their noise.
 * `precision` is empty, or a half width, whether that is a share, and the risk on each side.
 * `declared`, unless empty, is 0 for each told output whose support the rows only suggest. */
#define OCBAC_DUEL_SETTINGS                                                                        \
    OCBAC_LIMIT_SETTINGS, "direction", "within", "share", "cost", "layout", "crn", "precision",    \
        "baseline", "declared"
enum {
    OCBAC_DIRECTION = OCBAC_AFTER_LIMITS,
    OCBAC_WITHIN,
    OCBAC_SHARE,
    OCBAC_COST,
    OCBAC_LAYOUT,
    OCBAC_CRN,
    OCBAC_PRECISION,
    OCBAC_BASELINE,
    OCBAC_DECLARED
};

typedef struct {
    const ocbac_procedure *tally; /* NULL for the known cost */
    double weight;                /* the tally's values times this are oriented, and about 1 */
    double tolerance, share;      /* one is 0, or both; `share` is negative when maximising */
    double level;                 /* of a limit */
    double unit;                  /* in which bounds on different objectives are set side by side */
    double proved;                /* the largest upper bound among the required comparisons */
    ocbac_interval support;
    bool guarded;
    double *estimate;
    ocbac_power_sums *sums;
    ocbac_shape *shape;
} ocbac_duel_output;

typedef struct {
    int64_t first, second; /* `second` is -1 against a limit */
    int64_t output;
    ocbac_difference bound;
    double margin; /* the tolerance less the estimate: the radius that would settle it */
    double upper;
    double cochran_rows[2]; /* that either design lacks */
} ocbac_comparison;

typedef struct ocbac_duel ocbac_duel;

/* A wrong answer needs one of so many particular bounds to have failed. */
typedef struct {
    double pairs;   /* on differences */
    double seconds; /* the designs' outputs that come second in those */
    double limits;  /* on means with limits */
} ocbac_bound_counts;

typedef struct {
    ocbac_bound_counts (*count_bounds)(const ocbac_duel *);
    /* Set the procedure's `answer` and `answer_size`, from eligible designs. */
    void (*choose)(ocbac_duel *);
    /* Call ocbac_require for each comparison. The answer's own limits are seen to. */
    void (*compare)(ocbac_duel *);
} ocbac_question;

/* The running sums of a pair's differences. */
typedef struct {
    int64_t first;
    ocbac_power_sums sums;
    ocbac_shape shape;
} ocbac_pair;

typedef enum { OCBAC_SAMPLING, OCBAC_FORECASTING, OCBAC_MEASURING } ocbac_pass;

struct ocbac_duel {
    ocbac_procedure *procedure;
    const ocbac_question *question;
    int64_t k, objectives, outputs, baseline;
    ocbac_duel_output *output;
    bool *eligible; /* the design's estimates meet every limit */
    bool *excluded; /* it is shown not to be clearly feasible, and is not eligible */
    int8_t *feasible;

    bool has_tolerance;
    double working_tolerance; /* without one: in each objective's unit */
    double constant_rows;
    ocbac_risks risks, two_sided; /* the second has half the risk */

    ocbac_pair **pairs; /* a row of k for each place, made on first use */
    int64_t places;
    ocbac_pass pass;
    /* NULL, or k by k: the pairs that a question has found so far apart that it need not look at
     * them each round. It looks at all again when `thorough`, which any verdict must be. */
    bool *apart, thorough;
    int64_t *wanted; /* each design's count after the next round */
    int64_t open;    /* comparisons that are not settled */
    ocbac_status status;
};

static inline double ocbac_count(const ocbac_duel *duel, int64_t design) {
    return duel->procedure->count[design];
}

/* Every simulated objective's tolerance is a number, and so owes nothing to the data. */
static inline bool ocbac_has_fixed_tolerances(const ocbac_duel *duel) {
    const ocbac_setting *share = duel->procedure->setting + OCBAC_SHARE;
    for (int64_t c = 0; c < share->count; c++) {
        if (share->values[c] > 0) return false;
    }
    return duel->has_tolerance;
}

static inline bool ocbac_settled(const ocbac_comparison *c) {
    return ocbac_radius(&c->bound) <= c->margin;
}

/* What the questions call: duel_comparisons.c. Sums are kept between rounds at (`place`, output,
 * j), so a question gives each design in its answer a place of its own, below k. */

/* The tolerance of an objective, between designs i and j. */
double ocbac_tolerance(const ocbac_duel *duel, int64_t output, int64_t i, int64_t j);

/* "Design i is at most the tolerance worse than j". */
ocbac_comparison ocbac_compare(ocbac_duel *duel, int64_t place, int64_t output, int64_t i,
                               int64_t j);

/* "Design i is no worse than j", on the first objective, as one side of a two-sided interval. The
 * guards allow for `tolerance`. */
ocbac_comparison ocbac_compare_strictly(ocbac_duel *duel, int64_t i, int64_t j, double tolerance);

/* The differences behind that comparison, or NULL if the rows are not paired. */
const ocbac_shape *ocbac_shared_shape(ocbac_duel *duel, int64_t i, int64_t j);

/* "Design i is within the tolerance of this limit" if `side` is 1, or if it is -1, "i is not
 * inside the limit by the tolerance". */
ocbac_comparison ocbac_compare_with_limit(ocbac_duel *duel, int64_t output, int64_t i, double side);

/* For choosing among comparisons that would serve alike: the smallest is the best. */
double ocbac_effort(ocbac_duel *duel, const ocbac_comparison *c);

/* The comparison that would exclude a design which is not eligible. */
ocbac_comparison ocbac_exclusion(ocbac_duel *duel, int64_t j);

/* Ask for a design's count to go from n toward a forecast. */
void ocbac_grow(ocbac_duel *duel, int64_t design, double n, double forecast);

/* Ask for rows unless it is settled. */
void ocbac_pursue(ocbac_duel *duel, const ocbac_comparison *c);

/* Require n comparisons that all answer the rival j, unless it is cheaper to exclude j. */
void ocbac_require(ocbac_duel *duel, const ocbac_comparison *c, int64_t n, int64_t j);

/* On the first objective, require design i to be within the tolerance of every design that is
 * neither excluded nor `marked`. */
void ocbac_require_against_all(ocbac_duel *duel, int64_t place, int64_t i, const bool *marked);

/* For an answer that leaves no design to compare them with. */
void ocbac_exclude_the_ineligible(ocbac_duel *duel);

/* The eligible design with the best estimate of the first objective that is not `marked`, or -1. */
int64_t ocbac_best_eligible(const ocbac_duel *duel, const bool *marked);

/* Bring the shapes and estimates up to date: duel_estimates.c. */
void ocbac_estimate_outputs(ocbac_duel *duel);

/* Run the answer on until it is known to the precision asked: duel_precision.c. */
void ocbac_pursue_precision(ocbac_duel *duel);

/* The state machine: duel.c. */
ocbac_status ocbac_duel_create(ocbac_procedure *procedure, const ocbac_question *question);
void ocbac_duel_destroy(void *state);
ocbac_status ocbac_duel_decide(ocbac_procedure *procedure);
ocbac_status ocbac_duel_outstanding(ocbac_procedure *procedure, int64_t *needed);
ocbac_status ocbac_duel_figure(ocbac_procedure *procedure, double risk, double *figure);
ocbac_status ocbac_duel_proved(ocbac_procedure *procedure, double *tolerances);

#define OCBAC_DUEL_METHOD(NAME, CREATE)                                                            \
    {                                                                                              \
        .name = NAME, .settings = {OCBAC_DUEL_SETTINGS}, .create = CREATE,                         \
        .destroy = ocbac_duel_destroy, .decide = ocbac_duel_decide,                                \
        .outstanding = ocbac_duel_outstanding, .proved = ocbac_duel_proved,                        \
        .figure = ocbac_duel_figure, .keeps_rows = true, .uses_support = true,                     \
        .checks_own_input = true                                                                   \
    }

#endif
