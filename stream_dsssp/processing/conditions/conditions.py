"""Applies events about edges, links, vertices and incidents to the engine, and saves and loads the result.

A stored event (see `Origin`) is never rejected. If it names something that this graph lacks, it is kept
*dormant*: it has no effect, but stays in checkpoints in case a later graph file has that thing again.
"""

import math
from typing import Any

from stream_dsssp.engine.arrays import Ints
from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.engine.checks import checked_weight, not_an_increase, too_many_prunable
from stream_dsssp.engine.engine import Engine
from stream_dsssp.engine.indexed import IndexedEngine
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.event import Event, stored_event
from stream_dsssp.events.origin import Origin
from stream_dsssp.limits import MAX_ID_BYTES, MAX_PRUNABLE_EDGES, MAX_WEIGHT
from stream_dsssp.processing.conditions.effective_weights import EffectiveWeights, Link
from stream_dsssp.processing.conditions.incidents import LiveIncidents, time_at_speed
from stream_dsssp.processing.conditions.keying import Keying
from stream_dsssp.processing.conditions.link_index import LinkIndex
from stream_dsssp.processing.conditions.pruning import pruned_weights
from stream_dsssp.processing.conditions.saved import EdgeRows, Fields, SavedConditions, weight_events

INF = math.inf
TRIAL, LIVE, STORED, CARRIED, CHECKPOINT = Origin
# What a fast path did. It leaves anything unusual to `apply`, which can say what is wrong with it.
UNCHANGED, CHANGED, UNUSUAL = ROW_OUTCOMES = range(3)
WEIGHT_LIMIT = MAX_WEIGHT
ANY_EDGE = -2  # for a row that gives a link and no ends


