#include "harness.h"

#include <inttypes.h>
#include <math.h>

#include "streams.h"

/* Calls left until one fails. At 0, none does. */
static int64_t allocations_left, looks_left;
static uint64_t decisions, numbers, sequence;

static bool fails(int64_t *left) {
    return *left > 0 && --*left == 0;
}

/* The linker's --wrap sends the core's allocations here. */
void *__real_calloc(size_t count, size_t size), *__real_malloc(size_t size);
void *__real_realloc(void *block, size_t size);

void *__wrap_calloc(size_t count, size_t size) {
    return fails(&allocations_left) ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *block, size_t size) {
    return fails(&allocations_left) ? NULL : __real_realloc(block, size);
}

void *__wrap_malloc(size_t size) {
    return fails(&allocations_left) ? NULL : __real_malloc(size);
}

static int interrupted(void *context) {
    (void)context;
    return fails(&looks_left);
}

/* I_x(a, b) by its hypergeometric series, which converges fast for x up to 1/2. */
static double incomplete_beta(double a, double b, double x) {
    double term = 1, sum = 1;
    for (int n = 0; term > 1e-17 * sum; n++) sum += term *= x * (a + b + n) / (a + 1 + n);
    return sum / a * exp(a * log(x) + b * log1p(-x) + lgamma(a + b) - lgamma(a) - lgamma(b));
}

/* In place of SciPy's. */
static double student_cdf(double dof, double t, int unused) {
    (void)unused;
    double x = dof / (dof + t * t), both_tails;
    if (x < 0.5 || t * t > 25) {
        both_tails = incomplete_beta(dof / 2, 0.5, x);
    } else {
        both_tails = 1 - incomplete_beta(0.5, dof / 2, t * t / (dof + t * t));
    }
    return t < 0 ? both_tails / 2 : 1 - both_tails / 2;
}

const ocbac_host HOST = {student_cdf, interrupted, NULL};

int64_t pick(int64_t n) {
    return (int64_t)(ocbac_mix(sequence += OCBAC_GOLDEN_GAMMA) % (uint64_t)n);
}

static void digest(uint64_t *sum, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) *sum = ocbac_mix(*sum + bytes[i] + 1);
}

void record(const void *bytes, size_t size) {
    digest(&numbers, bytes, size);
}

void record_decisions(const void *bytes, size_t size) {
    digest(&decisions, bytes, size);
}

static void fail_in_turn(ocbac_status (*work)(const void *), const void *argument, int64_t *left,
                         int64_t most, ocbac_status expected) {
    for (int64_t nth = 1; nth <= most; nth++) {
        *left = nth;
        ocbac_status status = work(argument);
        bool reached = *left == 0;
        *left = 0;
        CHECK(status == (reached ? expected : OCBAC_OK));
        if (!reached) return;
    }
}

void survive_failures(ocbac_status (*work)(const void *), const void *argument) {
    fail_in_turn(work, argument, &allocations_left, 60, OCBAC_NO_MEMORY);
    fail_in_turn(work, argument, &looks_left, 30, OCBAC_INTERRUPTED);
}

void report(const char *part) {
    printf("decisions %016" PRIx64 " %s\n", decisions, part);
    printf("numbers   %016" PRIx64 " %s\n", numbers, part);
    decisions = numbers = 0;
}

int main(void) {
    test_constants();
    report("constants");
    test_statistics();
    report("statistics");
    test_procedures();
    return 0;
}
