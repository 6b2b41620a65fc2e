cimport cython

from stream_dsssp.engine.core cimport Core
from stream_dsssp.engine.live_graph cimport LiveGraph
from stream_dsssp.engine.routing_graph cimport prefetch
from stream_dsssp.engine.search cimport Search

cdef double INF
cdef int MOST_PRUNABLE, FITS_IN_CACHE


cdef class IndexedEngine:
    cdef readonly object graph
    cdef readonly tuple sources
    cdef readonly bint reverse
    cdef readonly double epsilon
    cdef Search main
    cdef str _thresholds
    cdef LiveGraph _live
    cdef Core _core
    cdef bint _is_free

    cdef open(self, graph, tuple sources, double epsilon, thresholds, bint reverse)
    cdef take_copy_of(self, IndexedEngine other)
    cdef LiveGraph copy_live_graph(self)
    @cython.locals(core=Core)
    cdef _start(self, LiveGraph live, tuple sources, double epsilon, str thresholds, bint reverse)
    cdef int find_vertex(self, object vertex) except -2
    cdef int vertex_number(self, object vertex) except -1
    cdef str vertex_name(self, int number)
    @cython.locals(tail=int, head=int, edge=int)
    cdef int find_edge(self, object u, object v) except -2
    @cython.locals(tails="int[::1]", heads="int[::1]", edges="int[::1]")
    cdef int[::1] find_edges(self, us, vs)
    cdef find_loaded_edges(self, int[::1] tails, int[::1] heads, int[::1] edges, int count)
    cdef int edge_number(self, object u, object v) except -1
    cdef int edge_between(self, int tail, int head) except -2
    cdef int road_under(self, int edge) noexcept
    cdef tuple edge_ends(self, int edge)
    cdef tuple edge_names(self, int edge)
    cdef list edges_at(self, int vertex)
    cdef double edge_weight(self, int edge) noexcept
    cdef double usable_weight(self, int edge) noexcept
    cdef void warm_weight(self, int edge) noexcept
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
    cdef tuple hand_over(self, dict counts)
    cdef int finish_step(self) except -1
    cdef Search add_search(self, int source)
    cdef drop_search(self, Search search)
    cdef search_bytes(self)
    cdef set_tolerance(self, Search search, double tolerance)
    cdef start_trials(self, Search search, list watched)
    cdef double label(self, Search search, int vertex) except -1.0
    cdef double length(self, Search search, int vertex) except -1.0
    cdef list route_to(self, Search search, int vertex)
    cdef str source_of(self, Search search, int vertex, bint starts_route)
    cdef follow(self, int vertex)
    cdef unfollow(self, Search search, int vertex)
    cdef int watch(self, Search search, int vertex, double low, double high) except -1
    cdef set_alarm(self, Search search, int scans)
    cdef bint has_news(self) except -1
    cdef list take_news(self)
    cdef list take_moved(self, Search search)
    cdef int _finish_step_for(self, Search search) except -1
    cdef bint _can_warm(self, int tail, int head) noexcept
    cdef int _claim(self) except -1
    cdef int _require_free(self) except -1
