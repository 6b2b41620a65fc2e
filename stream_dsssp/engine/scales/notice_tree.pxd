cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.scales.pairing_heaps cimport PairingHeaps
from stream_dsssp.engine.tree cimport Tree

cdef double INF
cdef int64_t HEAP_COST


@cython.final
cdef class NoticeTree(Tree):
    cdef readonly double depth, weight_share, label_share, least_step
    cdef public bint may_refresh
    cdef int64_t refreshed_at
    cdef readonly int arc_count
    cdef readonly int[::1] tail, head
    cdef readonly double[::1] weight
    cdef int[::1] next_out, first_out, parent_arc, sources, moved
    cdef double[::1] floor
    cdef readonly PairingHeaps offers
    cdef PairingHeaps children
    cdef Heap unsupported
    cdef unsigned char[::1] is_moved
    cdef int moved_count

    cdef reserve(self, int arcs)
    cpdef int add_arc(self, int tail, int head, double weight) except -1
    cpdef start(self, int[::1] sources)
    cdef void add_node(self, int node, double label) noexcept
    cpdef void raise_arc(self, int arc, double weight) noexcept
    cpdef void settle(self) noexcept
    cdef void clear_moved(self) noexcept
    cdef void _support(self, int node) noexcept
    cdef int _best_standing_offer(self, int node) noexcept
    cdef inline double _offer(self, int arc) noexcept
    cdef inline void _file_offer(self, int arc) noexcept
    cdef void _attach(self, int node, int arc) noexcept
    cdef void _detach(self, int node) noexcept
    cdef inline void _note_moved(self, int node) noexcept
    cdef inline int64_t _refresh_cost(self) noexcept
    cdef void _refresh(self) noexcept
    cdef void _search(self) noexcept
