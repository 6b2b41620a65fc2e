"""Takes stored state over to a graph other than the one that it was stored for.

State names vertices, edges and links by their ids, so it applies to any graph, and what the graph lacks is
kept dormant. Only a change of direction needs a translation.
"""

import logging
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from operator import attrgetter

from stream_dsssp.errors import quoted
from stream_dsssp.events.event import Event
from stream_dsssp.events.origin import Origin
from stream_dsssp.files.identity import differences
from stream_dsssp.kafka.compat.readings import UNKNOWN_CHANGE, was_undirected
from stream_dsssp.kafka.recovery.loading import Loaded
from stream_dsssp.kafka.recovery.two_way import TwoWay
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.checkpoints.documents import Checkpoint, History, Progress
from stream_dsssp.service.checkpoints.refusal import RefusalError

logger = logging.getLogger(__name__)


class Carry:
    """Raises `InputError` if the state may not go on with the graph that was loaded."""

    def __init__(self, settings: NetworkSettings, loaded: Loaded, history: History) -> None:
        self.network, self._graph = settings.channels.name, loaded.graph
        self._reason = _reason(settings, loaded, history.progress)
        self._two_way = TwoWay(loaded.graph)
        # A crash soon after a carry leaves a checkpoint and batches of different graphs.
        stages = (history.checkpoint.progress, *(batch.progress for batch in history.batches))
        self._others = {one.graph: one for one in stages if one.graph not in (None, loaded.fingerprint)}
        self._now_arcs = {
            fingerprint
            for fingerprint, stored in self._others.items()
            if loaded.graph.directed and was_undirected(stored, loaded.graph, settings)
        }

    @property
    def is_needed(self) -> bool:
        return bool(self._others)

    @property
    def origin(self) -> Origin:
        """Where the events that a recovery applies again came from."""
        return Origin.CARRIED if self.is_needed else Origin.STORED

    def is_other_graph(self, stored: Progress) -> bool:
        return stored.graph in self._others

    def saved(self, checkpoint: Checkpoint) -> SavedConditions:
        """The checkpoint's conditions, in the terms of the loaded graph."""
        stored, saved = checkpoint.progress, checkpoint.saved
        if stored.graph in self._now_arcs:
            return self._two_way.saved(saved)
        if self.is_other_graph(stored) and stored.directed is not False and not self._graph.directed:
            # Where two arcs have become one edge, the later row wins, so put the heavier weight last.
            return replace(saved, edges=sorted(saved.edges, key=attrgetter("weight")))
        return saved

    def events(self, stored: Progress, event: Event) -> Iterable[Event]:
        """An event of that batch, in the terms of the loaded graph. It must have no members."""
        return self._two_way.events(event) if stored.graph in self._now_arcs else (event,)

    def changes_events(self, stored: Progress) -> bool:
        return stored.graph in self._now_arcs

    def report(self, processor: Processor) -> None:
        dormant = processor.conditions.dormant
        gone = [
            " - ".join(quoted(name, 40) for name in subject if name is not None)
            for subject in islice(dormant, 5)
        ]
        kept = f"{len(dormant):,} changes ({', '.join(gone)})" if gone else "no changes"
        arcs = "changes to two-way edges now apply in both directions; " * bool(self._now_arcs)
        logger.warning(
            "network %s: %s, and the stored state is carried over; %s%s and %s incidents name something that "
            "the graph lacks, and are kept in case it comes back",
            *(self.network, self._reason, arcs, kept, f"{len(processor.incidents.missing):,}"),
        )


def _has_far_place(loaded: Loaded, stored: Progress) -> bool:
    """Whether the refusal is of a place that an earlier release may have tied to a road that is now barred.

    Such state has no digests of its files, and gets none for as long as the refusal lasts.
    """
    return (
        "raise --snap-distance" in str(loaded.refusal) and stored.graph is not None and stored.files is None
    )


def _reason(settings: NetworkSettings, loaded: Loaded, stored: Progress) -> str:
    """Why state of another graph may go on with this one."""
    if loaded.refusal and stored.graph != loaded.fingerprint and not _has_far_place(loaded, stored):
        raise loaded.refusal
    if stored.graph in (None, loaded.fingerprint):
        return "the graph has changed since the checkpoint"
    if stored.files is None:
        return UNKNOWN_CHANGE
    changed = ", ".join(differences(stored.files, loaded.files or {}))
    if not changed:
        return "this release reads the same files and options as a different graph"
    if settings.on_graph_change != "carry":
        raise RefusalError(
            f"the graph has changed since this network's state was stored (see {changed})",
            "carry the state over with --on-graph-change carry, "
            "put back the old file and the options it was read with",
        )
    return f"the graph has changed (see {changed})"
