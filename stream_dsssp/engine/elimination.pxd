cimport cython

from stream_dsssp.engine.adjacency cimport Adjacency
from stream_dsssp.engine.spans cimport Spans

cdef int NONE, MOST_ROUNDS, MOST_INNER_NODES, LONGEST_SCAN


@cython.final
cdef class Elimination:
    cdef Spans spans
    cdef int node_count, folded_count, span_count
    cdef int[::1] first, neighbor, twin, own_edge, first_inner, degree, order
    cdef int[::1] pair_ends, pair_edges, pair_span

    @cython.locals(cursor="int[::1]", slots=int, slot=int, twin=int, edge=int)
    cdef start_from(self, Adjacency adjacency, int[::1] edges, bint reverse)
    @cython.locals(busy_in="unsigned char[::1]", waiting="int[::1]", count=int, left=int, node=int, number=int)
    @cython.locals(is_free=bint, span=int)
    cdef fold_all_but(self, int[::1] kept)
    @cython.locals(pair=int, node=int, slot=int)
    cdef list_pairs(self)
    @cython.locals(one=int, other=int, slot=int, beside=int)
    cdef bint _fold(self, int node) noexcept nogil
    @cython.locals(directed=int, is_empty=bint, inner=int)
    cdef inline void _make_span(self, int span, int slot) noexcept nogil
    cdef inline int _join(self, int one, int other) noexcept nogil
    cdef inline void _drop(self, int slot) noexcept nogil
    cdef inline int _find_slot(self, int one, int other) noexcept nogil
    @cython.locals(count=int, inner=int)
    cdef inline int _inner_count(self, int slot) noexcept nogil
