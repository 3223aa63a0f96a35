/* The small compiled problems. */
#include <math.h>
#include <string.h>

#include "problem.h"

static const int64_t *start_of(const ocbac_problem *problem, int64_t design,
                               const ocbac_stream *stream) {
    return problem->starts + design * problem->outputs + stream->output;
}

static const double *parameters_of(const ocbac_problem *problem, int64_t design,
                                   const ocbac_stream *stream) {
    return problem->parameters + *start_of(problem, design, stream);
}

static double between(ocbac_stream *stream, double low, double high) {
    return low + (high - low) * ocbac_stream_uniform(stream);
}

/* Parameters: mean, sd. The coupling is the correlation of any two designs. Outputs are
 * independent: each takes its blocks from a range that no replication number reaches. */
static void normal(const ocbac_problem *problem, int64_t design, int64_t block,
                   ocbac_stream *stream, double *z) {
    const double *parameter = parameters_of(problem, design, stream);
    double mean = parameter[0], sd = parameter[1], rho = problem->coupling;
    block += stream->output << 48;
    ocbac_stream_seek(stream, design, block);
    ocbac_stream_normals(stream, &problem->ziggurat, z);
    if (rho > 0) {
        double common[OCBAC_BLOCK];
        ocbac_stream_seek(stream, OCBAC_COMMON, block);
        ocbac_stream_normals(stream, &problem->ziggurat, common);
        for (int j = 0; j < OCBAC_BLOCK; j++) z[j] = sqrt(1 - rho) * z[j] + sqrt(rho) * common[j];
    }
    for (int j = 0; j < OCBAC_BLOCK; j++) z[j] = mean + sd * z[j];
}

/* Parameters: low, high. */
static double uniform(const ocbac_problem *problem, int64_t design, int64_t replication,
                      ocbac_stream *stream) {
    const double *parameter = parameters_of(problem, design, stream);
    ocbac_stream_seek(stream, design, replication);
    return between(stream, parameter[0], parameter[1]);
}

/* Parameters: the values to draw from. With a coupling of 1 the rows are paired, and common
 * random numbers draw the same row for every design. A design's outputs come from one row. */
static double resample(const ocbac_problem *problem, int64_t design, int64_t replication,
                       ocbac_stream *stream) {
    bool same_row = stream->crn && problem->coupling > 0;
    ocbac_stream_seek(stream, same_row ? OCBAC_COMMON : design, replication);
    const int64_t *start = start_of(problem, design, stream);
    double rows = (double)(start[1] - start[0]);
    return parameters_of(problem, design, stream)[(int64_t)(rows * ocbac_stream_uniform(stream))];
}

/* The single-server queue of Chen, Chen and Dai (1996): the mean time in system of those who
 * leave by time 10. The parameter is the longest service time. */
static double queue(const ocbac_problem *problem, int64_t design, int64_t replication,
                    ocbac_stream *stream) {
    const double horizon = 10, longest_service = *parameters_of(problem, design, stream);
    ocbac_stream_seek(stream, stream->crn ? OCBAC_COMMON : design, replication);
    double arrival = 0, departure = 0, total_time = 0;
    for (int served = 0;; served++) {
        double start = arrival > departure ? arrival : departure;
        departure = start + between(stream, 0.1, longest_service);
        if (departure > horizon) return total_time / served;
        total_time += departure - arrival;
        arrival += between(stream, 0.1, 1.9);
    }
}

static const ocbac_model MODELS[] = {
    {.name = "normal", .fill_block = normal},
    {.name = "uniform", .replicate = uniform},
    {.name = "resample", .replicate = resample},
    {.name = "queue", .replicate = queue},
    {.name = "network", .replicate = ocbac_network},
    {.name = "flow_line", .side_by_side = ocbac_flow_line},
};

const ocbac_model *ocbac_find_model(const char *name) {
    for (size_t i = 0; i < sizeof MODELS / sizeof *MODELS; i++) {
        if (strcmp(MODELS[i].name, name) == 0) return &MODELS[i];
    }
    return NULL;
}
