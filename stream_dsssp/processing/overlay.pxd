cimport cython

from stream_dsssp.engine.engine cimport Engine

cdef double INF


@cython.final
@cython.no_gc
cdef class Link:
    cdef readonly int edge
    cdef readonly object name
    cdef readonly double weight, original
    cdef readonly bint is_inserted, is_told


@cython.final
cdef class Overlay:
    cdef Engine engine
    cdef object table
    cdef dict held, added, closed, factors, covers

    cdef take_copy_of(self, Overlay other)
    cdef bint holds(self, int edge) except -1
    cdef list links_on(self, int edge)
    @cython.locals(link=Link)
    cdef list links_named(self, name, u, v, bint is_strict)
    cdef list require_links(self, name, u, v, bint is_strict)
    cdef Link add_link(self, int edge, name, double original, bint is_new_edge)
    cdef bint switch(self, int vertex, bint disabled) except -1
    cpdef cover(self, incident, list targets, double factor)
    @cython.locals(link=Link, factor=double, worst=double, weight=double)
    cdef show(self, int edge)
    cdef _show_target(self, tuple target, bint has_slowed)
    cdef double _factor_on(self, int edge) except -1.0
    cdef double _worst(self, tuple target) except -1.0
