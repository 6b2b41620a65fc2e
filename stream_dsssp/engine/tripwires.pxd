cimport cython


@cython.final
cdef class Tripwires:
    cdef unsigned char[::1] armed, is_tripped
    cdef double[::1] low, high
    cdef int[::1] tripped
    cdef int count

    cdef grow(self, int capacity)
    cdef void arm(self, int vertex, double low, double high) noexcept
    cdef void disarm(self, int vertex) noexcept
    cdef void check(self, int vertex, double label) noexcept nogil
    cdef void check_all(self, double[::1] labels, int vertex_count) noexcept nogil
    cdef list bands(self)
    cdef list take(self)
