/* A selection procedure as a state machine.
 *
 *     create
 *     while ending == OCBAC_PENDING:
 *         for each request: tell the design's next `observations * batch` outputs
 *         advance
 *
 * It knows no labels, files, generators or workers. Inside, outputs are multiplied by `scale`,
 * so every method minimises numbers of moderate size.
 *
 * A replication may have several outputs. The procedure itself tallies the first, and keeps for
 * each of the others a procedure that does nothing else. */
#ifndef OCBAC_PROCEDURE_H
#define OCBAC_PROCEDURE_H

#include "bounds.h"
#include "core.h"
#include "paired.h"
#include "rows.h"

enum { OCBAC_MOST_SETTINGS = 12 };

/* One of a method's own settings: a number, or several. Its file says which. */
typedef struct {
    const char *name;
    const double *values;
    int64_t count;
} ocbac_setting;

/* What every method is given. Sizes count observations, each the mean of `batch` raw outputs. */
typedef struct {
    int64_t k, n0, step, batch;
    int64_t width;                 /* outputs a replication */
    const ocbac_interval *support; /* one for each of them, or NULL; read by `create` alone */
    int64_t cap;                   /* the most observations in all */
    bool cap_is_budget;            /* the user set it */
    bool maximize;
    double pstar; /* an allocation rule stops here; 0 for never */
    double delta;
    int64_t picks;   /* how many designs to select; for KN, the most survivors */
    int64_t exempt;  /* the designs ranked below this need not be told from the leader */
    double fraction; /* of WithinFraction; 0 without that goal */
    const ocbac_setting *settings; /* they must outlive the procedure */
    int64_t setting_count;
} ocbac_config;

typedef struct {
    int64_t design, observations;
} ocbac_request;

/* Sums of deviations from the first observation, which keeps a constant exactly constant. */
typedef struct {
    double anchor, sum, squares, latest;
    double batch_anchor, batch_sum;
    int64_t batch_filled;
} ocbac_tally;

/* The first raw output that lay outside its support. */
typedef struct {
    int64_t design, replication, output; /* `design` is -1 while there is none */
    double value;
} ocbac_violation;

typedef struct ocbac_procedure ocbac_procedure;

typedef struct {
    const char *name;
    /* The settings that it must be given. The procedure's `setting` has them in this order. */
    const char *settings[OCBAC_MOST_SETTINGS];
    /* Optional. Make `state`, which serves every run of the procedure, and free it. */
    ocbac_status (*create)(ocbac_procedure *);
    void (*destroy)(void *state);
    /* Optional. Request a first stage of n0 from some designs, rather than from all. The others
     * begin with a request of n0 too, whenever that comes. */
    void (*open)(ocbac_procedure *);
    /* After each round: make the next requests, or set `ending`. */
    ocbac_status (*decide)(ocbac_procedure *);
    /* Optional. The observations that each design may still need, if more than its request. */
    ocbac_status (*outstanding)(ocbac_procedure *, int64_t *needed);
    /* Optional. Write each survivor's wealth: the test supermartingale against its being best. */
    void (*wealth)(const ocbac_procedure *, double *wealth);
    /* Optional. Write, for each objective, the tolerance that the answer is proved to. */
    ocbac_status (*proved)(ocbac_procedure *, double *tolerances);
    bool checks_own_input; /* a setting may be empty, and statistics may stand in for its rows */
    bool needs_outputs;    /* summary statistics cannot stand in for its first stage */
    bool keeps_rows;       /* it reads every observation again, from `rows` */
    bool uses_support;     /* it asks ocbac_support */

    /* Allocation rules only; their `decide` is ocbac_decide_allocation. */
    /* Request exactly `amount` observations, each design at most once. */
    void (*allocate)(ocbac_procedure *, int64_t amount);
    bool myopic; /* a large amount must be planned as many small rounds */
    /* Optional. Either replaces the product bound on the posterior PCS. `figure` is for a costly
     * one: it may give 0 as soon as it is known to fall short of 1 - risk. */
    double (*log_figure)(ocbac_procedure *);
    ocbac_status (*figure)(ocbac_procedure *, double risk, double *figure);
} ocbac_method;

struct ocbac_procedure {
    ocbac_config config;
    const ocbac_host *host;
    const ocbac_method *method;
    ocbac_setting setting[OCBAC_MOST_SETTINGS];
    void *state;

    ocbac_ending ending;
    ocbac_request *requests;
    int64_t request_count;
    int64_t total, stages; /* observations told, rounds completed */

