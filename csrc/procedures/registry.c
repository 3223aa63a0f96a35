#include <string.h>

#include "procedure.h"

#define DECLARE(method) extern const ocbac_method method;
#define ADDRESS(method) &method,

OCBAC_EACH_METHOD(DECLARE)

const ocbac_method *const OCBAC_METHODS[] = {OCBAC_EACH_METHOD(ADDRESS) NULL};

const ocbac_method *ocbac_find_method(const char *name) {
    for (const ocbac_method *const *method = OCBAC_METHODS; *method; method++) {
        if (strcmp((*method)->name, name) == 0) return *method;
    }
    return NULL;
}
