# cython: initializedcheck=False
"""What a simulator returned, as a row of numbers. The usual forms never enter Python code."""

cimport cython
from cpython.dict cimport PyDict_GetItem
from cpython.float cimport PyFloat_AsDouble
from cpython.object cimport PyObject
from libc.math cimport NAN, fabs, isnan
from libc.stdint cimport int64_t

import numpy as np

from ocbac._core import _outputs
from ocbac._model.samples import MAX_MAGNITUDE


cdef double LARGEST_OUTPUT = MAX_MAGNITUDE
cdef frozenset PLAIN = frozenset({bool, np.bool_, np.int32, np.int64, np.float32})


cdef inline double number(item) except? -1:
    """NaN for anything but a finite number."""
    cdef double value
    if isinstance(item, float) or type(item) in PLAIN:
        value = PyFloat_AsDouble(item)
    elif type(item) is int:
        try:
            value = item
        except OverflowError:
            return NAN
    else:
        return _outputs.as_column(item, 1)[0]
    return value if fabs(value) <= LARGEST_OUTPUT else NAN


@cython.final
cdef class Reader:
    def __init__(self, tuple asked=()):
        self.asked = asked

    cpdef int expect(self, layout) except -1:
        if layout != self.layout:
            self.layout, self.names, self.kind = layout, layout and layout.names, None
            self.width = 0 if layout is None else layout.width
            self.unnamed = not self.names
            if layout is not None:
                self.needed = np.array(layout.needed(self.asked), dtype=np.int64)
        return 0

    cdef int read(self, returned, double *row) except -1:
        """One replication, once the layout is known."""
        cdef int64_t column, width = self.width
        cdef PyObject *item
        if self.unnamed:
            row[0] = number(returned)
            if isnan(row[0]):
                row[0] = self.rows(returned, 1)[0, 0]
            return 0
        if type(returned) is self.kind:
            for column in range(width):
                row[column] = number(getattr(returned, self.names[column]))
        else:
            fields = returned
            if type(returned) is not dict or len(<dict>returned) != width:
                fields = _outputs.checked_fields(returned, self.layout)
                self.kind = _outputs.fixed_kind(returned)
            for column in range(width):
                item = PyDict_GetItem(fields, self.names[column])
                if item == NULL:
                    fields = _outputs.checked_fields(returned, self.layout)
                    item = PyDict_GetItem(fields, self.names[column])
                row[column] = number(<object>item)
        for column in range(self.needed.shape[0]):
            if isnan(row[self.needed[column]]):
                self.rows(returned, 1)
        return 0

    def rows(self, returned, int64_t n):
        layout = self.layout or _outputs.layout_of(returned, n, self.asked)
        rows = _outputs.as_rows(returned, n, layout, self.asked)
        self.expect(layout)
        return rows
