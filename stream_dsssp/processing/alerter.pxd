cimport cython

from stream_dsssp.engine.core cimport Core
from stream_dsssp.engine.engine cimport Engine

cdef double INF, SAME_DISTANCE, GRACE


@cython.final
cdef class Alerter:
    cdef Engine engine
    cdef Core core
    cdef object network, only_source
    cdef bint routes
    cdef double stretch
    cdef dict followed, absent
    cdef set unreachable

    cdef list collect(self, dict cause)
    @cython.locals(published=double, distance=double, label=double)
    cdef _review(self, watch, int number, dict cause, now, list alerts)
    cdef _alert(self, watch, int number, double distance, dict cause, now)
