cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.routing_graph cimport RoutingGraph
from stream_dsssp.engine.tree cimport Tree
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF


@cython.final
cdef class BaseTree(Tree):
    cdef RoutingGraph routing
    cdef int[::1] sources
    cdef double epsilon
    cdef Tripwires tripwires
    cdef Heap heap
    cdef bint falls_cost_work
    cdef int64_t refreshed_at

    cdef make_room(self, scratch)
    cdef void solve(self) noexcept nogil
    @cython.locals(shared=Heap, stretch=double)
    cdef refresh(self, Heap heap)
    cdef bint carries(self, int tail, int head) noexcept nogil
    cdef void fall(self, int tail, int head, double weight) noexcept nogil
    cdef inline void _spread(self, double stretch, bint watched) noexcept nogil
    @cython.locals(slot=int)
    cdef inline void _relax(self, int tail, int head, double weight, double stretch, bint watched) noexcept nogil
    @cython.locals(number="int[::1]")
    cpdef number_subtrees(self)
