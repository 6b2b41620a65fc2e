cimport cython

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.engine.search cimport Search
from stream_dsssp.processing.conditions.effective_weights cimport EffectiveWeights
from stream_dsssp.processing.questions.exact_copy cimport ExactCopy

cdef double INF


@cython.final
cdef class SingleFailures:
    cdef ExactCopy copy
    cdef Engine engine
    cdef EffectiveWeights effective
    cdef Search search
    cdef object trials
    cdef frozenset kinds
    cdef set sources
    cdef dict tried
    cdef bint is_pair

    @cython.locals(engine=Engine, search=Search, number=int)
    cpdef dict start_from(self, source, list vertices)
    @cython.locals(engine=Engine, vertex=int, before=int, edge=int, is_start=bint)
    cdef list _failures_at(self, list part, Py_ssize_t index)
    cdef bint _may_fail(self, int vertex, bint is_start) except -1
    cdef bint _is_place(self, int vertex) except -1
    @cython.locals(engine=Engine, reverse=int)
    cdef _link_on(self, int edge)
    cdef _effect(self, failure, stretch)
