cimport cython

from stream_dsssp.engine.core cimport Core
from stream_dsssp.engine.network cimport Network
from stream_dsssp.engine.numbering cimport Numbering

cdef double INF, WEIGHT_LIMIT


cdef class Engine:
    cdef readonly object graph
    cdef readonly tuple sources
    cdef readonly double epsilon
    cdef readonly Core _core
    cdef Numbering _numbering
    cdef Network _network
    cdef int _last_edge
    cdef bint _is_free
    cdef object __weakref__

    @cython.locals(edges="int[::1]", checked="double[::1]", row=Py_ssize_t)
    cpdef set_many(self, us, vs, weights)
    cdef bint _update(self, int edge, double weight) except -1
    cdef bint _set_disabled(self, object vertex, bint disabled) except -1
    @cython.locals(value=double)
    cdef double _weight(self, object weight) except -1.0
    cdef int _vertex(self, object vertex) except -1
    cdef int _edge(self, object u, object v) except -1
    cdef int _edge_or_new(self, str u, str v, double original) except -1
    cdef int _claim(self) except -1
    cdef int _require_free(self) except -1
