cimport cython
from libc.stdint cimport int64_t

cdef double INF

cdef extern from *:
    """
    #ifdef __GNUC__
    #define dsssp_prefetch(element) __builtin_prefetch(&(element))
    #else
    #define dsssp_prefetch(element) ((void)0)
    #endif
    """
    void prefetch "dsssp_prefetch" (...) noexcept nogil


@cython.final
cdef class RoutingGraph:
    cdef readonly int directed, vertex_count, edge_count
    cdef readonly int[::1] first, end, tail, head
    cdef readonly double[::1] weight
    cdef int slot_count, pending_count
    cdef int64_t work
    cdef bint has_risen, has_fallen, has_grown
    cdef unsigned char[::1] is_pending
    cdef int[::1] pending, limit, neighbor, edge, pair_slots
    cdef double[::1] out_weight, in_weight

    @cython.locals(size=int64_t)
    cdef int64_t scan_size(self) noexcept nogil
    @cython.locals(is_turned=int)
    cdef int find_edge(self, int tail, int head) noexcept
    cdef double usable_weight(self, int edge) noexcept nogil
    @cython.locals(weights="double[::1]")
    cpdef usable_weights(self)
    cpdef void write(self, int edge, double weight) noexcept nogil
    @cython.locals(position=int, old_weight=double, weight=double)
    cpdef double apply(self, int edge) noexcept nogil
    cdef void apply_pending(self) noexcept nogil
    cdef void apply_all(self) noexcept nogil
    cdef void clear_pending(self) noexcept nogil
    cdef int add_vertex(self) except -1
    @cython.locals(edge=int, last=int, position=int, slot=int)
    cdef int add_pair(self, int tail, int head) except -1
    @cython.locals(edge=int, tail=int, head=int, forth=int, back=int)
    cdef inline void _give_slots(self, int pair) noexcept nogil
    @cython.locals(old=int, moved=int, limit=int, degree=int)
    cdef _make_slot_free(self, int vertex)
