from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.scales.pairing_heaps cimport PairingHeaps
from stream_dsssp.engine.tree cimport Tree


cdef class NoticeTree(Tree):
    cdef double depth, weight_share, label_share, least_step
    cdef readonly int arc_count
    cdef readonly int[::1] tail, head
    cdef readonly double[::1] weight
    cdef readonly PairingHeaps notices
    cdef int[::1] next_out, first_out, moved
    cdef Heap queue
    cdef unsigned char[::1] is_moved
    cdef int moved_count

    cdef reserve(self, int arcs)
    cpdef int add_arc(self, int tail, int head, double weight) except -1
    cdef void add_node(self, int node, double label) noexcept
    cpdef start(self, int[::1] sources)
    cpdef void set_arc(self, int arc, double weight) noexcept
    cpdef void repair(self) noexcept
    cdef void clear_moved(self) noexcept
    cdef void _file(self, int arc) noexcept
    cdef void _note_moved(self, int node) noexcept
