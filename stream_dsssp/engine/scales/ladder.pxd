cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.routing_graph cimport RoutingGraph
from stream_dsssp.engine.scales.heavy_edges cimport HeavyEdges
from stream_dsssp.engine.scales.routes cimport Routes
from stream_dsssp.engine.scales.scale cimport Scale
from stream_dsssp.engine.solver cimport Solver
from stream_dsssp.engine.tree cimport Tree
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF
cdef int NO_HOME


cdef class Ladder(Solver):
    cdef Routes routes
    cdef RoutingGraph routing
    cdef int[::1] sources, home
    cdef double epsilon, lightest
    cdef int base, room
    cdef bint is_falling
    cdef Tripwires tripwires
    cdef dict scales
    cdef set dropped_once
    cdef HeavyEdges heavy_in_base
    cdef int64_t own_work, dropped_refreshes, most_heavy_in_base
    cdef double[::1] lower, home_floor
    cdef unsigned char[::1] is_homeless
    cdef Heap heap

    cdef bint begin_step(self) except -1
    cdef bint can_ignore_rise(self, int edge) except -1
    cdef bint _takes(self, double old_weight, double weight) noexcept
    @cython.locals(scale=Scale, weight=double)
    cdef bint follow(self, int edge, double old_weight, int done) except -1
    @cython.locals(scale=Scale, is_good=bint)
    cdef Tree tree_with_real_route(self, int vertex)
    cdef Tree tree_with_route(self, int vertex)
    @cython.locals(scale=Scale)
    cdef int source_of(self, int vertex) except -1
    @cython.locals(scale=Scale)
    cdef dict counts(self)
    @cython.locals(scale=Scale, exponent=int)
    cdef list _evict_overflowed(self)
    @cython.locals(vertex=int, tail=int, head=int)
    cdef list _newly_reached(self, int edge)
    cdef _evict(self, int vertex, list homeless)
    cdef inline double _least_distance(self, int vertex) noexcept
    @cython.locals(scale=Scale)
    cdef _update_label(self, int vertex)
    @cython.locals(vertex=int, exponent=int)
    cdef _rehome(self, list homeless)
    cdef int _descend(self, int vertex) except? -1
    @cython.locals(vertex=int)
    cdef _bound_from_below(self, list homeless)
    cdef Scale _scale(self, int exponent)
    @cython.locals(scale=Scale)
    cdef _drop_empty_scales(self)
