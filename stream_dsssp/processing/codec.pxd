cimport cython

from stream_dsssp.processing.events cimport Event, parse_event

cdef object _unpack
cdef tuple OWN_OPERATIONS
cdef int LAST_FRAME_START
cdef Py_ssize_t EVENT_LIMIT, RECORD_LIMIT, DEPTH_LIMIT

@cython.locals(has_options=bint)
cpdef Event decode_event(bytes data, dialect=*)
cpdef decode(bytes data, schemas=*)
@cython.locals(first="unsigned char")
cdef _decode_bare(bytes data)
cdef _check_size(bytes data, fields)
@cython.locals(named=dict)
cdef _check_depth(container, Py_ssize_t depth)
