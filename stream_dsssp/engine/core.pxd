cimport cython
from libc.stdint cimport int64_t

from stream_dsssp.engine.folding cimport Folding
from stream_dsssp.engine.live_graph cimport LiveGraph
from stream_dsssp.engine.routing_graph cimport RoutingGraph
from stream_dsssp.engine.search cimport Search

cdef int64_t DENSE, FOLDING_SCANS, UNFOLDING_SHARE, THREADS_FROM, PAUSE_AFTER


@cython.final
cdef class Core:
    cdef LiveGraph live
    cdef Folding folding
    cdef object scratch
    cdef list searches, to_unfold
    cdef int[::1] kept
    cdef bint reverse, may_fold, is_intact, is_due, has_news
    cdef int64_t other_work, other_refreshes, work_since_folding, work_since_pause

    cdef Search add_search(self, list sources, double tolerance, str thresholds)
    cdef drop_search(self, Search search)
    @cython.locals(node=int, is_mapped=bint)
    cdef keep(self, int vertex, int count)
    cdef bint is_current(self) except -1
    @cython.locals(is_intact=bint, needs_step=bint)
    cdef int finish_step(self) except -1
    @cython.locals(search=Search)
    cdef list take_news(self)
    cdef search_bytes(self)
    @cython.locals(search=Search)
    cdef dict stats(self)
    cdef bint _should_fold(self) noexcept
    @cython.locals(waiting=Py_ssize_t, wasted=double, is_wasteful=bint)
    cdef bint _is_worth_folding_again(self) except -1
    @cython.locals(folding=Folding, search=Search)
    cdef _fold(self)
    @cython.locals(search=Search, routing=RoutingGraph)
    cdef int _catch_up(self) except -1
    @cython.locals(search=Search, routing=RoutingGraph, following=int)
    cdef int _step(self) except -1
    @cython.locals(routing=RoutingGraph, done=int, edge=int, is_falls_turn=int, weight=double, old_weight=double)
    cdef int _apply_in_order(self, int following) except -1
    @cython.locals(search=Search)
    cdef bint _all_ignore_rise(self, int edge) except -1
    @cython.locals(search=Search, old_weight=double, given_up=int, work_before=int64_t)
    cdef int _apply(self, int edge, int done) except -1
    @cython.locals(search=Search)
    cdef _refresh_stale(self)
    @cython.locals(search=Search, vertex=int)
    cdef _check_switched(self)
    cdef _fit_kept(self)
