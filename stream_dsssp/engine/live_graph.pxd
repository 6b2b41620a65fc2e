cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.adjacency cimport Adjacency
from stream_dsssp.engine.routing_graph cimport prefetch
from stream_dsssp.graph.ids cimport VertexIds

cdef double INF
cdef object LEAST_INTEGER, GREATEST_INTEGER


@cython.final
cdef class LiveGraph:
    cdef readonly object graph, copies
    cdef VertexIds ids
    cdef Adjacency adjacency
    cdef readonly bint directed
    cdef readonly int loaded_vertices, loaded_edges, first_added, vertex_count, edge_count, prunable_edges
    cdef const int[::1] loaded_tail, loaded_head
    cdef readonly const double[::1] loaded_weight
    cdef readonly double[::1] weight
    cdef readonly unsigned char[::1] disabled
    cdef int disabled_count, pending_count
    cdef int64_t work
    cdef dict added_numbers, added_edges, switched
    cdef list added_ids
    cdef double[::1] added_weight
    cdef int[::1] added_ends, last_end, earlier_end, pending, next_copy
    cdef unsigned char[::1] is_impassable
    cdef int first_tie
    cdef const int[::1] tie_road
    cdef const double[::1] tie_share
    cdef int[::1] last_tie, earlier_tie

    @cython.locals(twin=LiveGraph)
    cdef LiveGraph copy(self)
    @cython.locals(index=int)
    cdef int find(self, object vertex) except -2
    @cython.locals(integers="const long long[::1]", numbers="int[::1]", listed=list, index=int)
    cdef int[::1] find_all(self, vertices)
    cpdef str name(self, int vertex)
    @cython.locals(is_copy=bint)
    cdef int vertex_of(self, int node) except -1
    cdef int next_node(self, int node) noexcept
    cdef list nodes_of(self, int vertex)
    @cython.locals(is_loaded=bint, edge=int)
    cdef int find_edge(self, int tail, int head) except -2
    @cython.locals(edge=int, tail=int, head=int, following=int, is_in_order=bint, is_next=bint)
    cdef find_edges(self, int[::1] tails, int[::1] heads, int[::1] edges, int count)
    @cython.locals(added=int)
    cdef int tail(self, int edge) noexcept nogil
    @cython.locals(added=int)
    cdef int head(self, int edge) noexcept nogil
    @cython.locals(added=int)
    cdef double original_weight(self, int edge) noexcept
    @cython.locals(is_cut=bint, road=int)
    cdef double usable_weight(self, int edge) noexcept nogil
    cdef int road_under(self, int edge) noexcept nogil
    @cython.locals(tails=list, heads=list)
    cpdef list arcs_of_added(self, int edge)
    @cython.locals(position=int)
    cdef list edges_at(self, int vertex)
    @cython.locals(tie=int)
    cdef void write(self, int edge, double weight) noexcept
    cdef switch(self, int vertex, bint disabled)
    @cython.locals(vertex=int)
    cdef list_switched_edges(self)
    @cython.locals(added=int, tail=int, head=int)
    cdef int add_edge(self, str u, str v, double original) except -1
    @cython.locals(vertex=int, node=int)
    cdef _list_copies(self, list vertices)
    @cython.locals(tie=int, road=int)
    cdef _list_ties(self, ties)
    @cython.locals(vertex=int)
    cdef int _add_end(self, str name, int position) except -1
    cdef inline int64_t _key(self, int64_t tail, int64_t head) noexcept
    cdef inline void _make_pending(self, int edge) noexcept
    @cython.locals(adjacency=Adjacency)
    cdef Adjacency _shared_adjacency(self)
