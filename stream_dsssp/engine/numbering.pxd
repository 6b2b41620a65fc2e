cimport cython

from stream_dsssp.graph.ids cimport VertexIds


@cython.final
cdef class Numbering:
    cdef VertexIds ids
    cdef int loaded_count
    cdef int[::1] number, index
    cdef dict added_numbers
    cdef list added_ids

    @cython.locals(index=int)
    cdef int find(self, object vertex) except -2
    cdef add(self, str text, int number)
    cpdef str name(self, int number)
