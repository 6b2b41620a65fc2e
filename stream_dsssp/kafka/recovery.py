"""Rebuilds the state that was last committed. A first start is a recovery with nothing stored."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from stream_dsssp.engine.checks import checked_sources, require_vertices
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.memory import release_freed_memory
from stream_dsssp.files.rereading import carried_over
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.continuity import checked_positions, graph_changed
from stream_dsssp.kafka.reader import Reader
from stream_dsssp.kafka.refusal import RefusalError
from stream_dsssp.kafka.replay import replay
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.kafka.state import Checkpoint, History, Progress
from stream_dsssp.kafka.store import Stored
from stream_dsssp.kafka.threads import off_loop
from stream_dsssp.processing.alerts import Alert
from stream_dsssp.processing.processor import Processor

logger = logging.getLogger(__name__)


class Loaded(NamedTuple):
    graph: Graph
    fingerprint: str
    watches: Mapping[str, float | None]
    refusal: InputError | None = None  # why only release 0.1.0's reading of the file could be loaded


class Recovered(NamedTuple):
    processor: Processor
    progress: Progress
    alerts: list[Alert]  # owed at start-up
    needs_checkpoint: bool


def load(settings: NetworkSettings) -> Loaded:
    try:
        return _checked(settings, *settings.load())
    except InputError as refusal:
        if not (first := _first_reading(settings)):
            raise
        logger.warning("%s. Only a network whose state was stored from this file goes on with it", refusal)
        return first._replace(refusal=refusal)


def _first_reading(settings: NetworkSettings) -> Loaded | None:
    with suppress(InputError):
        if settings.load_as_first_released:
            return _checked(settings, *settings.load_as_first_released())
    return None


def _checked(settings: NetworkSettings, graph: Graph, watches: Mapping[str, float | None]) -> Loaded:
    checked_sources(graph, settings.sources)
    require_vertices(graph, watches, "watched vertex")
    fingerprint = graph.fingerprint()
    release_freed_memory()
    return Loaded(graph, fingerprint, watches)


async def recover(settings: NetworkSettings, loaded: Loaded, stored: Stored, reader: Reader) -> Recovered:
    history, output_topic = stored.history, settings.channels.output_topic
    if loaded.refusal and history.first_graph != loaded.fingerprint:
        raise loaded.refusal
    origin = loaded
    if history.first_graph not in (None, loaded.fingerprint):
        origin = await off_loop(lambda: _first_reading(settings) or loaded)
    is_carried = history.first_graph not in (None, origin.fingerprint)
    if is_carried and settings.on_graph_change != "carry":
        raise graph_changed()
    has_unjudged = any(run.rejected is None for batch in history.batches for run in batch.runs)
    if is_carried and has_unjudged:
        raise RefusalError(
            "the graph has changed, and only the old file can tell which events release 0.1.0 rejected "
            "after its last checkpoint",
            "start once with the old file and the options it was read with",
        )
    origin = loaded if is_carried else origin
    input_id = await reader.identify()
    positions = await checked_positions(stored, reader, input_id)
    processor = await off_loop(partial(_from_checkpoint, settings, origin, history.checkpoint))
    await replay(processor, history, reader, output_topic, is_carried)
    if is_carried:
        _report_carry(settings, processor)
    if origin is not loaded:
        processor = await off_loop(partial(_reread, settings, loaded, processor, history.checkpoint))
    alerts = await off_loop(partial(_start, processor, loaded, history.progress))
    reader.seek({partition: position.offset for partition, position in positions.items()})

    # What an `unwatch` means depends on the configured watches, so events must never outrun a change in them.
    configured = {
        watch.vertex: watch.configured_limit for watch in history.checkpoint.watches if watch.configured
    }
    needs_checkpoint = (
        history.first_graph not in (None, loaded.fingerprint)
        or has_unjudged
        or configured != loaded.watches
        or history.checkpoint.progress.output_topic != output_topic
    )
    progress = Progress(
        history.progress.number,
        loaded.fingerprint,
        output_topic,
        positions,
        input_id,
        settings.channels.identity,
        history.progress.clock,
        processor.step.cause(),
    )
    return Recovered(processor, progress, alerts, needs_checkpoint)


def doubts(history: History, recovered: Recovered, input_topic: str) -> Iterator[str]:
    """What may make the distances wrong, though only the operator can know."""
    before, now = history.progress, recovered.progress
    if before.number == 0 and (gone := sum(position.offset for position in now.positions.values())):
        yield (
            f"the first {gone:,} offsets of {input_topic!r} expired before this first start; "
            "distances are right only if the graph file includes those events"
        )
    if before.owner not in (None, now.owner):
        yield (
            f"its checkpoint topic was last written by {quoted(before.owner, 260)}; unless that is this "
            "network's old name, give each its own --checkpoint-topic and reset both"
        )


def _from_checkpoint(settings: NetworkSettings, loaded: Loaded, checkpoint: Checkpoint) -> Processor:
    is_same_audience = checkpoint.progress.output_topic == settings.channels.output_topic
    processor = Processor(
        loaded.graph,
        settings.sources,
        epsilon=settings.epsilon,
        network=settings.channels.name,
        routes=settings.routes,
        thresholds=settings.thresholds,
        reverse=settings.reverse,
        alert_on=settings.alert_on,
        settle=settings.settle,
        saved=checkpoint.saved,
        clock=checkpoint.progress.clock,
        watches=(
            watch if is_same_audience else watch._replace(published=None) for watch in checkpoint.watches
        ),
    )
    if not checkpoint.number:
        processor.configure(loaded.watches)
    return processor


def _reread(settings: NetworkSettings, loaded: Loaded, old: Processor, checkpoint: Checkpoint) -> Processor:
    graph, saved = old.engine.graph, old.conditions.save()
    logger.warning(
        "network %s: its state was stored for %s; the file is now read as %s, and the changes carry over",
        *(settings.channels.name, graph.summary.brief, loaded.graph.summary.brief),
    )
    edges, disabled = carried_over(saved.edges, saved.disabled, graph, loaded.graph)
    progress = replace(checkpoint.progress, clock=old.incidents.clock)
    carried = Checkpoint(
        checkpoint.number, progress, replace(saved, edges=edges, disabled=disabled), old.saved_watches()
    )
    processor = _from_checkpoint(settings, loaded, carried)
    for vertex, (distance, limit) in old.remembered.items():
        processor.remember(vertex, distance, limit)
    return processor


def _report_carry(settings: NetworkSettings, processor: Processor) -> None:
    conditions = processor.conditions
    gone = [
        " - ".join(quoted(name, 40) for name in subject if name is not None)
        for subject in islice(conditions.dormant, 5)
    ]
    kept = f"{len(conditions.dormant):,} changes ({', '.join(gone)})" if gone else "no changes"
    logger.warning(
        "network %s: the graph has changed, and the stored state is carried over; %s and %s incidents name "
        "something that it lacks, and are kept in case it comes back",
        *(settings.channels.name, kept, f"{len(processor.incidents.missing):,}"),
    )


def _start(processor: Processor, loaded: Loaded, stored: Progress) -> list[Alert]:
    processor.configure(loaded.watches)
    return processor.start(stored.open_step, 1000 * time.time())
