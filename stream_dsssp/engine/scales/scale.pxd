cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.scales.connectivity cimport Connectivity
from stream_dsssp.engine.scales.heavy_edges cimport HeavyEdges
from stream_dsssp.engine.network cimport Network
from stream_dsssp.engine.scales.notice_tree cimport NoticeTree

cdef double INF


@cython.final
cdef class Scale:
    cdef Network network
    cdef double unit, additive, zero_below
    cdef readonly bint has_threshold
    cdef readonly int residents, splits
    cdef readonly NoticeTree tree
    cdef readonly HeavyEdges heavy
    cdef Connectivity connectivity
    cdef int[::1] arc, spoke
    cdef int next_hub

    cdef _add_light_edges(self, unsigned char[::1] is_light)
    cdef _add_hubs(self)
    cpdef double answer(self, int vertex) noexcept
    cpdef rise(self, int edge, double weight)
    cdef int64_t work(self) noexcept
    @cython.locals(vertex=int, old_hub=int, smaller_side=list)
    cdef _turn_light(self, int edge)
    @cython.locals(vertex=int)
    cdef _join_new_hub(self, list vertices, double label)
    @cython.locals(backwards=bint)
    cdef inline _add_arc(self, int edge, int tail, double weight)
    @cython.locals(whole_units=int64_t)
    cdef inline double _in_units(self, double weight) noexcept
