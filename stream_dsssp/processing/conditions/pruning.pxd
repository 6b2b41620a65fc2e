cimport cython

from stream_dsssp.engine.indexed cimport IndexedEngine
from stream_dsssp.processing.conditions.effective_weights cimport Link, Overlay

@cython.locals(new=Overlay, moved=int)
cpdef Overlay pruned_overlay(Overlay old, IndexedEngine fresh)
@cython.locals(link=Link)
cdef list _kept_links(Overlay old, list links, int edge)
cdef int _edge_in(IndexedEngine fresh, Overlay old, int edge) except -2
cdef int _vertex_in(IndexedEngine fresh, Overlay old, int vertex) except -2
cdef tuple _target_in(IndexedEngine fresh, Overlay old, tuple target)
