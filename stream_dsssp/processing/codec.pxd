cimport cython

from stream_dsssp.processing.events cimport Event, parse_event

cdef object _unpack
cdef Py_ssize_t EVENT_LIMIT, RECORD_LIMIT, DEPTH_LIMIT

cpdef Event decode_event(bytes data)
@cython.locals(first="unsigned char")
cpdef decode(bytes data)
@cython.locals(named=dict)
cdef _check_depth(container, Py_ssize_t depth)
