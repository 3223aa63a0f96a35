"""What Python lends the core (Student's t, Ctrl-C), and the core's statuses as exceptions."""

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer


cdef extern from "Python.h":
    # Declared without `except`: the exception stays set until `check` lets it rise.
    int PyErr_CheckSignals()
    void *PyErr_Occurred()


ctypedef double (*student_function)(double, double, int) noexcept nogil


cdef student_function find_student_cdf() except NULL:
    from scipy.special import cython_special

    # The exported name differs between SciPy versions, so a cimport would tie the wheel to one.
    for name, capsule in cython_special.__pyx_capi__.items():
        signature = PyCapsule_GetName(capsule)
        if name.endswith("stdtr") and signature.startswith(b"double (double, double, int"):
            return <student_function>PyCapsule_GetPointer(capsule, signature)
    raise ImportError("this SciPy does not export stdtr from scipy.special.cython_special")


cdef int signal_pending(void *context) noexcept with gil:
    return PyErr_CheckSignals()


cdef ocbac_host host
host.student_cdf = NULL
host.interrupted = signal_pending
host.context = NULL


cdef const ocbac_host *python_host() except NULL nogil:
    # On first use: a worker never needs SciPy, which would double the time it takes to start.
    if host.student_cdf == NULL:
        with gil:
            host.student_cdf = find_student_cdf()
    return &host


cdef int check(ocbac_status status) except -1:
    if status == OCBAC_OK:
        return 0
    if status == OCBAC_INTERRUPTED:
        if PyErr_Occurred() != NULL:
            return -1
        raise KeyboardInterrupt
    if status == OCBAC_NO_MEMORY:
        raise MemoryError("ocbac's core could not allocate its working arrays")
    if status == OCBAC_NO_CONVERGENCE:
        raise ArithmeticError("a numerical method in ocbac's core did not converge")
    if status == OCBAC_OVERFLOW:
        raise ValueError(
            "the outputs span too many orders of magnitude for their variance to be computed"
        )
    if status == OCBAC_TOO_MANY_REPLICATIONS:
        raise ValueError(
            "delta is so small beside the noise that the procedure would need more than 1e15 "
            "replications; choose a larger delta"
        )
    if status == OCBAC_MEAN_NOT_POSITIVE:
        raise ValueError(
            "goal=WithinFraction needs positive means, but the leading design's is not; "
            "use delta for an absolute tolerance"
        )
    if status == OCBAC_SHARE_OF_NOTHING:
        raise ValueError(
            "within is a share, which needs positive means, but the leading design's is not. "
            "Give it in the units of the output, as in within=0.5"
        )
    raise ValueError("an argument is outside the domain of ocbac's core")
