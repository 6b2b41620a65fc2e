cimport cython
from libc.stdint cimport int64_t

cdef dict OP_NUMBERS
cdef int APPLIED, UNCHANGED, REJECTED, TOMBSTONE, BUCKET_COUNT
cdef int64_t[::1] BUCKET_NANOSECONDS


@cython.final
cdef class Tally:
    cdef readonly dict rejections
    cdef public int64_t split_edges
    cdef int64_t[::1] _outcomes, _buckets, _nanoseconds

    cpdef count_accepted(self, op, bint changed, int64_t nanoseconds)
    @cython.locals(number=int)
    cdef int _count(self, op, int outcome) except -1
