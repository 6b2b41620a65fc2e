"""Applies the batches since a checkpoint again, exactly as the first time, but without making alerts."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from stream_dsssp.events.codec import decode_stored
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.kafka.compat import format_1
from stream_dsssp.kafka.http.registry import with_schema_ids
from stream_dsssp.kafka.recovery.carry import Carry
from stream_dsssp.kafka.recovery.input_checks import input_changed
from stream_dsssp.kafka.recovery.stored import Stored
from stream_dsssp.kafka.settings import Channels
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service.checkpoints.documents import Progress, Run
from stream_dsssp.service.threads import off_loop

# A batch may hold only one record, so batches are handed to the thread in groups of about this size.
BYTES_AT_ONCE, MIN_RECORD_BYTES = 4 << 20, 400


async def reapply(
    processor: Processor, stored: Stored, reader: Reader, channels: Channels, carry: Carry
) -> None:
    batches = stored.history.batches
    reader.seek({run.partition: run.start for batch in batches[::-1] for run in batch.runs[::-1]})
    verdicts = format_1.Verdicts(processor, carry, stored.rejected)
    waiting: list[Callable[[], None]] = []
    size = 0
    for batch in batches:
        progress, dialect = batch.progress, batch.decoding.dialect() if batch.decoding else None
        waiting.append(partial(processor.catch_up_to, progress.clock))
        for run in batch.runs:
            records = await _read_again(reader, run)
            if run.rejected is None:
                waiting.append(partial(verdicts.catch_up, progress, run.partition, records))
            else:
                waiting.append(partial(_catch_up, processor, run, records, dialect, carry, progress))
            size += sum(max(len(record.value or b""), MIN_RECORD_BYTES) for record in records)
        if progress.output_topic == channels.output_topic:
            waiting += (partial(processor.remember, *published) for published in batch.published)
        if size >= BYTES_AT_ONCE or batch is batches[-1]:
            await off_loop(partial(_do, waiting))
            waiting, size = [], 0


async def _read_again(reader: Reader, run: Run) -> list[Any]:
    records = [record async for part in reader.read_to(run.partition, run.end) for record in part]
    if len(records) != run.records:
        detail = f"had {run.records} records from offset {run.start} to {run.end}, and now has {len(records)}"
        raise input_changed(reader, run.partition, f"{detail}: the topic was recreated or compacted")
    return records


def _do(work: Iterable[Callable[[], None]]) -> None:
    for part in work:
        part()


def _catch_up(
    processor: Processor, run: Run, records: list[Any], dialect: Dialect | None, carry: Carry, batch: Progress
) -> None:
    rejected, is_restated = dict(run.rejected or ()), carry.changes_events(batch)
    for index, record in enumerate(with_schema_ids(records) if dialect and dialect.schemas else records):
        spans = rejected.get(index, [])
        if record.value is None or spans is None:
            continue
        event = decode_stored(record.value, dialect)
        failed = {member for first, last in spans for member in range(first, last + 1)}
        if not is_restated:
            processor.catch_up(event, run.partition, record.offset, failed, carry.origin)
            continue
        count = event.member_count()
        for member in [event] if count < 0 else [event.member(n) for n in range(count) if n not in failed]:
            for restated in carry.events(batch, member):
                processor.catch_up(restated, run.partition, record.offset, (), carry.origin)
