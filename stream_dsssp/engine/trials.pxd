cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.folding cimport Folding
from stream_dsssp.engine.live_graph cimport LiveGraph
from stream_dsssp.engine.rise cimport RiseRepair
from stream_dsssp.engine.routing_graph cimport RoutingGraph
from stream_dsssp.engine.search cimport Search
from stream_dsssp.engine.solver cimport TreeSolver
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF
cdef int64_t NO_LIMIT, MOST_REMEMBERED, MOST_SEARCHES


@cython.final
cdef class Trials:
    cdef Search search
    cdef Folding folding
    cdef BaseTree tree
    cdef double[::1] label, parent_weight, ignored
    cdef int[::1] parent, changed
    cdef unsigned char[::1] is_listed, is_changed
    cdef dict remembered

    @cython.locals(junction=int, node=int)
    cpdef ignore_up_to(self, int vertex, double distance)
    @cython.locals(junction=int, live=LiveGraph, route=list, distances=list, tail=int, head=int, edge=int)
    cpdef list new_part_of_route(self, int vertex)
    @cython.locals(live=LiveGraph, routing=RoutingGraph, edge=int)
    cpdef dict moved_by(self, dict weights, int vertex)
    cdef _write(self, dict weights, int vertex, bint disabled)
    @cython.locals(routing=RoutingGraph, solver=TreeSolver, tripwires=Tripwires, repair=RiseRepair)
    @cython.locals(changed=int, edge=int, junction=int, vertex=int)
    cdef dict _repair_and_undo(self, list edges)
    @cython.locals(routing=RoutingGraph, is_forward=bint, child=int, most_rise=double, waiting=int)
    @cython.locals(repair=RiseRepair, stack="int[::1]", count=int, junction=int)
    cdef bint _may_matter(self, int edge) except -1
    cdef inline int _note(self, int junction, int count) noexcept
