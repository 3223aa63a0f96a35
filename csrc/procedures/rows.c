#include "rows.h"

ocbac_status ocbac_rows_reserve(ocbac_rows *rows, int64_t more) {
    if (rows->size + more <= rows->capacity) return OCBAC_OK;
    int64_t capacity = 2 * rows->size + more;
    if ((uint64_t)capacity > SIZE_MAX / sizeof *rows->row) return OCBAC_NO_MEMORY;
    ocbac_row *grown = realloc(rows->row, (size_t)capacity * sizeof *grown);
    if (!grown) return OCBAC_NO_MEMORY;
    rows->row = grown;
    rows->capacity = capacity;
    return OCBAC_OK;
}

void ocbac_rows_append(ocbac_rows *rows, const double *values, int64_t n, double scale) {
    if (n == 0) return;
    ocbac_row *row = rows->row + rows->size;
    double first = rows->size ? rows->row[0].value : values[0] * scale;
    double sum = rows->sum, count = (double)rows->size;
    for (int64_t j = 0; j < n; j++) {
        double value = values[j] * scale;
        count += 1;
        sum += value - first;
        row[j] = (ocbac_row){value, sum == 0 ? first : (first * count + sum) / count};
    }
    rows->size += n;
    rows->sum = sum;
}
