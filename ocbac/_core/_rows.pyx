"""The rows of a journal, to and from text. `_journal/format.py` describes them."""

from cpython.conversion cimport PyOS_double_to_string, PyOS_string_to_double
from cpython.mem cimport PyMem_Free
from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memcpy, strlen

from ocbac._core._store cimport FREE, RECORDED, Store
from ocbac._core._streams cimport Streams

import zlib

import numpy as np

from ocbac._model.samples import MAX_MAGNITUDE


cdef extern from "Python.h":
    int Py_DTSF_ADD_DOT_0


cdef double LARGEST_OUTPUT = MAX_MAGNITUDE
# More than any memory holds, and few enough that no size overflows.
cdef int64_t MOST_REPLICATIONS = 2**36

cdef enum:
    # The most characters of a value, and of all a row's whole numbers, commas included.
    VALUE_ROOM = 33
    NUMBER_ROOM = 80

# zlib's CRC-32, taken a byte at a time, so that no row needs an object of its own.
cdef uint32_t[256] CRC_STEP = [
    zlib.crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF for byte in range(256)
]


cdef inline uint32_t crc(uint32_t check, const char *at, const char *end) noexcept:
    check = ~check
    while at < end:
        check = CRC_STEP[(check ^ <uint8_t>at[0]) & 255] ^ (check >> 8)
        at += 1
    return ~check


cdef inline char *put_whole(char *at, int64_t number, char mark) noexcept:
    cdef int64_t rest = number // 10
    cdef char *last = at
    while rest:
        last += 1
        rest //= 10
    last[1] = mark
    for rest in range(last - at, -1, -1):
        at[rest] = <char>(c'0' + number % 10)
        number //= 10
    return last + 2


cdef inline char *put_value(char *at, double value) except NULL:
    cdef char *text
    if not isnan(value):
        text = PyOS_double_to_string(value, c'r', 0, Py_DTSF_ADD_DOT_0, NULL)
        memcpy(at, text, strlen(text))
        at += strlen(text)
        PyMem_Free(text)
    at[0] = c','
    return at + 1


def encode(const int64_t[:, ::1] block, const double[:, ::1] rows, list fields, Streams streams,
           bint whole_calls, uint32_t check, bint trials=False):
    cdef int64_t s, j, n, column, design, row = 0
    cdef int64_t size = rows.shape[0] * (NUMBER_ROOM + rows.shape[1] * VALUE_ROOM)
    cdef bytes field
    for s in range(block.shape[0]):
        size += block[s, 2] * len(fields[block[s, 0]])
    cdef uint8_t[::1] text = np.empty(size + 1, dtype=np.uint8)
    cdef char *at = <char *>&text[0]
    cdef char *start
    for s in range(block.shape[0]):
        design, n = block[s, 0], min(block[s, 2], rows.shape[0] - row)
        field = fields[design]
        for j in range(n):
            start = at
            memcpy(at, <char *>field, len(field))
            at[len(field)] = c','
            at = put_whole(at + len(field) + 1, block[s, 1] + j, c',')
            at = put_whole(at, streams.seed(design, block[s, 1] + j), c',')
            for column in range(rows.shape[1]):
                at = put_value(at, rows[row + j, column])
            if trials:
                memcpy(at, b"-1,", 3)
                at += 3
            else:
                at = put_whole(at, streams.key(design), c',')
            at = put_whole(at, n - 1 - j if whole_calls else 0, c',')
            check = crc(check, start, at)
            at = put_whole(at, check, c'\n')
        row += n
    return (<char *>&text[0])[:at - <char *>&text[0]], check


# Each `take_` gives the place after its field, or NULL, which the next one passes on. The text
# ends with a zero, as that of any bytes object does.

cdef inline const char *take_label(const char *at, const char *end) noexcept:
    while at != NULL and at[0] == c'"':
        at = <const char *>memchr(at + 1, c'"', end - at - 1)
        if at != NULL:
            at += 1
            if at[0] == c',':
                return at + 1
    return NULL


cdef inline const char *take_digits(const char *at, int most, int64_t *number) noexcept:
    cdef const char *start = at
    number[0] = 0
    while at != NULL and c'0' <= at[0] <= c'9' and at - start < most:
        number[0] = 10 * number[0] + (at[0] - c'0')
        at += 1
    return at if at != start else NULL


cdef inline const char *take_whole(const char *at, int most, int64_t *number) noexcept:
    at = take_digits(at, most, number)
    return at + 1 if at != NULL and at[0] == c',' else NULL


cdef inline const char *take_value(const char *at, bint gaps, double *value) noexcept:
    cdef char *after
    if at == NULL:
        return NULL
    if at[0] == c',':
        value[0] = NAN
        return at + 1 if gaps else NULL
    try:
        value[0] = PyOS_string_to_double(at, &after, NULL)
    except ValueError:
        return NULL
    return after + 1 if after[0] == c',' and fabs(value[0]) <= LARGEST_OUTPUT else NULL


def scan(bytes text, Py_ssize_t start, uint32_t check, Store store, bint gaps, dict trials):
    cdef const char *begin = text
    cdef const char *end = begin + len(text)
    cdef const char *line = begin + start
    cdef const char *whole = line
    cdef const char *at
    cdef const char *label_end
    cdef bint trial
    cdef double[::1] row = np.empty(store.width)
    cdef int64_t column, design, replication, seed, rest, stated
    # The call that is being read: its design, where it began, and what its next row must say.
    cdef int64_t owner = 0, first = 0, next_replication = 0, next_rest = -1
    cdef uint32_t running = check
    while True:
        label_end = take_label(line, end)
        at = take_whole(take_whole(label_end, 16, &replication), 10, &seed)
        for column in range(store.width):
            at = take_value(at, gaps, &row[column])
        trial = at != NULL and at[0] == c'-'
        at = take_whole(take_whole(at + trial, 9, &design), 16, &rest)
        if at == NULL:
            break
        running = crc(running, line, at)
        at = take_digits(at, 10, &stated)
        if at == NULL or stated != running:
            break
        if at != end:
            at += at[0] == c'\r'
            if at[0] != c'\n':
                break
            at += 1
        if trial:
            if next_rest >= 0:
                break
            trials[line[:label_end - line - 1], replication] = np.array(row)
            whole = line = at
            check = running
            continue
        if next_rest < 0:
            owner, first, next_replication, next_rest = design, replication, replication, rest
        if (
            design >= store.k or replication > MOST_REPLICATIONS
            or store.state(design, replication) != FREE
            or design != owner or replication != next_replication or rest != next_rest
        ):
            break
        memcpy(store.place(design, replication, 1), &row[0], store.width * sizeof(double))
        line, next_replication, next_rest = at, replication + 1, rest - 1
        if not rest:
            store.mark(design, first, next_replication - first, RECORDED)
            whole, check = line, running
    return whole - begin, check, line - begin
