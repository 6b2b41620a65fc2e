cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.events.codec cimport decode_event
from stream_dsssp.processing.conditions.conditions cimport Conditions
from stream_dsssp.events.event cimport Event
from stream_dsssp.events.fields cimport as_number
from stream_dsssp.processing.plain_events cimport PlainEvents
from stream_dsssp.processing.step cimport Step
from stream_dsssp.processing.tally cimport Tally
from stream_dsssp.processing.alerting.watching cimport Watching

cdef double INF
cdef int UNCHANGED, CHANGED, UNUSUAL, LIVE


@cython.final
cdef class Processor:
    cdef readonly Engine engine
    cdef readonly Conditions conditions
    cdef readonly Watching watching
    cdef readonly object incidents
    cdef bint _is_started
    cdef readonly Step step
    cdef readonly object options
    cdef Tally _tally
    cdef PlainEvents _plain
    cdef int64_t _started_at, _ended_at
    cdef object _when
    cdef object __weakref__

    @cython.locals(end=Py_ssize_t, block_start=Py_ssize_t, block_end=Py_ssize_t, stop_at=int64_t, values=list)
    @cython.locals(takes_plain=bint)
    cpdef process_records(
        self, int partition, records, Py_ssize_t start=*, Py_ssize_t max_alerts=*, double max_seconds=*,
        dialect=*, bint as_one_step=*
    )
    cpdef list process(self, Event event, int partition=*, offset=*)
    cpdef take(self, Event event, int partition, offset, time=*)
    cdef _take(self, Event event, int partition, offset)
    cpdef list end_step(self)
    cpdef catch_up(self, Event event, int partition, offset, rejected, origin=*)
    cdef bint _apply(self, Event event, int partition, offset, int origin) except -1
    cdef bint _take_plain(self, int row, value, int partition, offset) except -1
    @cython.locals(clock=double)
    cdef _count(self, op, event, bint has_changed, int partition, offset)
    @cython.locals(event=Event)
    cdef _take_record(self, bytes value, int partition, offset, dialect)
    @cython.locals(changed_rows=int64_t, unchanged_rows=int64_t, has_changed=bint)
    @cython.locals(has_weights=bint, is_by_link=bint, is_by_ends=bint)
    @cython.locals(edges="int[::1]", weights=list, outcome=int, edge=int)
    cdef _take_members(self, Event event, int partition, offset)
    @cython.locals(member=Event)
    cdef bint _take_member(self, Event event, Py_ssize_t index, int partition, offset, failures) except -1
    @cython.locals(started=int64_t, has_news=bint)
    cdef bint _update_engine(self) except -1
    cdef list _collect(self)
