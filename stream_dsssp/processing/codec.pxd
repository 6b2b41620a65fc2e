cimport cython

from stream_dsssp.processing.events cimport Event, parse_event

cdef object _unpack

cpdef Event decode_event(bytes data)
@cython.locals(first="unsigned char")
cpdef dict decode(bytes data)
