from libc.stdint cimport int64_t

from stream_dsssp.engine.scales.notice_tree cimport NoticeTree
from stream_dsssp.engine.scales.pairing_heaps cimport PairingHeaps

cdef double INF
cdef int64_t HEAP_COST


cdef class RisingTree(NoticeTree):
    cdef int64_t refreshed_at
    cdef int[::1] parent_arc, sources
    cdef double[::1] floor
    cdef PairingHeaps children

    cpdef start(self, int[::1] sources)
    cpdef void set_arc(self, int arc, double weight) noexcept
    cpdef void repair(self) noexcept
    cdef void _support(self, int node) noexcept
    cdef int _best_standing_offer(self, int node) noexcept
    cdef inline double _offer(self, int arc) noexcept
    cdef void _file(self, int arc) noexcept
    cdef void _attach(self, int node, int arc) noexcept
    cdef void _detach(self, int node) noexcept
    cdef inline int64_t _refresh_cost(self) noexcept
    cdef void _refresh(self) noexcept
    cdef void _search(self) noexcept