    double scale, delta; /* delta in the inner units */
    double *first_stage; /* k rows of n0, not scaled */
    bool overflowed;
    ocbac_interval declared; /* the support, not scaled */
    /* There is a support, which raw outputs are checked against: the declared one, or (0, 1) for
     * as long as every output is 0 or 1. */
    bool bounded_so_far;
    ocbac_violation violation;
    ocbac_procedure **others; /* width - 1 of them */
    ocbac_tally *tally;
    ocbac_rows *rows; /* scaled; NULL unless the method keeps them */
    /* These and the arrays below are padded to whole lanes with designs of infinite mean. */
    double *mean, *variance, *count;

    bool *alive;
    int64_t survivors;
    int64_t choice; /* set by a method that does not pick the smallest mean; else -1 */
    int64_t *answer, answer_size; /* in order; in the state of a method that lists its picks */
    int8_t *feasible; /* 1, 0, or -1 for undecided; in the state of a method that has limits */

    /* The leader against its rivals, as ocbac_rank left it. */
    ocbac_contest contest;
    double *gap, *goal_variance;
    double nearest; /* the smallest gap */

    /* Scratch of k entries each, not kept between calls. */
    double *share, *work, *spare;
    int64_t *members;
    bool *marked;
};

ocbac_status ocbac_procedure_create(const char *method, const ocbac_config *config,
                                    const ocbac_host *host, ocbac_procedure **created);
void ocbac_procedure_destroy(ocbac_procedure *procedure);

/* Forget all outputs and request the first stage. */
void ocbac_procedure_reset(ocbac_procedure *procedure);

/* A design's next n replications, as rows of `width` finite numbers, and no more than were
 * requested. */
void ocbac_procedure_tell(ocbac_procedure *procedure, int64_t design, const double *outputs,
                          int64_t n);

/* Close a round whose requests have all been told. */
ocbac_status ocbac_procedure_advance(ocbac_procedure *procedure);

/* Take summary statistics, k for each output in turn, in place of the first stage. Nothing may be
 * told afterwards. A method that keeps rows needs the `observations` too, in the same order; for
 * the others they may be NULL. */
ocbac_status ocbac_procedure_load(ocbac_procedure *procedure, const double *mean, const double *sd,
                                  const int64_t *count, const ocbac_paired *observations);

/* The observations that the procedure asks for before it can end. */
ocbac_status ocbac_procedure_needed(ocbac_procedure *procedure, int64_t *needed);

/* See the method's `proved`. */
ocbac_status ocbac_procedure_proved(ocbac_procedure *procedure, double *tolerances);

/* The wealth of the bet against each design, or NaN where there is none. */
void ocbac_procedure_wealth(const ocbac_procedure *procedure, double *wealth);

/* The design that would be picked now, and all that would be selected. If none is feasible, the
 * first is the one that came closest and the second is empty. A place is 0 for a design that is
 * not selected, and otherwise 1, or its position from 1 in an `answer`. */
int64_t ocbac_procedure_leader(const ocbac_procedure *procedure);
void ocbac_procedure_selection(ocbac_procedure *procedure, int32_t *places);

static inline ocbac_procedure *ocbac_output(ocbac_procedure *procedure, int64_t output) {
    return output == 0 ? procedure : procedure->others[output - 1];
}

/* Where the outputs so far are taken to lie, in the inner units. */
static inline ocbac_interval ocbac_support(const ocbac_procedure *p) {
    if (!p->bounded_so_far) return (ocbac_interval){-INFINITY, INFINITY};
    ocbac_interval raw = ocbac_bounded(p->declared) ? p->declared : (ocbac_interval){0, 1};
    double one = raw.low * p->scale, other = raw.high * p->scale;
    return p->scale > 0 ? (ocbac_interval){one, other} : (ocbac_interval){other, one};
}

/* Its width, which is infinite if there is none. */
static inline double ocbac_range(const ocbac_procedure *p) {
    return ocbac_support(p).high - ocbac_support(p).low;
}

/* No design has varied and there is no support, so nothing says how far an output might move. */
bool ocbac_all_constant(const ocbac_procedure *procedure);

static inline double ocbac_setting_value(const ocbac_procedure *procedure, int place) {
    return procedure->setting[place].values[0];
}

static inline void ocbac_request_rows(ocbac_procedure *procedure, int64_t design,
                                      int64_t observations) {
    if (observations > 0) {
        procedure->requests[procedure->request_count++] = (ocbac_request){design, observations};
    }
}

/* End the run, keeping the requests, if they do not fit. Part of a stage would prove nothing. */
void ocbac_stop_if_over_cap(ocbac_procedure *procedure);

/* Ends with NULL. */
extern const ocbac_method *const OCBAC_METHODS[];

/* NULL for an unknown name. */
const ocbac_method *ocbac_find_method(const char *name);

/* Mark the m designs with the smallest means. */
void ocbac_mark_top(ocbac_procedure *procedure, int64_t m, bool *marked);

#endif
