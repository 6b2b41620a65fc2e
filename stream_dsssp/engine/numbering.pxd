cimport cython

from stream_dsssp.graph.ids cimport VertexIds

cdef object LEAST_INTEGER, GREATEST_INTEGER


@cython.final
cdef class Numbering:
    cdef object graph
    cdef bint reverse
    cdef VertexIds ids
    cdef int loaded_count
    cdef int[::1] number, index
    cdef dict added_numbers
    cdef list added_ids

    @cython.locals(twin=Numbering)
    cdef Numbering copy(self)
    @cython.locals(index=int)
    cdef int find(self, object vertex) except -2
    @cython.locals(integers="const long long[::1]", numbers="int[::1]", listed=list, index=int)
    cdef int[::1] find_all(self, vertices)
    cdef void renumber(self, int[::1] indexes, int count) noexcept
    cdef add(self, str text, int number)
    cpdef str name(self, int number)
