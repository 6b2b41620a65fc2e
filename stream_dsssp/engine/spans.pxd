cimport cython

from stream_dsssp.engine.live_graph cimport LiveGraph
from stream_dsssp.engine.routing_graph cimport RoutingGraph, prefetch

cdef double INF
cdef int NONE

cpdef int coded(int number) noexcept nogil


@cython.final
cdef class Spans:
    cdef LiveGraph live
    cdef RoutingGraph routing
    cdef int directed, anchor, other_anchor
    cdef double offset, other_offset
    cdef int[::1] junction
    cdef int[:] upper, outer, first_inner, next_inner, own_edge
    cdef double[:] weight
    cdef double[::1] barrier

    @cython.locals(span=int, outer=int, weight=double, is_turned=int)
    cdef void update(self, int arc) noexcept nogil
    cdef void warm(self, int span) noexcept nogil
    @cython.locals(plain_below=int, arc=int, edge=int, node=int, outer=int, barrier=double)
    cdef void weigh_all(self, int span_count, int[::1] folded) noexcept nogil
    @cython.locals(arc=int, before=int)
    cdef void remove_inner(self, int span, int node) noexcept
    @cython.locals(other=int, near=int, offset=double, other_offset=double)
    cdef void find_anchors(self, int node) noexcept
    @cython.locals(span=int)
    cdef list_way_down(self, int anchor, int node, list route)
    @cython.locals(node=int, entry=int, down=int, up=int)
    cdef list_inner(self, int arc, int start, list route)
    @cython.locals(offset=double)
    cdef double _way_down(self, int anchor, int span) noexcept
    @cython.locals(edge=int, node=int, least=double)
    cdef inline double _sum_of_parts(self, int arc) noexcept nogil
    @cython.locals(entry=int)
    cdef inline double _way_through(self, int node, int arc) noexcept nogil
