cimport cython


@cython.final
cdef class Heap:
    cdef readonly int size
    cdef double[::1] keys
    cdef int[::1] items, position

    cdef void push(self, int item, double key) noexcept nogil
    cdef int pop(self) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef inline void _put(self, long index, int item, double key) noexcept nogil
