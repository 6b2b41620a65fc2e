cimport cython

from stream_dsssp.engine.door cimport Door
from stream_dsssp.processing.overlay cimport Link, Overlay

@cython.locals(new=Overlay, moved=int)
cpdef Overlay pruned_overlay(Overlay old, Door fresh)
@cython.locals(link=Link)
cdef list _kept_links(Overlay old, list links, int edge)
cdef int _edge_in(Door fresh, Overlay old, int edge) except -2
cdef int _vertex_in(Door fresh, Overlay old, int vertex) except -2
cdef tuple _target_in(Door fresh, Overlay old, tuple target)
