cimport cython

from stream_dsssp.engine.scales.euler_tours cimport EulerTours
from stream_dsssp.engine.scales.merges cimport Merges

cdef int TREE_EDGE_OF_RANK, HAS_SPARE_EDGES


@cython.final
cdef class Connectivity:
    cdef int vertex_count
    cdef int[::1] tail, head, seat, seated, first_spare, next_spare, previous_spare
    cdef readonly int[::1] component
    cdef readonly unsigned char[::1] rank
    cdef EulerTours tours

    cdef int[::1] _span(self, unsigned char[::1] present)
    @cython.locals(rank=int)
    cpdef list delete(self, int edge)
    cdef int _smaller_side(self, int edge, int rank) noexcept nogil
    cdef int _find_replacement(self, int side, int rank) noexcept nogil
    cdef void _seat(self, int edge, int seat) noexcept nogil
    cdef void _link(self, int edge, int rank) noexcept nogil
    cdef void _list_spare(self, int edge) noexcept nogil
    cdef void _unlist_spare(self, int edge) noexcept nogil
    cdef inline int _vertex_node(self, int vertex, int rank) noexcept nogil
    cdef inline int _seat_node(self, int seat, int rank) noexcept nogil
