cimport cython

from stream_dsssp.engine.indexed cimport IndexedEngine
from stream_dsssp.processing.conditions.effective_weights cimport Link, EffectiveWeights

@cython.locals(new=EffectiveWeights, moved=int)
cpdef EffectiveWeights pruned_weights(EffectiveWeights old, IndexedEngine fresh)
@cython.locals(link=Link)
cdef list _kept_links(EffectiveWeights old, list links, int edge)
cdef int _edge_in(IndexedEngine fresh, EffectiveWeights old, int edge) except -2
cdef int _vertex_in(IndexedEngine fresh, EffectiveWeights old, int vertex) except -2
cdef tuple _target_in(IndexedEngine fresh, EffectiveWeights old, tuple target)