class Conditions:
    def __init__(self, engine: Engine, clock: float) -> None:
        self.engine = engine
        self.effective = EffectiveWeights(
            engine, None if engine.graph.links is None else LinkIndex(engine.graph)
        )
        self.incidents = LiveIncidents(engine.graph, self.effective, clock)
        self.keying = Keying(engine)
        self.has_links = engine.graph.links is not None
        self.removed_links = 0  # inserted links that are now removed
        self.dormant: dict[tuple[Any, ...], Event] = {}
        # Stored changes that this graph file already agrees with. A later file may not, so they are kept.
        self.redundant: dict[int, EdgeChange] = {}

    def exact_copy(self) -> "Conditions":
        """To try events on. The copy shares nothing that changes, and computes nothing until it is asked."""
        engine = Engine.__new__(Engine)
        engine.take_copy_of(self.engine)
        twin = Conditions(engine, 0.0)
        twin.effective.take_copy_of(self.effective)
        twin.incidents.take_copy_of(self.incidents)
        twin.removed_links = self.removed_links
        return twin

    def apply(self, event: Event, partition: int, offset: int, origin: int) -> bool:
        """Returns whether anything changed. If it raises `UpdateError`, nothing has changed."""
        op = event.op
        try:
            if event.u is not None or event.link is not None:
                return self._change_edge(event, partition, origin)
            if op == "disable" or op == "enable":
                return self.effective.switch(self.engine.vertex_number(event.vertex), op == "disable")
        except UpdateError:
            if origin < STORED:
                raise
            if event.u is not None and not self.has_links and origin != CHECKPOINT:
                # This graph ignores `link`, so a later graph file with links must ignore it too.
                event = Event(op, event.u, event.v, event.weight, speed=event.speed)
            subject = self._subject(event.u, event.v, event.link) if event.vertex is None else (event.vertex,)
            self.dormant.pop(subject, None)
            self.dormant[subject] = event
            return False
        if event.incident is not None:
            return self.incidents.put(event.id, event.incident, partition, offset, origin)
        if event.feed is not None:
            return self.incidents.clear_feed(event.feed, event.keep or ())
        if op == "clear":
            return self.incidents.clear(str(event.id))
        raise UpdateError("unknown_op", f"unknown op {quoted(op)}")

    def try_out(self, event: Event) -> bool:
        """`apply`, for an event that no record holds."""
        return self.apply(event, 0, 0, TRIAL)

    def find_rows(self, us: list[Any], vs: list[Any]) -> Ints:
        """The edge of each row of a `set_many`; -1 if it has none."""
        try:
            return self.engine.find_edges(us, vs)
        except InputError:
            return self.engine.find_edges(_only_ids(us), _only_ids(vs))

    def warm_row(self, edge: int) -> None:
        """Prefetches what `set_row` will read for a later row."""
        if edge >= 0:
            self.engine.warm_weight(edge)
            self.keying.warm(edge)

    def set_row(self, edge: int, weight: Any, partition: int) -> int:
        """The fast path for a row of `set_many`, which makes no `Event` of it."""
        value = _row_weight(weight)
        if edge < 0 or value < 0.0:
            return UNUSUAL
        self.keying.note(edge, partition)
        return CHANGED if self._set_weight(edge, value) else UNCHANGED

    def set_link_row(self, name: Any, edge: int, weight: Any, partition: int) -> int:
        """The same for a row that names a link, on this edge or on `ANY_EDGE`."""
        value = _row_weight(weight)
        if type(name) is int:
            name = str(name)
        if type(name) is not str or len(name) > MAX_ID_BYTES or edge == -1 or value < 0.0:
            return UNUSUAL
        edges = [edge] if edge >= 0 else self.effective.edges_with_id(name)
        links = self.effective.links_among(edges, name) if self.effective.is_one_pair(edges) else []
        for link in links:
            self.keying.note(link.edge, partition)
        return UNUSUAL if not links else CHANGED if self._weigh(links, "set", value) else UNCHANGED

    def change_plain(self, op: str, edge: int, weight: float, partition: int) -> int:
        """The fast path for an event whose edge and weight `PlainEvents` has checked."""
        if self.effective.holds(edge) or (op == "increase" and weight < self.engine.edge_weight(edge)):
            return UNUSUAL
        if op != "increase" and op != "set":
            weight = self.engine.original_weight(edge) if op == "restore" else INF
        self.keying.note(edge, partition)
        return CHANGED if self.engine.write(edge, weight) else UNCHANGED

    def _set_weight(self, edge: int, weight: float) -> bool:
        if self.effective.holds(edge):
            return self._weigh(self.effective.links_on(edge), "set", weight)
        return self.engine.write(edge, weight)

    def load(self, saved: SavedConditions) -> None:
        """Loads a checkpoint. Call it only on conditions that have had no events."""
        for row in saved.edges:
            self._load_edge(row)
        for fields in (*saved.links, *saved.dormant):
            self.apply(stored_event(fields), 0, 0, CHECKPOINT)
        for vertex in saved.disabled:
            self.apply(Event("disable", vertex=vertex), 0, 0, CHECKPOINT)
        for fields in saved.incidents:
            self.incidents.load(fields)

    def prune(self) -> bool:
        """Forget the inserted edges and links that are removed. Returns whether there were any.

        Everything is built before anything is assigned, so a failure changes nothing.
        """
        dropped = {edge for edge in self.engine.inserted_edges() if self.effective.is_removed(edge)}
        if not dropped and not self.effective.has_prunable_link():
            return False
        fresh: IndexedEngine = self.engine.without(dropped) if dropped else self.engine
        effective, keying = pruned_weights(self.effective, fresh), Keying(self.engine)
        keying.split_edges = self.keying.split_edges
        # If the graph file also has a pruned edge, the edge stays, as a removed edge of the file.
        redundant = {
            edge: row
            for edge, row in self.redundant.items()
            if not (row.inserted and effective.is_removed(edge))
        }
        if dropped:
            self.engine.become(fresh)
        self.effective = self.incidents.effective = effective
        self.keying, self.redundant, self.removed_links = keying, redundant, 0
        return True

    def save(self, only_known: bool = False) -> SavedConditions:
        """Quick, and safe to read on another thread while events go on.

        With `only_known`, incidents take a form that can be sent again, through `SavedConditions.events`.
        """
        measured = {}
        links: list[Fields] = []
        for edge, held in self.effective.held.items():
            measured[edge] = self._save_links(edge, held, links)
        redundant = []
        for edge, row in self.redundant.items():
            weight = measured.get(edge, self.engine.edge_weight(edge))
            if weight == row.weight or (row.inserted and not math.isnan(weight)):
                redundant.append(row._replace(weight=weight))
        changes = self.engine.read_changes(measured, self.effective.closed)
        incidents = self.incidents.as_events() if only_known else self.incidents.as_stored()
        dormant = [event.as_dict() for event in self.dormant.values()]
        return SavedConditions(EdgeRows(changes, redundant), changes.disabled, dormant, links, incidents)

    def _change_edge(self, event: Event, partition: int, origin: int) -> bool:
        op = event.op
        weight = INF if event.weight is None else event.weight
        if event.link is not None and (self.has_links or event.u is None or origin == CHECKPOINT):
            links = self._links_of(event, origin)
            if event.speed is not None:
                if max([len(self.effective.links_on(link.edge)) for link in links]) > 1:
                    raise UpdateError("malformed", "one of parallel links needs a 'weight', not a 'speed'")
                weight = self._weight_at(links[0].edge, event)
        elif op == "insert" and event.u == event.v:
            return False
        else:
            edge = (
                self._insert(event, origin) if op == "insert" else self.engine.edge_number(event.u, event.v)
            )
            if origin >= CARRIED and edge < self.engine.graph.edge_count:
                self._keep_for_other_file(edge, event)
            if event.speed is not None:
                weight = self._weight_at(edge, event)
            if not self.effective.holds(edge):
                if op == "increase" and weight < self.engine.edge_weight(edge) and origin < STORED:
                    raise not_an_increase(event.u, event.v, self.engine.edge_weight(edge), weight)
                if origin == LIVE:
                    self.keying.note(edge, partition)
                return self.engine.write(
                    edge, self.engine.original_weight(edge) if op == "restore" else weight
                )
            links = self.effective.links_on(edge)
        lightest = min([link.weight for link in links], default=INF)
        if op == "increase" and weight < lightest:
            if origin < STORED:
                raise not_an_increase(*self.engine.edge_names(links[0].edge), lightest, weight)
            op = "set"
        if origin == LIVE:
            for link in links:
                self.keying.note(link.edge, partition)
        return self._weigh(links, op, weight)

    def _keep_for_other_file(self, edge: int, event: Event) -> None:
        """Remembers a change that this graph file agrees with, which a checkpoint would otherwise omit."""
        if event.weight is not None and not (edge in self.redundant and self.redundant[edge].inserted):
            is_insert = event.op == "insert"
            if is_insert or event.weight == self.engine.original_weight(edge):
                self.redundant[edge] = EdgeChange(event.u, event.v, event.weight, event.weight, is_insert)

    def _weight_at(self, edge: int, event: Event) -> float:
        """The time that the edge takes at the event's speed."""
        graph = self.engine.graph
        lengths = graph.lengths
        if graph.unit_seconds is None or lengths is None or edge >= len(lengths) or math.isnan(lengths[edge]):
            raise UpdateError(
                "malformed", "a 'speed' needs the edge's length, and weights that are times; give a 'weight'"
            )
        return time_at_speed(graph, edge, event.speed) if event.speed else INF

    def _weigh(self, links: list[Link], op: str, weight: float) -> bool:
        has_changed = False
        for link in links:
            wanted = (
                link.original if op == "restore" else max(link.weight, weight) if op == "increase" else weight
            )
            has_changed |= wanted != link.weight
            if link.is_inserted:
                self.removed_links += (wanted == INF) - (link.weight == INF)
            link.weight, link.is_measured = wanted, op != "restore"
        written = -1
        for link in links:  # the links of one edge are next to each other
            if link.edge != written:
                written = link.edge
                self.effective.write_edge(written)
        return has_changed

    def _links_of(self, event: Event, origin: int) -> list[Link]:
        if event.op != "insert" or event.u is None or not self.has_links:
            return self.effective.require_links(event.link, event.u, event.v, origin < STORED)
        links = self.effective.links_named(event.link, event.u, event.v, True)
        if links or event.u == event.v:
            for link in links:
                link.is_inserted |= origin >= CARRIED and link.weight < INF
            return links
        if self.removed_links >= MAX_PRUNABLE_EDGES and origin < STORED:
            raise too_many_prunable()
        is_new_edge = self.engine.find_edge(event.u, event.v) < 0
        edge = self.engine.edge_or_new(event.u, event.v, event.weight, origin >= STORED)
        self.removed_links += 1
        link = self.effective.add_link(edge, event.link, event.weight, is_new_edge)
        self._note_insert(event, is_new_edge, origin)
        return [link]

    def _insert(self, event: Event, origin: int) -> int:
        edge = self.engine.find_edge(event.u, event.v)
        if edge < 0:
            edge = self.engine.edge_or_new(event.u, event.v, event.weight, origin >= STORED)
            if self.effective.factors:
                self.effective.write_edge(edge)  # an incident may be slowing one of its ends
            self._note_insert(event, True, origin)
        return edge

    def _note_insert(self, event: Event, is_new_edge: bool, origin: int) -> None:
        """Drops the dormant events about a new edge or link, and applies the incidents that name it."""
        if self.dormant:
            subjects = [self._subject(event.u, event.v, event.link), (None, None, event.link)]
            for subject in [*subjects, self._subject(event.u, event.v, None)] if is_new_edge else subjects:
                self.dormant.pop(subject, None)
            for end in (event.u, event.v):
                switch = self.dormant.pop((end,), None)
                # A carried insert may have found the vertex in its own graph file, already disabled.
                if switch is not None and origin >= CARRIED:
                    self.apply(switch, 0, 0, origin)
        self.incidents.notice_insert(event.u, event.v, event.link)

    def _subject(self, u: str | None, v: str | None, link: str | None) -> tuple[Any, ...]:
        """The key of a dormant event. On an undirected graph the order of the ends does not matter."""
        return (u, v, link) if u is None or v is None or self.engine.graph.directed or u < v else (v, u, link)

    def _load_edge(self, row: EdgeChange) -> None:
        u, v, weight, original, inserted = row
        weight = INF if weight == INF else checked_weight(weight)
        edge = self.engine.find_edge(u, v)
        if edge < 0 and not (inserted and u != v):
            self.apply(stored_event(weight_events(u, v, None, weight, None)[0]), 0, 0, CHECKPOINT)
            return
        if edge < 0:
            edge = self.engine.edge_or_new(u, v, checked_weight(original), True)
            self.dormant.pop(self._subject(u, v, None), None)  # left by its row from the other graph file
        elif inserted or weight == self.engine.original_weight(edge):
            self.redundant[edge] = row
        self._set_weight(edge, weight)

    def _save_links(self, edge: int, held: list[Link], events: list[Fields]) -> float:
        """Adds events for the edge's links. Returns the weight for the edge's own row, or NaN for no row."""
        if not self.has_links:
            return held[0].weight
        is_loaded = edge < self.engine.graph.edge_count
        unnamed = [link for link in held if link.name is None and (link.is_measured or not is_loaded)]
        u, v = self.engine.edge_names(edge)
        if unnamed and is_loaded:
            row = self.redundant.get(edge)
            events += weight_events(
                u, v, None, unnamed[0].weight, row.original if row and row.inserted else None
            )
        for link in held:
            # An event for the whole edge sets all its links, so each named link then needs its own event.
            if link.name is not None and (link.is_measured or link.is_inserted or unnamed):
                events += weight_events(
                    u, v, link.name, link.weight, link.original if link.is_inserted else None
                )
        return unnamed[0].weight if unnamed and not is_loaded else math.nan


def _only_ids(column: list[Any]) -> list[str]:
    """Replaces what cannot be an id by text that no vertex has."""
    return [str(value) if type(value) is str or type(value) is int else "" for value in column]


def _row_weight(weight: Any) -> float:
    """Infinity for None, which removes the edge, and -1 for anything that is not a valid weight."""
    if weight is None:
        return INF
    if type(weight) is not float and not (type(weight) is int and 0 <= weight <= MAX_WEIGHT):
        return -1.0
    value: float = weight
    return value + 0.0 if 0.0 <= value <= WEIGHT_LIMIT else -1.0
