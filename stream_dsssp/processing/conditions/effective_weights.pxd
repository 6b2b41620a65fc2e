cimport cython

from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.engine.indexed cimport IndexedEngine
from stream_dsssp.processing.conditions.link_index cimport LinkIndex

cdef double INF


@cython.final
@cython.no_gc
cdef class Link:
    cdef readonly int edge
    cdef readonly object name
    cdef readonly double weight, original
    cdef readonly bint is_inserted, is_measured


@cython.final
cdef class EffectiveWeights:
    cdef readonly Engine engine
    cdef readonly LinkIndex table
    cdef readonly int loaded_edges, loaded_vertices
    cdef public dict held, added, closed, factors, covers, floors

    cdef take_copy_of(self, EffectiveWeights other)
    @cython.locals(link=Link)
    cdef bint is_removed(self, int edge) except -1
    @cython.locals(link=Link, links=list)
    cdef bint has_prunable_link(self) except -1
    cpdef bint is_in_file(self, tuple target) except -1
    cpdef int edge_in(self, IndexedEngine pruned, int edge) except -2
    cpdef int vertex_in(self, IndexedEngine pruned, int vertex) except -2
    cdef bint holds(self, int edge) except -1
    cdef list links_on(self, int edge)
    cdef list links_named(self, name, u, v, bint is_strict)
    @cython.locals(link=Link)
    cpdef list links_among(self, list edges, name)
    cpdef list edges_with_id(self, name)
    cdef bint is_one_pair(self, list edges) except -1
    cdef list require_links(self, name, u, v, bint is_strict)
    cdef Link add_link(self, int edge, name, double original, bint is_new_edge)
    cdef bint switch(self, int vertex, bint disabled) except -1
    cpdef cover(self, incident, list targets, double factor, dict floors=*)
    cdef write_edge(self, int edge)
    @cython.locals(link=Link, weight=double)
    cdef double weight_without(self, int edge, name) except -1.0
    @cython.locals(link=Link, least=double)
    cdef lightest_link(self, int edge)
    @cython.locals(factor=double)
    cdef double _effective_weight(self, Link link) except -1.0
    @cython.locals(floor=double)
    cdef double _floor_on(self, int edge) except -1.0
    cdef list _first_pair(self, list edges)
    cpdef bint is_prunable(self, Link link) except -1
    cdef _write_target(self, tuple target, bint has_slowed)
    cdef double _factor_on(self, int edge) except -1.0
    cdef double _worst(self, tuple target) except -1.0
