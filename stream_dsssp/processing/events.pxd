cimport cython

cdef frozenset EDGE_OPERATIONS, WEIGHTED_OPERATIONS
cdef Py_ssize_t SHORT_ID


@cython.final
@cython.no_gc
cdef class Event:
    cdef readonly object op, u, v, weight, vertex, limit, id

    cpdef dict as_dict(self)

cpdef Event parse_event(object fields)
cdef str _vertex(object value, str op, str field)
cdef str _text(str text, str field)
cdef _weight(object value, str op)
