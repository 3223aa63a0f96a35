/* The three-station flow line. With exponential service times s, job n leaves the stations at
 *
 *     D1(n) = max(D1(n-1) + s1, D2(n - b2))
 *     D2(n) = max(max(D2(n-1), D1(n)) + s2, D3(n - b3))
 *     D3(n) = max(D3(n-1), D2(n)) + s3,
 *
 * and the output is the rate at which the last MEASURED jobs leave.
 *
 * Nearly all the work is drawing the times. A replication has a generator for each of the DRAWS
 * times that GROUP jobs need, so the generators of any number of replications fill whole vectors.
 * The recursion then takes a lane for each replication. No lane reads another's result, so the
 * bits depend neither on the CPU nor on which replications are made together. */
#include <string.h>

#include "lanes.h"
#include "problem.h"

enum { WARM_UP = 2000, MEASURED = 50, STATIONS = 3, GROUP = 10, DRAWS = GROUP * STATIONS };
enum { WIDTH = OCBAC_BLOCK, LARGEST_SIZE = 160 };

/* Time is in whole ticks, whose sums and maxima are exact and take one cycle. A job's three mean
 * times add up to this many. So a clock overflows only if all 6,150 times together come to twice
 * their mean, which has a chance below 1e-270. */
#define TICKS_A_JOB 0x1p20

typedef struct {
    int rates[STATIONS], b2, b3;
} layout;

/* Entry d * n + j is for draw d of replication j, of n. */
typedef struct {
    _Alignas(64) uint32_t state[4][DRAWS * WIDTH];
    float scale[DRAWS * WIDTH]; /* from log2 of a uniform to ticks */
    uint32_t ticks[DRAWS * WIDTH];
} services;

/* Designs are numbered in the order of their tuples (r1, r2, r3, b2, b3). */
static layout layout_of(int size, int64_t design) {
    int b2 = 1 + (int)(design % (size - 1)), r1 = 1, r2 = 1 + (int)(design / (size - 1));
    for (; r1 + r2 >= size; r1++) r2 -= size - 1 - r1;
    return (layout){{r1, r2, size - r1 - r2}, b2, size - b2};
}

/* log2(x / 2^31), to 4e-6. With x = 2^e (1 + f) and 1 + f between sqrt(1/2) and sqrt(2), the
 * polynomial is the minimax fit to log2(1 + f) that is 0 at 0. */
static inline float log2_of_fraction(float x) {
    const uint32_t root_half = 0x3f3504f3, one = 0x3f800000, mantissa = 0x7fffff;
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += one - root_half;
    float f, e = (float)((int32_t)(bits >> 23) - (127 + 31));
    bits = (bits & mantissa) + root_half;
    memcpy(&f, &bits, sizeof f);
    f -= 1;
    float higher = -0.36749001f + f * (0.32215493f + f * -0.20659174f);
    return e + f * (1.44271348f + f * (-0.72113186f + f * (0.47934801f + f * higher)));
}

/* Each generator is xoshiro128+ (Blackman and Vigna), and each time is by inversion, so that
 * common random numbers keep designs in step. */
static inline void draw(services *s, int count) {
    for (int i = 0; i < count; i++) {
        uint32_t a = s->state[0][i], b = s->state[1][i], c = s->state[2][i], d = s->state[3][i];
        float odd = (float)(int32_t)((a + d) >> 1 | 1);
        s->ticks[i] = (uint32_t)(int32_t)(s->scale[i] * log2_of_fraction(odd));
        c ^= a;
        d ^= b;
        s->state[0][i] = a ^ d;
        s->state[1][i] = b ^ c;
        s->state[2][i] = c ^ b << 9;
        s->state[3][i] = d << 11 | d >> 21;
    }
}

static inline uint32_t later(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

/* The ticks in which the measured jobs leave. Lanes from n on hold nothing of use. */
OCBAC_WIDELY_VECTORIZED static void run(services *s, int n, int b2, int b3, uint32_t *elapsed) {
    /* Two rings: when the latest b2 jobs left station 2, and the latest b3 left station 3. */
    _Alignas(64) uint32_t left[LARGEST_SIZE][WIDTH];
    _Alignas(64) uint32_t d1[WIDTH] = {0}, d2[WIDTH] = {0}, d3[WIDTH] = {0};
    memset(left, 0, (size_t)(b2 + b3) * sizeof *left);
    for (int done = 0, at2 = 0, at3 = 0; done < WARM_UP + MEASURED; done += GROUP) {
        if (done == WARM_UP) memcpy(elapsed, d3, sizeof d3);
        draw(s, (DRAWS * n + WIDTH - 1) / WIDTH * WIDTH);
        for (int job = 0; job < GROUP; job++) {
            /* A pointer each: under Python's -fwrapv an index n + j may wrap, which stops the
             * vectors. */
            const uint32_t *s1 = s->ticks + STATIONS * job * n, *s2 = s1 + n, *s3 = s2 + n;
            uint32_t *left2 = left[at2], *left3 = left[b2 + at3];
            OCBAC_INDEPENDENT for (int j = 0; j < WIDTH; j++) {
                d1[j] = later(d1[j] + s1[j], left2[j]);
                left2[j] = d2[j] = later(later(d2[j], d1[j]) + s2[j], left3[j]);
                left3[j] = d3[j] = later(d3[j], d2[j]) + s3[j];
            }
            at2 = at2 + 1 < b2 ? at2 + 1 : 0;
            at3 = at3 + 1 < b3 ? at3 + 1 : 0;
        }
    }
    for (int j = 0; j < WIDTH; j++) elapsed[j] = d3[j] - elapsed[j];
}

/* The one parameter, which all designs share, is the size. */
void ocbac_flow_line(const ocbac_problem *problem, int64_t design, int64_t first, int n,
                     ocbac_stream *stream, double *outputs) {
    layout line = layout_of((int)problem->parameters[0], design);
    const int *rates = line.rates;
    double ticks_a_unit = TICKS_A_JOB / (1.0 / rates[0] + 1.0 / rates[1] + 1.0 / rates[2]);
    float scales[STATIONS];
    for (int i = 0; i < STATIONS; i++) {
        scales[i] = (float)(-0.69314718055994531 * ticks_a_unit / rates[i]);
    }
    services s = {0};
    for (int j = 0; j < n; j++) {
        ocbac_stream_seek(stream, stream->crn ? OCBAC_COMMON : design, first + j);
        for (int d = 0; d < DRAWS; d++) {
            s.scale[d * n + j] = scales[d % STATIONS];
            for (int half = 0; half < 4; half += 2) {
                uint64_t word = ocbac_stream_word(stream);
                s.state[half][d * n + j] = (uint32_t)word;
                s.state[half + 1][d * n + j] = (uint32_t)(word >> 32);
            }
        }
    }
    uint32_t elapsed[WIDTH];
    run(&s, n, line.b2, line.b3, elapsed);
    for (int j = 0; j < n; j++) outputs[j] = (double)MEASURED * ticks_a_unit / elapsed[j];
}
