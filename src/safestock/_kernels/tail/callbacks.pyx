"""Loops over a compiled simulator: plain evaluation, and the Robbins-Monro recursion."""

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport fabs
from libc.stdint cimport int64_t

ctypedef double (*Bare)(double) noexcept nogil
ctypedef double (*WithOne)(double, void *) noexcept nogil
ctypedef double (*WithTwo)(double, void *, void *) noexcept nogil


cdef class Callback:
    """A function of a point and, where it takes them, a `bitgen_t *` and then its user data."""

    cdef void *function
    cdef void *pointers[2]
    cdef int extra
    cdef object owners

    def __init__(self, capsule, bit_generator, bint takes_generator, bint takes_data):
        self.owners = capsule, bit_generator
        self.function = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
        self.pointers[0] = PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
        self.pointers[<int>takes_generator] = PyCapsule_GetContext(capsule)
        self.extra = <int>takes_generator + <int>takes_data

    cdef double at(self, double point) noexcept nogil:
        if self.extra == 0:
            return (<Bare>self.function)(point)
        if self.extra == 1:
            return (<WithOne>self.function)(point, self.pointers[0])
        return (<WithTwo>self.function)(point, self.pointers[0], self.pointers[1])

    def evaluate(self, const double[::1] points, double[::1] out):
        """out[i] = function(points[i])"""
        cdef Py_ssize_t i
        with nogil:
            for i in range(points.shape[0]):
                out[i] = self.at(points[i])

    def robbins_monro(
        self, double point, double squares, int64_t start, int64_t stop, double gain,
        double threshold, double low, double high, double largest,
    ):
        """Take the steps from `start` up to `stop`, each projected on [low, high].

        Returns the last point, `squares` plus the squared residuals, and the last reply. A reply
        that is not a number of at most `largest` in size ends the loop where it was given.
        """
        cdef int64_t step
        cdef double reply = 0, residual
        with nogil:
            for step in range(start, stop):
                reply = self.at(point)
                if not fabs(reply) <= largest:
                    break
                residual = reply - threshold
                squares += residual * residual
                point = min(max(point - gain / step * residual, low), high)
        return point, squares, reply
