cimport cython
from libc.stdint cimport int64_t

cdef dict OP_NUMBERS
cdef int APPLIED, UNCHANGED, REJECTED, TOMBSTONE, BUCKET_COUNT, FIRST_WATCH, LAST_WATCH
cdef double[::1] BUCKET_BOUNDS


@cython.final
cdef class Tally:
    cdef readonly dict rejections
    cdef public int64_t split_edges
    cdef int64_t[::1] _outcomes, _buckets, _untimed
    cdef double[::1] _seconds
    cdef int64_t _untimed_count

    @cython.locals(number=int)
    cpdef count_accepted(self, op, bint changed, int64_t count)
    @cython.locals(number=int, bucket=int)
    cpdef time_step(self, int64_t nanoseconds)
    cdef continue_step(self, int64_t[::1] untimed, int64_t count)
