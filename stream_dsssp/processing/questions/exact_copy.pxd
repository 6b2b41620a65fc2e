cimport cython

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.engine.search cimport Search
from stream_dsssp.processing.conditions.conditions cimport Conditions

cdef double INF, SUMMING_ERROR

cpdef bint is_longer(double distance, double other) noexcept


@cython.final
cdef class ExactCopy:
    cdef readonly Conditions conditions
    cdef readonly Engine engine
    cdef readonly dict limits
    cdef dict _searches
    cdef Search _main

    @cython.locals(search=Search, row=int)
    cpdef read_nearest(self, int start, double[::1] distances, int[::1] sources)
    @cython.locals(weights="double[::1]", edge=int)
    cpdef usable_weights(self)
    cdef Search search_from(self, source)
