"""Brings every search up to date with the changes that are pending in the live graph.

Invariant: after `finish_step`, nothing is pending, and every label is within its search's tolerance.

The pending changes form one *step*, whether they come from one event, a snapshot or a checkpoint. Each is
applied to the routing graph once, and every search repairs its labels before the next is applied. A search
whose repairs cost too much becomes *stale*, and is refreshed when the step ends. So on the base tree, a step
costs each search a few Dijkstra runs at most.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cython

from stream_dsssp.engine.arrays import grown, ints, roomier
from stream_dsssp.engine.folding import Folding
from stream_dsssp.engine.heap import Heap
from stream_dsssp.engine.live_graph import LiveGraph
from stream_dsssp.engine.scales.survey import HEAVY_EDGES_PER_VERTEX
from stream_dsssp.engine.scratch import Scratch
from stream_dsssp.engine.search import Search

DENSE = HEAVY_EDGES_PER_VERTEX
# About what folding afresh costs, in scans of the live graph.
FOLDING_SCANS = 32
# Unfolding one vertex in this many costs about as much as folding afresh.
UNFOLDING_SHARE = 16
# Both count arcs. Less work than the first is not worth threads. After the second, the GIL is released.
THREADS_FROM, PAUSE_AFTER = 400_000, 20_000
SEARCH_BYTES = 42  # for each junction, in its tree and tripwires
THREADS = min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


class Core:
    def __init__(self, live: LiveGraph, reverse: bool, may_fold: bool) -> None:
        """Computes nothing until the first `finish_step`."""
        self.live, self.reverse, self.may_fold = live, reverse, may_fold
        self.searches: list[Search] = []
        self.folding: Folding = None  # type: ignore[assignment]
        # For each node, this counts the sources and watches that need it to be a junction.
        self.kept = ints(self.live.vertex_count)
        self.to_unfold: list[int] = []
        self.is_intact = False  # whether the routing graph and the searches can be brought up to date
        self.is_due = True  # whether a search needs a step, even if nothing has changed
        self.has_news = False
        self.other_work = self.other_refreshes = self.work_since_folding = self.work_since_pause = 0

    def add_search(self, sources: list[int], tolerance: float, thresholds: str) -> Search:
        search = Search(sources, tolerance, thresholds)
        for vertex in sources:
            self.keep(vertex, 1)
        self.searches.append(search)
        self.is_due = True
        return search

    def drop_search(self, search: Search) -> None:
        self.searches.remove(search)
        for vertex in search.sources:
            self.keep(vertex, -1)
        if search.folding is not None:
            counts = search.counts()
            self.other_work += counts["arcs_scanned"]
            self.other_refreshes += max(counts["refreshes"], 0)

    def keep(self, vertex: int, count: int) -> None:
        """Adds `count`, which is 1 or -1, to the number of sources and watches that need the vertex."""
        self._fit_kept()
        for node in self.live.nodes_of(vertex):
            self.kept[node] += count
            is_mapped = self.is_intact and node < self.folding.node_count
            if count > 0 and is_mapped and self.folding.spans.junction[node] < 0:
                self.to_unfold.append(node)
                self.is_due = True

    def is_current(self) -> bool:
        if self.is_due or self.live.pending_count or self.live.switched:
            return False
        return self.live.edge_count == self.folding.edge_count

    def finish_step(self) -> None:
        """Applies the pending step. If it is interrupted, the next call builds everything again."""
        needs_step = self.is_due or self.live.edge_count > self.folding.edge_count
        is_intact, self.is_intact, self.is_due = self.is_intact, False, True
        if not is_intact or self._is_worth_folding_again():
            self._fold()
            needs_step = True
        else:
            self._catch_up()
        if needs_step or self.folding.routing.pending_count:
            self._step()
        if self.live.switched:
            self._check_switched()
        self.is_intact, self.is_due = True, False

    def take_news(self) -> list[Search]:
        found, self.has_news = [], False
        for search in self.searches:
            if search.has_news():
                found.append(search)
        return found

    def search_bytes(self) -> int:
        is_folded = self.folding is not None
        return SEARCH_BYTES * roomier(
            self.folding.routing.vertex_count if is_folded else self.live.vertex_count
        )

    def stats(self) -> dict[str, int]:
        stats = {"arcs_scanned": self.other_work + self.live.work, "refreshes": self.other_refreshes}
        stats |= {"live_scales": 0, "heavy_edges": 0, "prunable_edges": self.live.prunable_edges}
        if self.folding is not None:
            stats["arcs_scanned"] += self.folding.routing.work
        for search in self.searches:
            for name, count in search.counts().items() if search.folding is not None else ():
                stats[name] += count
        return stats

    def _should_fold(self) -> bool:
        """A dense graph has little to fold, and the paper's bounds are about the graph as it is."""
        return self.may_fold and self.live.edge_count <= DENSE * self.live.vertex_count

    def _is_worth_folding_again(self) -> bool:
        """True if much is about to be unfolded, or the extra junctions have cost as much as a folding."""
        folding, live = self.folding, self.live
        waiting = len(self.to_unfold) + live.edge_count - folding.edge_count
        if not (waiting or folding.unfolded_count) or not len(folding.order):
            return False
        wasted = float(self.work_since_folding) * folding.unfolded_count / (folding.routing.vertex_count + 1)
        is_wasteful = wasted > FOLDING_SCANS * (2.0 * live.edge_count + live.vertex_count)
        return is_wasteful or waiting > live.vertex_count // UNFOLDING_SHARE or not self._should_fold()

    def _fold(self) -> None:
        if self.folding is not None:
            self.other_work += self.folding.routing.work
        self._fit_kept()
        roots: list[int] = []
        for search in self.searches:
            roots = roots or search.sources
        folding = Folding(self.live, self.reverse)
        folding.build(self.kept if self._should_fold() else None, roots)
        self.folding, self.scratch = folding, Scratch(len(folding.routing.first))
        self.to_unfold.clear()
        self.work_since_folding = 0

    def _catch_up(self) -> None:
        while self.to_unfold:
            self.folding.unfold(self.to_unfold.pop())
        self.folding.catch_up()
        routing = self.folding.routing
        if routing.has_grown:
            if self.scratch.capacity < len(routing.first):
                self.scratch = Scratch(len(routing.first))
            for search in self.searches:
                if search.folding is not None:
                    search.make_room(self.scratch)
            routing.has_grown = False

    def _step(self) -> None:
        routing, following = self.folding.routing, 0
        for search in self.searches:
            if search.folding is not self.folding:
                search.start_on(self.folding, self.scratch)
            search.begin_step()
            following += not search.is_stale
        if following and routing.pending_count == 1:
            following -= self._apply(routing.pending[0], 0)
        elif following:
            following = self._apply_in_order(following)
        if following < len(self.searches):
            with cython.nogil:
                routing.apply_pending()
            self._refresh_stale()
        routing.clear_pending()
        for search in self.searches:
            search.end_step()
            self.work_since_folding += search.tree.work - search.work_before
            self.has_news |= search.has_news()
        routing.has_risen = routing.has_fallen = False

    def _apply_in_order(self, following: int) -> int:
        """Applies the pending changes, and returns how many of the `following` searches did not give up.

        Rises on edges that no tree uses are free, and go first so that no repair picks such an edge. Falls
        go next, so that no repair misses a route that is about to open. The other rises go last.
        """
        routing, done = self.folding.routing, 0
        for index in range(routing.pending_count):
            edge = routing.pending[index]
            if routing.weight[edge] > routing.usable_weight(edge) and self._all_ignore_rise(edge):
                routing.apply(edge)
                done += 1
        for is_falls_turn in range(1, -1, -1):
            for index in range(routing.pending_count):
                edge = routing.pending[index]
                weight, old_weight = routing.weight[edge], routing.usable_weight(edge)
                if following and (weight < old_weight if is_falls_turn else weight > old_weight):
                    following -= self._apply(edge, done)
                    done += 1
        return following

    def _all_ignore_rise(self, edge: int) -> bool:
        for search in self.searches:  # noqa: SIM110 (a generator would be slow)
            if not (search.is_stale or search.solver.can_ignore_rise(edge)):
                return False
        return True

    def _apply(self, edge: int, done: int) -> int:
        """Applies one change, after `done` others in this step. Returns how many searches gave up on it."""
        old_weight, given_up = self.folding.routing.apply(edge), 0
        if old_weight == self.folding.routing.weight[edge]:
            return 0
        for search in self.searches:
            if not search.is_stale:
                work_before = search.tree.work
                search.is_stale = not search.solver.follow(edge, old_weight, done)
                given_up += search.is_stale
                self.work_since_pause += search.tree.work - work_before + 1
                if self.work_since_pause > PAUSE_AFTER and (done or len(self.searches) > 1):
                    with cython.nogil:  # lets a waiting thread run
                        self.work_since_pause = 0
        return given_up

    def _refresh_stale(self) -> None:
        """The trees are independent, so the answers are the same on any number of threads."""
        stale = []
        for search in self.searches:
            if search.is_stale:
                stale.append(search)
        threads = min(THREADS, len(stale))
        if threads < 2 or len(stale) * self.folding.routing.scan_size() < THREADS_FROM:
            _refresh_each(stale, self.scratch.heap)
            return
        heaps = [self.scratch.heap, *[Heap(self.scratch.capacity) for _ in range(threads - 1)]]
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(_refresh_each, [iter(stale)] * threads, heaps))

    def _check_switched(self) -> None:
        """Checks the watched vertices that were disabled or enabled in this step."""
        for vertex in self.live.switched:
            for search in self.searches if vertex < len(self.kept) and self.kept[vertex] else ():
                search.check(vertex)
                self.has_news |= search.has_news()
        self.live.switched.clear()

    def _fit_kept(self) -> None:
        if len(self.kept) < self.live.vertex_count:
            self.kept = grown(self.kept, roomier(self.live.vertex_count))


def _refresh_each(searches: Any, heap: Heap) -> None:
    for search in searches:
        search.refresh(heap)
