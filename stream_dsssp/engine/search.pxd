cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.folding cimport Folding
from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.routing_graph cimport RoutingGraph
from stream_dsssp.engine.scales.handover cimport Handover
from stream_dsssp.engine.solver cimport Solver, TreeSolver
from stream_dsssp.engine.spans cimport Spans
from stream_dsssp.engine.tree cimport Tree
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF
cdef int NONE
cdef int64_t NEVER


@cython.final
cdef class Search:
    cdef list sources
    cdef readonly double tolerance
    cdef str thresholds, only_source
    cdef Folding folding
    cdef BaseTree tree
    cdef Tripwires tripwires
    cdef Handover handover
    cdef TreeSolver tree_solver
    cdef Solver solver
    cdef bint is_stale
    cdef int via, reached
    cdef int64_t other_work, other_refreshes, work_before, alarm_at

    @cython.locals(tripwires=Tripwires, tree=BaseTree, handover=Handover, old=int, junction=int)
    cdef start_on(self, Folding folding, scratch)
    cdef make_room(self, scratch)
    cdef set_tolerance(self, double tolerance)
    cdef int begin_step(self) except -1
    cpdef refresh(self, Heap heap)
    cdef int end_step(self) except -1
    @cython.locals(routing=RoutingGraph)
    cdef _consider_ladder(self)
    cdef dict counts(self)
    cdef _leave_ladder(self)
    cdef double label(self, int vertex) except -1.0
    cdef double length(self, int vertex) except -1.0
    cdef list route(self, int vertex)
    @cython.locals(via=int, junction=int)
    cdef int source(self, int vertex, bint starts_route) except -1
    @cython.locals(spans=Spans, least=double, stretch=double)
    @cython.locals( node=int, side=int, anchor=int, offset=double, distance=double)
    cdef double _nearest(self, int vertex, bint is_measured) except -1.0
    @cython.locals(tree=Tree, label=double)
    cdef inline double _to_junction(self, int junction, bint is_measured) except -1.0
    @cython.locals(spans=Spans, node=int, has_nearest=bint, is_behind=bint)
    cdef int arm(self, int vertex, double low, double high) except -1
    @cython.locals(node=int)
    cdef disarm(self, int vertex)
    cdef check(self, int vertex)
    @cython.locals(junction=int)
    cdef list take_moved(self)
    cdef set_alarm(self, int scans)
    cdef bint is_alarm_due(self) noexcept
    cdef bint has_news(self) noexcept
