#include <string.h>

#include "problem.h"
#include "procedures/tally.h"

/* Ctrl-C is looked at before each block, and with this many designs before each round. */
enum { MANY_DESIGNS = 256 };

static uint64_t next_uint64(void *state) {
    return ocbac_stream_word(state);
}

static uint32_t next_uint32(void *state) {
    return (uint32_t)(next_uint64(state) >> 32);
}

static double next_double(void *state) {
    return ocbac_stream_uniform(state);
}

void ocbac_stream_init(ocbac_stream *stream, uint64_t seed_key, int64_t study, bool crn) {
    stream->generator = (bitgen_t){stream, next_uint64, next_uint32, next_double, next_uint64};
    stream->study_key = ocbac_child_key(seed_key, study);
    stream->crn = crn;
    stream->output = 0;
}

/* Where a replication lies in its design's block, and how many of n follow it there. */
static inline int64_t place_in_block(int64_t replication) {
    return replication & (OCBAC_BLOCK - 1);
}

static inline int64_t within_block(int64_t replication, int64_t n) {
    int64_t room = OCBAC_BLOCK - place_in_block(replication);
    return n < room ? n : room;
}

/* Those n outputs. `held` says that `block` still has the replication before `first`. */
static inline const double *next_outputs(const ocbac_problem *problem, ocbac_stream *stream,
                                         int64_t design, int64_t first, int64_t n, bool held,
                                         double *block) {
    const ocbac_model *model = problem->model;
    if (model->side_by_side) {
        model->side_by_side(problem, design, first, (int)n, stream, block);
        return block;
    }
    if (model->replicate) {
        for (int64_t j = 0; j < n; j++)
            block[j] = model->replicate(problem, design, first + j, stream);
        return block;
    }
    if (!held || place_in_block(first) == 0) {
        model->fill_block(problem, design, first / OCBAC_BLOCK, stream, block);
    }
    return block + place_in_block(first);
}

void ocbac_simulate(const ocbac_problem *problem, ocbac_stream *stream, int64_t design,
                    int64_t first, int64_t n, double *outputs) {
    double block[OCBAC_BLOCK];
    for (int64_t done = 0, some; done < n; done += some) {
        some = within_block(first + done, n - done);
        for (stream->output = 0; stream->output < problem->outputs; stream->output++) {
            const double *made =
                next_outputs(problem, stream, design, first + done, some, false, block);
            double *column = outputs + done * problem->outputs + stream->output;
            for (int64_t j = 0; j < some; j++) column[j * problem->outputs] = made[j];
        }
    }
}

typedef struct {
    const ocbac_problem *problem;
    const int64_t *told;
    ocbac_stream stream;
    double *blocks; /* for each design, one for each output told */
    double *rows;   /* a block's worth */
} source;

static const double *next_rows(source *s, int64_t width, int64_t design, int64_t first, int64_t n) {
    for (int64_t c = 0; c < width; c++) {
        s->stream.output = s->told[c];
        double *block = s->blocks + (design * width + c) * OCBAC_BLOCK;
        const double *made = next_outputs(s->problem, &s->stream, design, first, n, true, block);
        if (width == 1) return made;
        for (int64_t j = 0; j < n; j++) s->rows[j * width + c] = made[j];
    }
    return s->rows;
}

static ocbac_status meet_request(ocbac_procedure *p, source *s, ocbac_request request,
                                 int64_t *count) {
    for (int64_t left = request.observations * p->config.batch, n; left > 0; left -= n) {
        if (place_in_block(*count) == 0 && ocbac_interrupted(p->host)) return OCBAC_INTERRUPTED;
        n = within_block(*count, left);
        const double *rows = next_rows(s, p->config.width, request.design, *count, n);
        ocbac_procedure_tell(p, request.design, rows, n);
        *count += n;
    }
    return OCBAC_OK;
}

static ocbac_status run_study(ocbac_procedure *p, source *s, int64_t *counts) {
    ocbac_procedure_reset(p);
    memset(counts, 0, (size_t)p->config.k * sizeof *counts);
    while (p->ending == OCBAC_PENDING) {
        if (p->config.k > MANY_DESIGNS && ocbac_interrupted(p->host)) return OCBAC_INTERRUPTED;
        bool direct = s->problem->model->fill_block && ocbac_accumulates_directly(p);
        const ocbac_request *request = p->requests, *end = request + p->request_count;
        for (; request < end; request++) {
            int64_t design = request->design, n = request->observations;
            int64_t place = place_in_block(counts[design]);
            /* Most requests can be met from what the block already holds. */
            if (direct && place > 0 && place + n <= OCBAC_BLOCK) {
                ocbac_accumulate(p, design, s->blocks + design * OCBAC_BLOCK + place, n);
                counts[design] += n;
            } else {
                OCBAC_TRY(meet_request(p, s, *request, counts + design));
            }
        }
        OCBAC_TRY(ocbac_procedure_advance(p));
    }
    return OCBAC_OK;
}

ocbac_status ocbac_run_studies(ocbac_procedure *p, const ocbac_problem *problem,
                               const int64_t *told, uint64_t seed_key, bool crn, int64_t first,
                               int64_t n, int64_t *counts, int32_t *places, int64_t *stages,
                               int64_t *endings) {
    int64_t each = OCBAC_BLOCK * p->config.width;
    double *blocks = OCBAC_ARRAY(double, (p->config.k + 1) * each);
    ocbac_status status = blocks ? OCBAC_OK : OCBAC_NO_MEMORY;
    for (int64_t study = 0; study < n && status == OCBAC_OK; study++) {
        source s = {problem, told, .blocks = blocks + each, .rows = blocks};
        ocbac_stream_init(&s.stream, seed_key, first + study, crn);
        status = run_study(p, &s, counts + study * p->config.k);
        ocbac_procedure_selection(p, places + study * p->config.k);
        stages[study] = p->stages;
        endings[study] = p->ending;
    }
    free(blocks);
    return status;
}
