from libc.stdint cimport int64_t

cdef double INF


cdef class Tree:
    cdef readonly double[::1] label, parent_weight
    cdef readonly int[::1] parent
    cdef readonly int64_t work, refreshes
    cdef int64_t version
    cdef double[::1] length
    cdef int[::1] source, trail
    cdef int64_t[::1] measured_at

    cdef grow(self, int capacity, measures)
    cdef _measure_in(self, measures)
    cdef double measure(self, int vertex) noexcept
    cdef list route(self, int vertex)
