/* What the core's tests share. */
#ifndef HARNESS_H
#define HARNESS_H

#include <stdio.h>

#include "core.h"

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

extern const ocbac_host HOST;

/* From 0 to n - 1, off a fixed sequence. Call it once an expression: C leaves the order open. */
int64_t pick(int64_t n);

/* Add to the digests that builds must agree on: of real numbers, and of counts and choices. */
void record(const void *bytes, size_t size);
void record_decisions(const void *bytes, size_t size);
/* Prints a digest of each since the last report. */
void report(const char *part);

/* Run `work` with each of its allocations failing in turn, and then with Ctrl-C at each of its
 * first looks. It must say so each time; the sanitizer checks that it cleans up. */
void survive_failures(ocbac_status (*work)(const void *), const void *argument);

void test_constants(void);
void test_statistics(void);
void test_procedures(void);

#endif
