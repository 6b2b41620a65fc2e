cimport cython


@cython.final
cdef class Merges:
    cdef readonly int[::1] component
    cdef int[::1] next_member, size

    cpdef list join(self, int first, int second)
