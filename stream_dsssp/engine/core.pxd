cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.scales.ladder cimport Ladder
from stream_dsssp.engine.network cimport Network
from stream_dsssp.engine.rise cimport RiseRepair
from stream_dsssp.engine.scales.scale cimport Scale
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF
cdef int64_t DENSE, REFRESH_AFTER, LADDER_AFTER


@cython.final
cdef class Core:
    cdef readonly Network network
    cdef int[::1] sources
    cdef double epsilon, surveyed_up_to
    cdef bint forces_scales, allows_scales
    cdef Tripwires tripwires
    cdef readonly BaseTree tree
    cdef RiseRepair repair
    cdef readonly Ladder ladder
    cdef readonly int ladder_builds
    cdef int64_t version, searched_version, other_work, other_refreshes
    cdef int64_t fall_work, refresh_due_at, last_fall_at, ladder_due_at

    cdef restart(self)
    cdef int update(self, int edge, double weight) except -1 nogil
    cdef set_disabled(self, int vertex, bint disabled)
    cdef int add_vertex(self) except -1
    cdef int add_edge(self, int tail, int head, double original) except -1
    cdef double label(self, int vertex) noexcept
    cdef double distance(self, int vertex) except -1.0
    cdef list route(self, int vertex)
    cdef int nearest_source(self, int vertex) except -1
    cdef fit_labels(self, dict ceilings)
    cdef dict stats(self)
    cdef int _apply(self, int edge) except -1 nogil
    cdef inline bint _rise(self, int tail, int head, double weight) noexcept nogil
    cdef bint _fall(self, int tail, int head, double weight) noexcept nogil
    cdef void _refresh(self) noexcept nogil
    cdef void _reset_labels(self) noexcept nogil
    cdef inline int64_t _scans(self, int64_t count) noexcept nogil
    cdef void _note_fall(self) noexcept nogil
    @cython.locals(is_dense=bint)
    cdef inline bint _may_build_ladder(self) noexcept nogil
    cdef _consider_ladder(self)
    cdef _drop_ladder(self)
    cdef _leave_ladder(self)
    cdef BaseTree _tree_with_routes(self)
