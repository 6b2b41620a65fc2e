from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.processing.alerting.alerter cimport Alerter
from stream_dsssp.processing.conditions.conditions cimport Conditions
from stream_dsssp.events.event cimport Event

cdef double INF


cdef class NetworkState:
    cdef readonly Engine engine
    cdef readonly Conditions conditions
    cdef readonly object incidents
    cdef readonly dict remembered
    cdef object _watches
    cdef tuple _alerting
    cdef Alerter _alerter

    cpdef catch_up(self, Event event, int partition, offset, rejected)
    cdef bint _apply(self, Event event, int partition, offset, bint is_stored) except -1
    cdef bint _change_watch(self, Event event, bint is_stored) except -1
    cdef bint _prune(self) except -1
