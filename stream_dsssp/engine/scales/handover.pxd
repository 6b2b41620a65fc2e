cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.routing_graph cimport RoutingGraph
from stream_dsssp.engine.scales.ladder cimport Ladder

cdef int64_t DENSE, WAIT
cdef double INF, LEAST_TOLERANCE


@cython.final
cdef class Handover:
    cdef RoutingGraph routing
    cdef bint is_forced, is_allowed, is_falling, has_direction
    cdef int64_t work, run_began_at, wait_until, survey_at
    cdef int surveyed_exponent

    cdef void start_over(self, int64_t work) noexcept
    @cython.locals(is_dense=bint)
    cdef bint is_possible(self, double epsilon) noexcept
    cdef void note_ladder_left(self, int64_t work) noexcept
    @cython.locals(has_turned=bint)
    cdef void note_step(self, int64_t work, bint has_risen, bint has_fallen) noexcept
    cdef bint is_due(self, BaseTree tree, int64_t step_cost) except -1
    cdef Ladder build_if_it_pays(self, BaseTree tree)
    @cython.locals(farthest=double, vertex=int)
    cdef int _farthest_exponent(self, BaseTree tree) except? -1
    cdef void _wait(self, int64_t work) noexcept
