cimport cython

from stream_dsssp.engine.elimination cimport Elimination
from stream_dsssp.engine.live_graph cimport LiveGraph
from stream_dsssp.engine.routing_graph cimport RoutingGraph, prefetch
from stream_dsssp.engine.spans cimport Spans, coded

cdef double INF
cdef int NONE, SEVERAL


@cython.final
cdef class Folding:
    cdef LiveGraph live
    cdef RoutingGraph routing
    cdef Spans spans
    cdef bint reverse
    cdef int node_count, edge_count, span_count, unfolded_count
    cdef int[::1] target, order, pair_span, node
    cdef dict targets

    @cython.locals(elimination=Elimination, ends=object)
    cdef build(self, kept, list roots)
    cdef int catch_up(self) except -1
    cdef void warm_ends(self, int tail, int head) noexcept
    cdef void warm_edge(self, int edge, int tail, int head) noexcept
    @cython.locals(outer=int, junction=int, span=int, edge=int)
    cdef int unfold(self, int node) except -1
    cdef junctions_of(self, list vertices)
    @cython.locals(before=int, junction=int, edge=int, span=int, route=list, has_copies=bint)
    cdef list full_route(self, list junctions, int node)
    @cython.locals(elimination=Elimination)
    cdef Elimination _eliminate(self, kept)
    @cython.locals(directed=int, arc=int, pair=int, span=int, way=int, target=int)
    cdef _aim_edges(self, int[::1] pair_edges)
    cdef inline _aim(self, int edge, int target)
    cdef inline void _warm_updates(self, int last, int middle, int first) noexcept
    cdef inline int _update(self, int edge) except -1
    cdef inline void _update_target(self, int edge, int target) noexcept
    @cython.locals(pair=int, edge=int)
    cdef _weigh_all(self)
    @cython.locals(directed=int, way=int)
    cdef inline void _write_pair(self, int pair) noexcept nogil
    @cython.locals(start=int, end=int, routing_edge=int, span=int, arc=int, directed=int)
    cdef _attach_arc(self, int edge, int tail, int head)
    cdef _attach(self, int edge)
    cdef int _add_junction(self, int node) except -1
    @cython.locals(edge=int, pair=int)
    cdef int _add_pair(self, int tail, int head, int span) except -1
