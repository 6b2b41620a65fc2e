cimport cython

from stream_dsssp.engine.indexed cimport IndexedEngine

cdef double INF, WEIGHT_LIMIT


cdef class Engine(IndexedEngine):
    cdef object __weakref__

    @cython.locals(edges="int[::1]", checked="double[::1]", row=Py_ssize_t, count=Py_ssize_t)
    cpdef set_many(self, us, vs, weights)
    @cython.locals(numbers="int[::1]", distances="double[::1]", row=Py_ssize_t, number=int)
    cpdef distance_array(self, vertices=*)
    cdef bint _after_step(self, bint has_changed) except -1
    cdef _refuse_row(self, Py_ssize_t row, tails, heads, values)

@cython.locals(engine=Engine)
cpdef Engine unsolved(kind, graph, source, epsilon, thresholds, reverse)
@cython.locals(engine=Engine)
cpdef rebuilt(kind, settings, rows, disabled)
@cython.locals(value=double)
cdef double _weight(object weight) except -1.0
@cython.locals(checked="double[::1]", row=Py_ssize_t)
cdef double[::1] _weights(values)
