cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.indexed cimport IndexedEngine
from stream_dsssp.engine.engine cimport Engine
from stream_dsssp.events.event cimport Event
from stream_dsssp.processing.conditions.keying cimport Keying
from stream_dsssp.processing.conditions.effective_weights cimport Link, EffectiveWeights

cdef double INF, WEIGHT_LIMIT
cdef int TRIAL, LIVE, STORED, CARRIED, CHECKPOINT, UNCHANGED, CHANGED, UNUSUAL


@cython.final
cdef class Conditions:
    cdef readonly Engine engine
    cdef readonly object incidents
    cdef readonly dict dormant
    cdef readonly bint has_links
    cdef readonly int64_t removed_links
    cdef readonly EffectiveWeights effective
    cdef Keying keying
    cdef dict redundant

    @cython.locals(engine=Engine, twin=Conditions)
    cpdef Conditions exact_copy(self)
    cpdef bint apply(self, Event event, int partition, offset, int origin) except -1
    cdef int[::1] find_rows(self, list us, list vs)
    cdef void warm_row(self, int edge) noexcept
    @cython.locals(value=double)
    cdef int set_row(self, int edge, weight, int partition) except -1
    @cython.locals(value=double, edges=list, links=list, link=Link)
    cdef int set_link_row(self, name, int edge, weight, int partition) except -1
    @cython.locals(fresh=IndexedEngine, effective=EffectiveWeights, keying=Keying)
    cpdef bint prune(self) except -1
    cdef int change_plain(self, str op, int edge, double weight, int partition) except -1
    cdef bint _set_weight(self, int edge, double weight) except -1
    @cython.locals(link=Link, weight=double, links=list)
    cdef bint _change_edge(self, Event event, int partition, int origin) except -1
    @cython.locals(link=Link, has_changed=bint, written=int)
    cdef bint _weigh(self, list links, op, double weight) except -1
    @cython.locals(link=Link)
    cdef list _links_of(self, Event event, int origin)
    cdef double _weight_at(self, int edge, Event event) except -1.0
    cdef int _insert(self, Event event, int origin) except -1
    @cython.locals(link=Link)
    cdef _save_links(self, int edge, list held, list events)

cdef list _only_ids(list column)
cdef double _row_weight(weight) except -2.0
