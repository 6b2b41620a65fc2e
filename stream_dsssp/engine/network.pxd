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
cdef class Network:
    cdef readonly bint directed
    cdef readonly int vertex_count, edge_count, loaded_edges, prunable_edges, repeated_edge
    cdef readonly int[::1] first, end, tail, head
    cdef readonly double[::1] weight, original
    cdef readonly unsigned char[::1] disabled
    cdef int slot_count, pending_count
    cdef int64_t work
    cdef bint has_risen, has_fallen
    cdef dict inserted, switched
    cdef unsigned char[::1] is_pending
    cdef int[::1] pending, limit, sorted_count, neighbor, edge, place
    cdef double[::1] out_weight, in_weight

    cdef _fill_slots(self, int[::1] halves, int[::1] owners, int[::1] cursor)
    cdef inline void _list_neighbor(self, int owner, int neighbor, int half) noexcept nogil
    @cython.locals(twin=Network)
    cdef Network copy(self)
    @cython.locals(size=int64_t)
    cdef int64_t scan_size(self) noexcept nogil
    cdef int find_edge(self, int tail, int head) except -2
    @cython.locals(edge=int, tail=int, head=int, following=int, is_in_order=bint, is_next=bint)
    cdef find_edges(self, int[::1] tails, int[::1] heads, int[::1] edges, int count)
    cdef void warm_edge(self, int edge) noexcept
    cdef void warm_vertex(self, int vertex) noexcept
    cdef double usable_weight(self, int edge) noexcept nogil
    cdef double pending_weight(self, int edge) noexcept nogil
    @cython.locals(weights="double[::1]")
    cpdef usable_weights(self)
    cpdef void write(self, int edge, double weight) noexcept nogil
    cdef switch(self, int vertex, bint disabled)
    cdef list edges_at(self, int vertex)
    @cython.locals(vertex=int)
    cdef list_switched_edges(self)
    @cython.locals(old_weight=double, weight=double)
    cpdef double apply(self, int edge) noexcept nogil
    cdef void apply_all(self) noexcept nogil
    cdef void clear_pending(self) noexcept nogil
    @cython.locals(lacks_vertices=bint, lacks_edges=bint)
    cdef bint make_room(self, int vertices) except -1
    cdef int add_vertex(self) noexcept
    @cython.locals(forth=int, back=int)
    cdef int add_edge(self, int tail, int head, double original) except -1
    cdef inline int _slot(self, int edge, int vertex, int neighbor) noexcept nogil
    @cython.locals(low=int, high=int, middle=int)
    cdef inline int _search(self, int vertex, int neighbor) noexcept nogil
    cdef inline int64_t _key(self, int64_t tail, int64_t head) noexcept
    cdef inline void _make_pending(self, int edge) noexcept nogil
    cdef int _open_slot(self, int vertex, int neighbor) noexcept
    @cython.locals(old=int, moved=int, limit=int)
    cdef _make_slot_free(self, int vertex)
