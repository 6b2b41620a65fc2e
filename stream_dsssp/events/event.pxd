cimport cython

from stream_dsssp.events.fields cimport vertex_field, weight_field

cdef frozenset EDGE_OPERATIONS, WEIGHTED_OPERATIONS, VERTEX_OPERATIONS


@cython.final
@cython.no_gc
cdef class Event:
    cdef readonly object op, u, v, weight, source, vertex, limit, id, link, time, incident, speed, feed, keep
    cdef readonly list members

    cpdef Py_ssize_t member_count(self) except -2
    cpdef Event member(self, Py_ssize_t index)

@cython.locals(named=dict, event=Event)
cpdef Event parse_event(object fields)
cdef _read_clear(Event event, dict fields)
cdef _read_edge(Event event, dict fields)
cdef _read_columns(Event event, dict fields)
