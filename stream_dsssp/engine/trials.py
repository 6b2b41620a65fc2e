"""Tries one failure after another on an exact search, and finds the watches that each would move.

Invariant: after each trial, the weights and the tree are as they were before it. A trial raises some edges,
repairs the tree, reads the watches, and undoes the repair, so it costs about one repair.

Two shortcuts avoid most repairs. All the edges of a folded chain have the same effect on the routing graph,
so they share one answer. And no watch moves by more than the first junction behind the failure does, so a
few searches often show that a trial cannot matter.
"""

import math

from stream_dsssp.engine.arrays import flags, floats, grown, ints
from stream_dsssp.engine.search import Search

INF = math.inf
NO_LIMIT = 2**62
# Trials come in the order of a route, so the ones that are alike come together.
MOST_REMEMBERED = 32
# For more watches than this, one repair is quicker than a search for each.
MOST_SEARCHES = 4


class Trials:
    def __init__(self, search: Search, watched: list[int]) -> None:
        self.search = search
        self.folding, self.tree = self.search.folding, self.search.tree
        size = len(self.tree.label)
        self.label, self.parent = grown(self.tree.label, size), grown(self.tree.parent, size)
        self.parent_weight = grown(self.tree.parent_weight, size)
        self.is_listed, self.is_changed, self.changed = flags(size), flags(size), ints(size)
        self.ignored = floats(size, INF)  # a junction's rise matters only if it is more than this
        self.remembered: dict[tuple[tuple[int, float], ...], dict[int, float]] = {}
        for junction in self.folding.junctions_of(watched):
            self.tree.tripwires.arm(junction, 0.0, self.label[junction])
            self.ignored[junction] = -1.0

    def ignore_up_to(self, vertex: int, distance: float) -> None:
        """Lets later trials ignore this watch, as long as they leave it within `distance`."""
        for node in self.folding.live.nodes_of(vertex):
            junction = self.folding.spans.junction[node]
            self.ignored[junction] = distance - self.label[junction]

    def new_part_of_route(self, vertex: int) -> list[tuple[int, float]]:
        """Returns the route to a reachable watch, without the start that it shares with earlier routes.

        Each vertex comes with its distance along the route. Call this for every watch before the first
        trial.
        """
        self.search.label(vertex)
        junction, live = self.search.via, self.folding.live
        junctions = [junction]
        while not self.is_listed[junction] and self.parent[junction] >= 0:
            self.is_listed[junction] = 1
            junction = self.parent[junction]
            junctions.append(junction)
        route = self.folding.full_route(junctions[::-1], self.search.reached)
        distances = [self.label[junction]]
        for index in range(1, len(route)):
            tail, head = route[index - 1], route[index]
            edge = live.find_edge(head, tail) if self.folding.reverse else live.find_edge(tail, head)
            distances.append(distances[index - 1] + live.usable_weight(edge))
        return list(zip(route, distances, strict=True))

    def moved_by(self, weights: dict[int, float], vertex: int) -> dict[int, float]:
        """Returns the new distances of the watches that a failure may move.

        The failure raises edges to `weights`, and disables `vertex` unless that is -1. Trials with the same
        effect may return the same dict, so do not change it.
        """
        live, routing = self.folding.live, self.folding.routing
        before = {edge: live.weight[edge] for edge in weights}
        self._write(weights, vertex, True)
        edges = [routing.pending[index] for index in range(routing.pending_count)]
        effect = tuple([(edge, routing.weight[edge]) for edge in edges])
        moved = self.remembered.get(effect)
        if moved is None:
            if len(self.remembered) == MOST_REMEMBERED:
                self.remembered.clear()
            moved = self.remembered[effect] = self._repair_and_undo(edges)
        self._write(before, vertex, False)
        routing.apply_pending()
        routing.clear_pending()
        return moved

    def _write(self, weights: dict[int, float], vertex: int, disabled: bool) -> None:
        for edge, weight in weights.items():
            self.folding.live.write(edge, weight)
        if vertex >= 0:
            self.folding.live.switch(vertex, disabled)
        self.folding.catch_up()
        self.folding.live.switched.clear()

    def _repair_and_undo(self, edges: list[int]) -> dict[int, float]:
        routing, solver, tripwires = self.folding.routing, self.search.tree_solver, self.tree.tripwires
        repair, changed = solver.repair, 0
        solver.work_limit = NO_LIMIT
        # Rises off the tree go first, so that no repair picks an edge about to rise.
        on_tree = []
        for edge in edges:
            if solver.can_ignore_rise(edge):
                routing.apply(edge)
            else:
                on_tree.append(edge)
        if len(on_tree) == 1 and not self._may_matter(on_tree[0]):
            return {}
        for edge in on_tree:
            repair.touched_count = repair.cut_off_count = 0
            routing.apply(edge)
            solver.follow(edge, 0.0, 0)
            changed = self._note(routing.tail[edge], self._note(routing.head[edge], changed))
            for index in range(repair.touched_count):
                changed = self._note(repair.touched[index], changed)
            for index in range(repair.cut_off_count):
                changed = self._note(repair.touched[len(repair.touched) - 1 - index], changed)
        moved = {}
        for junction in tripwires.take():
            vertex = self.folding.live.vertex_of(self.folding.node[junction])
            moved[vertex] = self.search.label(vertex)
            tripwires.arm(junction, 0.0, self.label[junction])
        for index in range(changed):
            junction = self.changed[index]
            self.tree.label[junction], self.tree.parent[junction] = (
                self.label[junction],
                self.parent[junction],
            )
            self.tree.parent_weight[junction] = self.parent_weight[junction]
            self.is_changed[junction] = 0
        return moved

    def _may_matter(self, edge: int) -> bool:
        """Applies a rise on a tree edge. Returns False if every watch below it can be ignored."""
        routing = self.folding.routing
        is_forward = self.parent[routing.head[edge]] == routing.tail[edge]
        child = routing.head[edge] if is_forward else routing.tail[edge]
        routing.apply(edge)
        repair = self.search.tree_solver.repair
        most_rise = repair.detour_length(child, child) - self.label[child]
        # The watches below the child that might rise too much. They are listed from the end of the stack.
        stack, waiting, count = self.changed, 1, 0
        stack[0] = child
        while waiting:
            waiting -= 1
            junction = stack[waiting]
            if self.ignored[junction] < most_rise:
                count += 1
                if count > MOST_SEARCHES or self.ignored[junction] < 0.0 or most_rise == INF:
                    return True
                stack[len(stack) - count] = junction
            for slot in range(routing.first[junction], routing.end[junction]):
                below = routing.neighbor[slot]
                if self.is_listed[below] and self.parent[below] == junction:
                    stack[waiting] = below
                    waiting += 1
        for index in range(len(stack) - count, len(stack)):
            if (
                repair.detour_length(stack[index], child) - self.label[stack[index]]
                > self.ignored[stack[index]]
            ):
                return True
        return False

    def _note(self, junction: int, count: int) -> int:
        """Adds a junction to `changed`, which has `count` items, and returns the new count."""
        if self.is_changed[junction]:
            return count
        self.is_changed[junction], self.changed[count] = 1, junction
        return count + 1
