"""Applies the batches since a checkpoint again, in silence and just as they went the first time."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from stream_dsssp.errors import UpdateError
from stream_dsssp.kafka.continuity import input_changed
from stream_dsssp.kafka.reader import Reader
from stream_dsssp.kafka.registry import with_frames
from stream_dsssp.kafka.state import History, Run
from stream_dsssp.kafka.threads import off_loop
from stream_dsssp.processing.codec import decode_as_first_released, decode_event
from stream_dsssp.processing.dialect import Dialect
from stream_dsssp.processing.processor import Processor

# Work goes to another thread in parts of about this size, since a batch may hold only one record.
BYTES_AT_ONCE, LEAST_RECORD_BYTES = 4 << 20, 400


async def replay(
    processor: Processor, history: History, reader: Reader, output_topic: str, is_carried: bool
) -> None:
    reader.seek({run.partition: run.start for batch in history.batches[::-1] for run in batch.runs[::-1]})
    waiting: list[Callable[[], None]] = []
    size = 0
    processor.conditions.is_carrying = is_carried
    for batch in history.batches:
        waiting.append(partial(processor.catch_up_to, batch.progress.clock))
        dialect = batch.decoding.dialect() if batch.decoding else None
        for run in batch.runs:
            records = [record async for part in reader.read_to(run.partition, run.end) for record in part]
            if len(records) != run.records:
                span = f"from offset {run.start} to {run.end}"
                detail = f"had {run.records} records {span}, and now has {len(records)}"
                raise input_changed(reader, run.partition, f"{detail}: the topic was recreated or compacted")
            if run.rejected is None:
                waiting.append(partial(_judge_again, processor, run, records))
            else:
                waiting.append(partial(_catch_up, processor, run, records, dialect))
            size += sum(max(len(record.value or b""), LEAST_RECORD_BYTES) for record in records)
        if batch.progress.output_topic == output_topic:
            waiting += (partial(processor.remember, *published) for published in batch.published)
        if size >= BYTES_AT_ONCE or batch is history.batches[-1]:
            await off_loop(partial(_do, waiting))
            waiting, size = [], 0
    processor.conditions.is_carrying = False


def _do(work: Iterable[Callable[[], None]]) -> None:
    for part in work:
        part()


def _catch_up(processor: Processor, run: Run, records: list[Any], dialect: Dialect | None) -> None:
    rejected = dict(run.rejected or ())
    for index, record in enumerate(with_frames(records) if dialect and dialect.schemas else records):
        spans = rejected.get(index, [])
        if record.value is not None and spans is not None:
            members = {member for first, last in spans for member in range(first, last + 1)}
            processor.catch_up(decode_event(record.value, dialect), run.partition, record.offset, members)


def _judge_again(processor: Processor, run: Run, records: list[Any]) -> None:
    """Format 1 does not say what was rejected, so the rules of the release that wrote it must."""
    for record in records:
        if event := decode_as_first_released(record.value or b""):
            with suppress(UpdateError):
                processor.catch_up(event, run.partition, record.offset, None)
