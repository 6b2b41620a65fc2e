cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.network cimport Network
from stream_dsssp.engine.scales.scale cimport Scale
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF
cdef int NO_HOME


@cython.final
cdef class Ladder:
    cdef Network network
    cdef int[::1] sources, home
    cdef double epsilon, lightest
    cdef int base
    cdef Tripwires tripwires
    cdef readonly dict scales
    cdef set dropped_once
    cdef int64_t own_work, dropped_refreshes
    cdef double[::1] upper, lower
    cdef unsigned char[::1] is_homeless
    cdef Heap heap

    @cython.locals(scale=Scale)
    cdef rise(self, int edge, double weight)
    @cython.locals(scale=Scale, exponent=int)
    cdef list _evict_overflowed(self)
    cdef Scale base_scale_of(self, int vertex)
    @cython.locals(scale=Scale)
    cdef int64_t work(self) except -1
    @cython.locals(scale=Scale)
    cdef int64_t refreshes(self) except -1
    @cython.locals(scale=Scale)
    cdef _update_upper(self, int vertex)
    @cython.locals(vertex=int)
    cdef _rehome(self, list homeless)
    @cython.locals(vertex=int)
    cdef _bound_from_below(self, list homeless)
    cdef Scale _scale(self, int exponent)
    @cython.locals(scale=Scale)
    cdef _drop_empty_scales(self)
