cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.base_tree cimport BaseTree
from stream_dsssp.engine.heap cimport Heap
from stream_dsssp.engine.routing_graph cimport RoutingGraph

cdef double INF
cdef int64_t SHORT_REPAIR


@cython.final
cdef class RiseRepair:
    cdef BaseTree tree
    cdef RoutingGraph routing
    cdef Heap heap
    cdef double[::1] label, parent_weight, old_label, remaining, onward_weight
    cdef int[::1] parent, touched, improvable, stack, seen, onward
    cdef unsigned char[::1] is_touched, is_seen
    cdef int touched_count, cut_off_count, improvable_count, seen_count
    cdef int64_t allowance
    cdef double detour

    cdef bint repair(self, int child, int64_t allowance) noexcept nogil
    cdef double detour_length(self, int vertex, int child) noexcept
    cdef void _reconnect(self, int child) noexcept nogil
    cdef int _search_detour(self, int orphan, double safe_below) noexcept nogil
    cdef inline void _see(self, int vertex, int onward, double weight, double remaining) noexcept nogil
    cdef int _cut_off_seen(self, int orphans) noexcept nogil
    @cython.locals(improvable=bint)
    cdef int _push(self, int waiting, int64_t pause_below) noexcept nogil
    cdef void _lower(self) noexcept nogil
    cdef void _lower_subtree(self, int root) noexcept nogil
    cdef inline void _offer(self, int vertex, int parent, double weight) noexcept nogil
    cdef inline void _touch(self, int vertex) noexcept nogil
    cdef inline void _attach(self, int vertex, int parent, double weight) noexcept nogil
