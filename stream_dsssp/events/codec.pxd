cimport cython

from stream_dsssp.events.event cimport Event, parse_event

cdef object _unpack
cdef tuple OWN_OPERATIONS
cdef int LAST_PREFIX_START
cdef Py_ssize_t EVENT_LIMIT, RECORD_LIMIT, DEPTH_LIMIT

cpdef Event decode_event(bytes data, dialect=*)
cpdef Event decode_stored(bytes data, dialect=*)
@cython.locals(event=Event)
cdef Event _decode_event(bytes data, dialect, bint is_stored)
@cython.locals(named=dict, familiar=set)
cdef _warn_of_unused(record, account)
cpdef note_tombstone(dialect)
cpdef decode(bytes data, schemas=*)
@cython.locals(first="unsigned char")
cdef _decode_bare(bytes data)
cdef _check_size(bytes data, fields)
@cython.locals(named=dict, listed=list)
cpdef check_depth(container, Py_ssize_t depth)
