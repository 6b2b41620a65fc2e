cimport cython

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.engine.search cimport Search

cdef double INF, LARGEST, SAME_DISTANCE, GRACE, TOLERANCE_SHARE
cdef int STAY_EXACT


@cython.final
cdef class Alerter:
    cdef Engine engine
    cdef Search search
    cdef object network, epsilon, unit, names
    cdef bint routes, only_limits, is_resuming
    cdef double stretch, tolerance
    cdef dict followed, due
    cdef readonly set watches
    cdef set unreachable

    cdef start_on(self, Search search)
    cdef follow(self, watch)
    cdef forget(self, watch)
    @cython.locals(due=dict)
    cdef collect(self, tuple occasion, list alerts)
    cdef bint _adapt_tolerance(self, dict due) except -1
    cdef _set_tolerance(self, double tolerance)
    @cython.locals(number=int, label=double)
    cdef bint _needs_exact(self, watch) except -1
    cdef double _surely_over(self, double limit) except -1.0
    cdef double _low(self, double published, limit) except -1.0
    cdef double _high(self, double published, limit) except -1.0
    @cython.locals(number=int, published=double, distance=double, label=double)
    cdef _review(self, watch, tuple occasion, list alerts)
    @cython.locals(is_same=bint)
    cdef bint _is_news(self, double distance, double published, limit) except -1
    @cython.locals(is_pair=bint, length=object)
    cdef _alert(self, watch, int number, double distance, tuple occasion)
