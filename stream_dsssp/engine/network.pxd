cimport cython

cdef double INF


@cython.final
cdef class Network:
    cdef readonly bint directed
    cdef readonly int vertex_count, edge_count, slot_count
    cdef readonly int[::1] first, end, limit
    cdef readonly unsigned char[::1] disabled
    cdef readonly int[::1] tail, head
    cdef readonly double[::1] weight, original
    cdef readonly int[::1] neighbor, edge
    cdef readonly double[::1] out_weight, in_weight

    cdef _fill_slots(self, int[::1] incident, int[::1] others, int[::1] cursor)
    cdef int find_edge(self, int tail, int head) noexcept nogil
    cdef double usable_weight(self, int edge) noexcept nogil
    @cython.locals(weights="double[::1]")
    cpdef usable_weights(self)
    cdef double apply(self, int edge) noexcept nogil
    cdef list edges_at(self, int vertex)
    cdef int add_vertex(self) except -1
    cdef int add_edge(self, int tail, int head, double original) except -1
    cdef inline int _slot(self, int vertex, int neighbor) noexcept nogil
    cdef int _open_slot(self, int vertex, int neighbor) except -1
    cdef _relocate(self, int vertex)
    cdef void _copy_slot(self, int old, int new) noexcept nogil
