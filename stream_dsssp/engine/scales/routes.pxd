cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.routing_graph cimport RoutingGraph

cdef double INF


@cython.final
cdef class Routes:
    cdef BaseTree tree
    cdef RoutingGraph routing
    cdef int64_t solved_at, work, search
    cdef int64_t[::1] seen_in
    cdef int[::1] seen, onward
    cdef double[::1] onward_weight, remaining

    cdef void note_change(self, int edge, double weight) noexcept
    cdef BaseTree tree_for(self, int vertex, double longest)
    cdef double _length(self, int vertex) noexcept
    cdef void _solve(self) noexcept
    @cython.locals(taken=int, count=int)
    cdef bint _mend(self, int vertex, double longest) noexcept
    cdef void _reroute(self, int anchor, int vertex) noexcept
