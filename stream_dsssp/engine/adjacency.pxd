cimport cython

from stream_dsssp.engine.routing_graph cimport prefetch


@cython.final
cdef class Adjacency:
    cdef bint directed
    cdef readonly int repeated_edge
    cdef int[::1] first, neighbor, edge

    @cython.locals(low=int, high=int, middle=int)
    cdef int find_edge(self, int tail, int head) noexcept
    cdef void warm(self, int later, int sooner) noexcept
    @cython.locals(cursor="int[::1]", edge=int, vertex=int, tail=int, head=int, slot=int)
    cdef _sort(self, const int[::1] tails, const int[::1] heads, int[::1] halves, int[::1] owners)
    @cython.locals(size=int, start=int, end=int, vertex=int, slot=int, neighbor=int, half=int)
    cdef int _merge_directions(self) noexcept
