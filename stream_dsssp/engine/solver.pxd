cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.rise cimport RiseRepair
from stream_dsssp.engine.routing_graph cimport RoutingGraph, prefetch
from stream_dsssp.engine.tree cimport Tree

cdef int64_t REFRESH_AFTER, ARCS_PER_CHANGE, FEW_CHANGES


cdef class Solver:
    cdef double[::1] label

    cdef bint begin_step(self) except -1
    cdef bint can_ignore_rise(self, int edge) except -1
    cdef bint follow(self, int edge, double old_weight, int done) except -1
    cdef Tree tree_with_real_route(self, int vertex)
    cdef Tree tree_with_route(self, int vertex)
    cdef int source_of(self, int vertex) except -1
    cdef dict counts(self)


cdef class TreeSolver(Solver):
    cdef BaseTree tree
    cdef RoutingGraph routing
    cdef RiseRepair repair
    cdef int64_t work_limit, work_before

    @cython.locals(tree=BaseTree, count=int, scan=int64_t)
    cdef bint begin_step(self) except -1
    cdef bint can_ignore_rise(self, int edge) except -1
    @cython.locals(has_slack=bint, weight=double, tail=int, head=int)
    cdef bint follow(self, int edge, double old_weight, int done) except -1
    cdef Tree tree_with_real_route(self, int vertex)
    cdef Tree tree_with_route(self, int vertex)
    @cython.locals(spent=int64_t, scan=int64_t)
    cdef inline bint _is_hopeless(self, int done) noexcept
