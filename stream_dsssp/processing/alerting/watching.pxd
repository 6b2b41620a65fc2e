cimport cython

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.engine.search cimport Search
from stream_dsssp.processing.alerting.alerter cimport Alerter
from stream_dsssp.events.event cimport Event

cdef double INF


@cython.final
cdef class Watching:
    cdef Engine engine
    cdef object network
    cdef readonly object watches
    cdef readonly bint routes, only_limits
    cdef readonly dict remembered, waiting
    cdef readonly set unreachable
    cdef dict alerters, by_search, due
    cdef int new_sources

    @cython.locals(alerter=Alerter)
    cpdef resume(self)
    cdef bint apply(self, Event event, int origin) except -1
    cdef bint has_news(self) except -1
    @cython.locals(alerter=Alerter, due=dict)
    cdef list collect(self, dict cause, step_time)
    @cython.locals(engine=Engine, alerter=Alerter, number=int)
    cpdef answer(self, source, vertex, bint with_route)
    @cython.locals(engine=Engine)
    cdef _answer(self, Search search, int number, bint with_route)
    @cython.locals(alerter=Alerter)
    cdef Alerter _alerter_for(self, source)
    @cython.locals(alerter=Alerter)
    cdef Alerter _follow(self, watch)
    @cython.locals(alerter=Alerter)
    cdef _forget(self, watch)
