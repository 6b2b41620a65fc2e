cimport cython
from libc.stdint cimport int64_t

cdef double INF


@cython.final
cdef class Step:
    cdef bint settles, names_links
    cdef double period, due_at
    cdef object last, offset, when
    cdef readonly object ends_at
    cdef int partition
    cdef int64_t count

    cdef close(self)
    cpdef bint is_open(self) noexcept
    cdef join(self, last, int partition, offset, when, int64_t count, double clock)
    cpdef dict cause(self)
