"""Rebuilds the state that was last committed. A first start is a recovery with nothing stored."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from stream_dsssp.engine.checks import checked_sources, require_vertices
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.files.rereading import carried_over
from stream_dsssp.graph.graph import Graph
from stream_dsssp.kafka.continuity import check_graph, checked_positions, input_changed
from stream_dsssp.kafka.reader import Reader
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.kafka.state import Checkpoint, History, Progress
from stream_dsssp.kafka.store import Stored
from stream_dsssp.kafka.threads import off_loop
from stream_dsssp.processing.alerts import Alert
from stream_dsssp.processing.codec import decode_event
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
    return Loaded(graph, graph.fingerprint(), watches)


async def recover(settings: NetworkSettings, loaded: Loaded, stored: Stored, reader: Reader) -> Recovered:
    history, output_topic = stored.history, settings.channels.output_topic
    if loaded.refusal and history.first_graph != loaded.fingerprint:
        raise loaded.refusal
    origin = loaded
    if history.first_graph not in (None, loaded.fingerprint):
        origin = await off_loop(lambda: _first_reading(settings) or loaded)
    check_graph(history.first_graph, origin.fingerprint)
    input_id = await reader.identify()
    positions = await checked_positions(stored, reader, input_id)
    processor = await off_loop(partial(_from_checkpoint, settings, origin, history.checkpoint))
    await _replay(processor, history, reader)
    if origin is not loaded:
        processor = await off_loop(partial(_reread, settings, loaded, processor, history.checkpoint))
    alerts = await off_loop(partial(_start, processor, loaded, history, output_topic))
    reader.seek({partition: position.offset for partition, position in positions.items()})

    # What an `unwatch` means depends on the configured watches, so events must never outrun a change in them.
    configured = {
        watch.vertex: watch.configured_limit for watch in history.checkpoint.watches if watch.configured
    }
    needs_checkpoint = (
        origin is not loaded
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
        edges=checkpoint.edges,
        disabled=checkpoint.disabled,
        watches=(
            watch if is_same_audience else watch._replace(published=None) for watch in checkpoint.watches
        ),
    )
    if not checkpoint.number:
        processor.configure(loaded.watches)
    return processor


def _reread(settings: NetworkSettings, loaded: Loaded, old: Processor, checkpoint: Checkpoint) -> Processor:
    graph, changes = old.engine.graph, old.engine.changes()
    logger.warning(
        "network %s: its state was stored for %s; the file is now read as %s, and the changes carry over",
        *(settings.channels.name, graph.summary.brief, loaded.graph.summary.brief),
    )
    edges, disabled = carried_over(changes.edges(), changes.disabled, graph, loaded.graph)
    carried = replace(checkpoint, edges=edges, disabled=disabled, watches=old.saved_watches())
    return _from_checkpoint(settings, loaded, carried)


async def _replay(processor: Processor, history: History, reader: Reader) -> None:
    """In the order of the first time: an insert and a disable of its new vertex do not commute."""
    runs = [run for batch in history.batches for run in batch.runs]
    reader.seek({run.partition: run.start for run in reversed(runs)})
    waiting: list[Any] = []
    for run in runs:
        count = 0
        async for records in reader.read_to(run.partition, run.end):
            count += len(records)
            waiting += records
            if len(waiting) >= 10_000:
                await off_loop(partial(_catch_up, processor, waiting))
                waiting = []
        if count != run.records:
            detail = f"had {run.records} records from offset {run.start} to {run.end}, and now has {count}"
            raise input_changed(reader, run.partition, f"{detail}: the topic was recreated or compacted")
    await off_loop(partial(_catch_up, processor, waiting))


def _catch_up(processor: Processor, records: list[Any]) -> None:
    for record in records:
        if record.value is not None:
            with suppress(UpdateError):  # it was rejected the first time too
                processor.catch_up(decode_event(record.value))


def _start(processor: Processor, loaded: Loaded, history: History, output_topic: str) -> list[Alert]:
    for batch in history.batches:
        if batch.progress.output_topic == output_topic:
            for published in batch.published:
                processor.remember(*published)
    processor.configure(loaded.watches)
    return processor.start()
