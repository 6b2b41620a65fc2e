cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.routing_graph cimport RoutingGraph

cdef int NO_CUTOFF


@cython.final
cdef class HeavyEdges:
    cdef RoutingGraph routing
    cdef int level_count
    cdef double[::1] needed, weight_limit
    cdef unsigned char[::1] level
    cdef int[::1] at_level, cutoff
    cdef readonly unsigned char[::1] is_heavy
    cdef readonly int count
    cdef int64_t work

    cdef void _classify(self, double[::1] weights) noexcept nogil
    cpdef list move(self, int edge, double weight)
    cdef _move_cutoff(self, int vertex, list turned)
    cdef inline _review(self, int edge, list turned)
    cdef inline int _level_of(self, double weight) noexcept nogil
    cdef inline void _tally(self, int edge, int change) noexcept nogil
    cdef int _cutoff_of(self, int vertex) noexcept nogil
    cdef inline bint _within_cutoff(self, int edge) noexcept nogil
