cimport cython

from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.network cimport Network
from stream_dsssp.engine.tree cimport Tree
from stream_dsssp.engine.tripwires cimport Tripwires

cdef double INF


@cython.final
cdef class BaseTree(Tree):
    cdef Network network
    cdef int[::1] sources
    cdef double epsilon
    cdef Tripwires tripwires
    cdef Heap heap

    cdef make_room(self, int capacity)
    cdef void solve(self) noexcept nogil
    cdef void refresh(self, double head_start) noexcept nogil
    cdef bint carries(self, int tail, int head) noexcept nogil
    cdef void fall(self, int tail, int head, double weight) noexcept nogil
    cdef inline void _spread(self, double stretch, bint watched) noexcept nogil
    @cython.locals(slot=int)
    cdef inline void _relax(self, int tail, int head, double weight, double stretch, bint watched) noexcept nogil
    @cython.locals(number="int[::1]")
    cpdef preorder(self)
