/* Compiled test problems, and the loop that runs a procedure on one. */
#ifndef OCBAC_PROBLEM_H
#define OCBAC_PROBLEM_H

#include <numpy/random/bitgen.h>

#include "procedures/procedure.h"
#include "streams.h"

/* From NumPy's libnpyrandom, whose own header needs Python's. */
double random_standard_normal(bitgen_t *generator);
double random_standard_exponential(bitgen_t *generator);

/* One replication's random numbers, as a NumPy bit generator. */
typedef struct {
    bitgen_t generator;
    uint64_t state;
    uint64_t study_key;
    bool crn;
    int64_t output; /* which of the problem's outputs is being made */
} ocbac_stream;

void ocbac_stream_init(ocbac_stream *stream, uint64_t seed_key, int64_t study, bool crn);

static inline bitgen_t *ocbac_stream_seek(ocbac_stream *stream, int64_t design,
                                          int64_t replication) {
    stream->state = ocbac_child_key(ocbac_child_key(stream->study_key, design), replication);
    return &stream->generator;
}

static inline uint64_t ocbac_stream_word(ocbac_stream *stream) {
    return ocbac_mix(stream->state += OCBAC_GOLDEN_GAMMA);
}

/* On [0, 1). */
static inline double ocbac_stream_uniform(ocbac_stream *stream) {
    return (double)(int64_t)(ocbac_stream_word(stream) >> 11) * 0x1p-53;
}

enum { OCBAC_BLOCK = 16, OCBAC_LAYERS = 256 };

/* For each layer of NumPy's ziggurat: one step along it, and how far the next layer up covers it.
 * Left as zeros, it gives the same draws more slowly. */
typedef struct {
    double unit[OCBAC_LAYERS], covered[OCBAC_LAYERS];
} ocbac_ziggurat;

void ocbac_measure_ziggurat(ocbac_ziggurat *ziggurat);

/* OCBAC_BLOCK standard normals. */
void ocbac_stream_normals(ocbac_stream *stream, const ocbac_ziggurat *ziggurat, double *z);

typedef struct ocbac_problem ocbac_problem;

/* A model has one of the three functions. One that is cheaper than seeking a stream makes
 * replications OCBAC_BLOCK * block and onward together. One that runs them side by side makes just
 * the n asked for, at most OCBAC_BLOCK. */
typedef struct {
    const char *name;
    double (*replicate)(const ocbac_problem *, int64_t design, int64_t replication, ocbac_stream *);
    void (*fill_block)(const ocbac_problem *, int64_t design, int64_t block, ocbac_stream *,
                       double *outputs);
    void (*side_by_side)(const ocbac_problem *, int64_t design, int64_t first, int n,
                         ocbac_stream *, double *outputs);
} ocbac_model;

struct ocbac_problem {
    const ocbac_model *model;
    int64_t outputs; /* of a replication */
    /* With j = design * outputs + output, the parameters run from starts[j] to starts[j + 1]. */
    const double *parameters;
    const int64_t *starts;
    double coupling; /* how much the designs share; each model says what it means */
    ocbac_ziggurat ziggurat;
};

double ocbac_network(const ocbac_problem *, int64_t design, int64_t replication, ocbac_stream *);
void ocbac_flow_line(const ocbac_problem *, int64_t design, int64_t first, int n, ocbac_stream *,
                     double *outputs);

/* NULL for an unknown name. */
const ocbac_model *ocbac_find_model(const char *name);

/* Replications first .. first + n - 1 of one design, each a row of all its outputs. */
void ocbac_simulate(const ocbac_problem *problem, ocbac_stream *stream, int64_t design,
                    int64_t first, int64_t n, double *outputs);

/* Run studies first .. first + n - 1 to their ends. `counts` (raw outputs) and `places` get a
 * row of k for each, `stages` and `endings` one entry. `told` says which of the problem's outputs
 * the procedure takes, `width` of them. */
ocbac_status ocbac_run_studies(ocbac_procedure *procedure, const ocbac_problem *problem,
                               const int64_t *told, uint64_t seed_key, bool crn, int64_t first,
                               int64_t n, int64_t *counts, int32_t *places, int64_t *stages,
                               int64_t *endings);

#endif
