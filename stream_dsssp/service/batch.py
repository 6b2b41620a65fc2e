"""A batch is what the loop processes and commits at once: records go in, and alerts come out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from stream_dsssp.errors import UpdateError
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.processing.tally import Tally
from stream_dsssp.service.checkpoints.documents import Decoding, Progress, Run

Readings = Sequence[tuple[WatchKey, float | None, float]]  # watches, each with its limit and distance


class Records(NamedTuple):
    """Consecutive records of one partition. Each has an `offset`, a `timestamp`, a `key` and a `value`."""

    partition: int
    records: list[Any]
    end: int  # the next offset to read, past any transaction markers and aborted records
    is_partial: bool = False  # more records of the same fetch will follow
    is_one_step: bool = False  # they are applied together, even without --settle


class Rejection(NamedTuple):
    partition: int
    record: Any
    error: UpdateError


@dataclass(slots=True)
class Batch:
    """The batcher makes it, the sink commits it, and then the network's listeners hear of it.

    It refers to nothing that later batches change, so the next one can be made while it is committed.
    """

    alerts: Sequence[Alert]
    tally: Tally
    record_times: ArrayLike = ()  # in Unix seconds
    time: float = 0.0  # when it was committed, in Unix seconds

    # The network after the batch.
    watched: int = 0
    unreachable: int = 0
    prunable: int = 0
    active_incidents: int = 0
    planned_incidents: int = 0
    readings: Readings | None = None  # None without --watch-metrics
    progress: Progress = field(default_factory=Progress)

    # The input that it used.
    runs: Sequence[Run] = ()
    rejections: Sequence[Rejection] = ()
    decoding: Decoding | None = None
    seconds: float = 0.0  # how long it took to make
