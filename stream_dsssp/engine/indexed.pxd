cimport cython

from stream_dsssp.engine.core cimport Core
from stream_dsssp.engine.network cimport Network
from stream_dsssp.engine.numbering cimport Numbering

cdef double INF
cdef int MOST_PRUNABLE


cdef class IndexedEngine:
    cdef readonly object graph
    cdef readonly tuple sources
    cdef readonly bint reverse
    cdef double tolerance
    cdef str _thresholds
    cdef Numbering _numbering
    cdef Network _network
    cdef Core _core
    cdef bint _is_free

    @cython.locals(network=Network)
    cdef open(self, graph, tuple sources, double epsilon, thresholds, bint reverse)
    cdef int find_vertex(self, object vertex) except -2
    cdef int vertex_number(self, object vertex) except -1
    cdef str vertex_name(self, int number)
    cdef int find_edge(self, object u, object v) except -2
    @cython.locals(tails="int[::1]", heads="int[::1]", edges="int[::1]")
    cdef int[::1] find_edges(self, us, vs)
    cdef find_loaded_edges(self, int[::1] tails, int[::1] heads, int[::1] edges, int count)
    cdef int edge_number(self, object u, object v) except -1
    cdef tuple edge_ends(self, int edge)
    cdef tuple edge_names(self, int edge)
    cdef list edges_at(self, int vertex)
    cdef double edge_weight(self, int edge) noexcept
    cdef double original_weight(self, int edge) noexcept
    cdef bint is_disabled(self, int vertex) noexcept
    cdef bint write(self, int edge, double weight) except -1
    cdef bint switch(self, int vertex, bint disabled) except -1
    cdef int edge_or_new(self, str u, str v, double original, bint is_stored) except -1
    cdef read_changes(self, dict weights, dict disabled)
    cdef load_changes(self, edges, disabled)
    cdef inserted_edges(self)
    @cython.locals(fresh=IndexedEngine, edges=list, weights=list, row=Py_ssize_t)
    cdef IndexedEngine without(self, set dropped)
    cdef become(self, IndexedEngine fresh)
    cdef tuple hand_over(self, Core replaced)
    cdef take_copy_of(self, IndexedEngine other)
    cdef tuple copy_parts(self)
    cdef set_tolerance(self, double tolerance)
    cdef int settle(self) except -1
    cdef double label(self, int vertex) except -1.0
    cdef double length(self, int vertex) except -1.0
    cdef list route_to(self, int vertex)
    cdef str source_of(self, int vertex, bint starts_route)
    cdef double scans(self) noexcept
    cdef void watch(self, int vertex, double low, double high) noexcept
    cdef void unwatch(self, int vertex) noexcept
    cdef bint has_moved(self) except -1
    cdef list take_moved(self)
    cdef _find_edges(self, int[::1] us, int[::1] vs, int[::1] edges, int count)
    cdef int _claim(self) except -1
    cdef int _require_free(self) except -1
