cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.network cimport Network
from stream_dsssp.engine.rise cimport RiseRepair
from stream_dsssp.engine.scales.handover cimport Handover
from stream_dsssp.engine.scales.ladder cimport Ladder
from stream_dsssp.engine.tree cimport Tree
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF
cdef int64_t REFRESH_AFTER, ARCS_PER_CHANGE


@cython.final
cdef class Core:
    cdef Network network
    cdef Tripwires tripwires
    cdef BaseTree tree
    cdef RiseRepair repair
    cdef Handover handover
    cdef Ladder ladder
    cdef bint is_stale, falls_cost_work
    cdef int64_t refresh_due_at, other_work, other_refreshes

    cdef set_tolerance(self, double epsilon)
    cdef continue_counts(self, Core replaced)
    @cython.locals(was_stale=bint)
    cdef make_room(self, int vertices)
    cdef bint is_settled(self) except -1
    @cython.locals(is_intact=bint, vertex=int)
    cdef settle(self)
    cdef double label(self, int vertex) noexcept
    @cython.locals(tree=Tree)
    cdef double distance(self, int vertex) except -1.0
    cdef Tree tree_with_route(self, int vertex)
    cdef int source_within_distance(self, int vertex) except -1
    cdef dict stats(self)
    cdef bint _follow_pending(self) except -1
    @cython.locals(count=int, scan=int64_t, is_rise=bint, is_hopeless=bint)
    cdef bint _repair_many(self) noexcept nogil
    @cython.locals(has_slack=bint)
    cdef bint _repair(self, int edge, int64_t work_limit) noexcept nogil
    @cython.locals(ladder=Ladder)
    cdef bint _climb(self) except -1
    cdef _refresh(self)
    cdef _fit_capacity(self)
    cdef _consider_ladder(self, int64_t step_cost)
