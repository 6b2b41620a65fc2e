cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.routing_graph cimport RoutingGraph
from stream_dsssp.engine.scales.connectivity cimport Connectivity
from stream_dsssp.engine.scales.heavy_edges cimport HeavyEdges
from stream_dsssp.engine.scales.merges cimport Merges
from stream_dsssp.engine.scales.notice_tree cimport NoticeTree

cdef double INF


@cython.final
cdef class Scale:
    cdef RoutingGraph routing
    cdef double unit, additive, zero_below
    cdef bint is_falling
    cdef readonly bint has_threshold
    cdef int residents, next_hub
    cdef readonly NoticeTree tree
    cdef readonly HeavyEdges heavy
    cdef Connectivity connectivity
    cdef Merges merges
    cdef int[::1] arc, spoke

    cdef _add_light_edges(self, unsigned char[::1] is_light)
    @cython.locals(component="int[::1]")
    cdef _add_hubs(self, int room)
    cpdef double answer(self, int vertex) noexcept
    cpdef change(self, int edge, double weight)
    cdef int64_t work(self) noexcept
    cdef _weigh_light_edge(self, int edge, double weight)
    @cython.locals(vertex=int)
    cdef _turn_light(self, int edge)
    @cython.locals(vertex=int)
    cdef _turn_heavy(self, int edge)
    cdef inline int _hub_of(self, int vertex) noexcept
    cdef int _new_hub(self, double label) noexcept
    @cython.locals(vertex=int)
    cdef _add_spokes(self, list vertices, int hub)
    @cython.locals(backwards=bint)
    cdef inline _add_arc(self, int edge, int tail, double weight)
    @cython.locals(whole_units=int64_t)
    cdef inline double _in_units(self, double weight) noexcept
