cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.engine.routing_graph cimport prefetch


@cython.final
cdef class Keying:
    cdef Engine engine
    cdef int64_t split_edges
    cdef int warnings
    cdef int[::1] partition_of

    cdef note(self, int edge, int partition)
    cdef void warm(self, int edge) noexcept
