cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.processing.alerter cimport Alerter
from stream_dsssp.processing.codec cimport decode_event
from stream_dsssp.processing.events cimport Event
from stream_dsssp.processing.tally cimport Tally


cdef class Processor:
    cdef readonly Engine engine
    cdef object _watches
    cdef Alerter _alerter
    cdef dict _remembered
    cdef bint _has_caught_up
    cdef Tally _tally
    cdef int[::1] _partition_of
    cdef int _keying_warnings
    cdef int64_t _last_update_at
    cdef object __weakref__

    cpdef catch_up(self, Event event)
    @cython.locals(event=Event, end=Py_ssize_t, stop_at=int64_t)
    cpdef process_records(self, records, Py_ssize_t start=*, Py_ssize_t max_alerts=*, double max_seconds=*)
    @cython.locals(started=int64_t)
    cdef list _process(self, Event event, int partition, offset)
    cdef bint _update(self, Event event) except -1
    cdef list _change_watch(self, Event event, int partition, offset)
    cdef _check_keying(self, int edge, int partition, Event event)

cdef dict _cause(Event event, int partition, offset)
