"""Rebuilds the state that was last committed. A first start is a recovery with nothing stored."""

import time
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from stream_dsssp.errors import quoted
from stream_dsssp.events.alert import Alert
from stream_dsssp.kafka.compat import format_1
from stream_dsssp.kafka.recovery.carry import Carry
from stream_dsssp.kafka.recovery.input_checks import checked_positions
from stream_dsssp.kafka.recovery.loading import Loaded
from stream_dsssp.kafka.recovery.reapply import reapply
from stream_dsssp.kafka.recovery.stored import Stored
from stream_dsssp.kafka.settings import NetworkSettings
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.checkpoints.documents import Checkpoint, History, Progress
from stream_dsssp.service.threads import off_loop


class Recovered(NamedTuple):
    processor: Processor
    progress: Progress
    alerts: list[Alert]  # to be published at the start
    needs_checkpoint: bool


async def recover(settings: NetworkSettings, loaded: Loaded, stored: Stored, reader: Reader) -> Recovered:
    """Writes nothing, so a refusal or a crash at any step leaves the stored state as it was."""
    history, channels = stored.history, settings.channels

    # 1. Check that the state belongs to this graph, or may be carried over to it.
    carry = await off_loop(partial(Carry, settings, loaded, history))

    # 2. Check that the input is the topic that was read, and still has every record that is needed.
    input_id = await reader.identify()
    positions = await checked_positions(stored, reader, input_id)

    # 3. Load the checkpoint.
    processor = await off_loop(partial(_from_checkpoint, settings, loaded, history.checkpoint, carry))

    # 4. Apply the batches since the checkpoint again, and note the alerts that they already published.
    await reapply(processor, stored, reader, channels, carry)
    if carry.is_needed:
        carry.report(processor)

    # 5. Set the configured watches, compute the distances, and find the alerts that are still to be sent.
    alerts = await off_loop(partial(_start, processor, loaded, history.progress))

    # 6. Go on reading where the last batch ended.
    reader.seek({partition: position.offset for partition, position in positions.items()})
    progress = Progress(
        number=history.progress.number,
        graph=loaded.fingerprint,
        output_topic=channels.output_topic,
        positions=positions,
        input_id=input_id,
        owner=channels.identity,
        clock=history.progress.clock,
        open_step=processor.step.saved(),
        files=loaded.files or history.progress.files,
        directed=loaded.graph.directed,
    )
    needs_checkpoint = carry.is_needed or _is_outdated(history, loaded, channels.output_topic)
    return Recovered(processor, progress, alerts, needs_checkpoint)


def doubts(history: History, recovered: Recovered, input_topic: str) -> Iterator[str]:
    """Warnings about things that may make the distances wrong, which only the operator can check."""
    before, now = history.progress, recovered.progress
    if before.number == 0 and (gone := sum(position.offset for position in now.positions.values())):
        yield (
            f"the first {gone:,} offsets of {input_topic!r} expired before this first start; "
            "distances are right only if the graph file includes those events"
        )
    if before.owner not in (None, now.owner):
        yield (
            f"its checkpoint topic was last written by {quoted(before.owner, 260)}; unless that is this "
            "network's old name, give each network its own --checkpoint-topic and reset both"
        )


def _from_checkpoint(
    settings: NetworkSettings, loaded: Loaded, checkpoint: Checkpoint, carry: Carry
) -> Processor:
    is_same_output = checkpoint.progress.output_topic == settings.channels.output_topic
    processor = Processor(
        loaded.graph,
        settings.sources,
        settings.options,
        network=settings.channels.name,
        saved=carry.saved(checkpoint),
        clock=checkpoint.progress.clock,
        watches=(watch if is_same_output else watch._replace(published=None) for watch in checkpoint.watches),
    )
    if not checkpoint.number:
        processor.configure(loaded.watches)
    return processor


def _start(processor: Processor, loaded: Loaded, stored: Progress) -> list[Alert]:
    processor.configure(loaded.watches)
    return processor.start(stored.open_step, 1000 * time.time())


def _is_outdated(history: History, loaded: Loaded, output_topic: str) -> bool:
    """Whether a new checkpoint must be stored before the next event."""
    checkpoint = history.checkpoint
    # The meaning of an `unwatch` depends on the configured watches, so a change in them is stored first.
    configured = {watch.key: watch.configured_limit for watch in checkpoint.watches if watch.configured}
    return (
        configured != loaded.watches
        or checkpoint.progress.output_topic != output_topic
        or format_1.lacks_rejections(history)
    )
