"""What a network stores: checkpoints, and a short record of each batch since.

Each is a msgpack map. A reader skips fields that it does not know, and extra cells at the end of a row.
Nothing of the engine's internals is stored, so tuning the engine never breaks a checkpoint.

In format 3, both kinds have:
    batch      The number of the last batch included.
    graph      A SHA-256 of the graph's ids, edges, weights, direction and links; nil after a reset.
    files      A digest of each file and option that the graph was read from, by the option's name.
               A digest is nil where it cannot be known.
    directed   Whether the graph is directed.
    output     The output topic.
    positions  Rows of [partition, next offset, offset of the last record, its CRC-32].
    input      The input's [cluster id, topic id]. It is optional, and nil before Kafka 2.8.
    owner      The writer's transactional id. It is optional.
    clock      The Unix milliseconds by which incidents had begun and ended.
    step       The cause and time so far of a step whose alerts are still to come, or nil.

A checkpoint also has:
    edges      [u, v, weight, original weight, inserted] for each changed edge. The weight leaves out
               incidents, and is infinite if the edge is removed.
    links      The events that bring each changed link to its state.
    dormant    The last event about each edge, link or vertex that the graph file lacks.
    incidents  The active and planned ones as events, each with its record's `partition` and `offset`.
    disabled   Vertex ids.
    watches    A `SavedWatch` row for each watch.

A batch's record also has:
    runs       [partition, start, end, records, rejected], in the order applied. `rejected` has
               [index in the run, members] for each dead letter. `members` is a list of [first, last],
               or nil for the whole record.
    published  [vertex, distance, limit, source] of each watch's last alert. Only a pair has a source.
    decoding   [event fields, default op, schemas] that the records were read with, or an empty list.
               Each schema is [the prefix that names it in a record, type, texts].

Format 2 has no `files` or `directed`. Format 1 also has no `input`, `owner`, `clock`, `step`, `links`,
`dormant`, `incidents`, `rejected` or `decoding`. tests/kafka/data holds state that those releases wrote.
"""

import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any, NamedTuple, TypeVar

import msgpack

from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.foreign.schemas import Schemas
from stream_dsssp.files.identity import Digests
from stream_dsssp.processing.alerting.watches import SavedWatch
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.service.checkpoints.chunks import BATCH, CHECKPOINT, VERSION, Document, whole_documents
from stream_dsssp.service.checkpoints.refusal import RefusalError

_Row = TypeVar("_Row", bound=tuple[Any, ...])


class Position(NamedTuple):
    """The next offset to read in a partition, with the offset and checksum of the last record read."""

    offset: int
    marked_offset: int = -1
    mark: int = 0


class TopicId(NamedTuple):
    """A topic that is made again under its old name gets another id."""

    cluster: str
    topic: str


class Run(NamedTuple):
    """Records of one partition that were applied one after another."""

    partition: int
    start: int
    end: int
    records: int
    # For each record with a rejection: its index in the run, and which members failed, unless it all did.
    # Format 1 did not store these.
    rejected: list[tuple[int, list[tuple[int, int]] | None]] | None = None


class Published(NamedTuple):
    """The last alert that a batch published for a watch."""

    vertex: str
    distance: float | None
    limit: float | None
    source: str | None = None  # a pair's


@dataclass(frozen=True)
class Progress:
    """Where a network stands after batch `number`. `graph` is the fingerprint; None after a reset."""

    number: int = 0
    graph: str | None = None
    output_topic: str | None = None
    positions: dict[int, Position] = field(default_factory=dict)
    input_id: TopicId | None = None
    owner: str | None = None  # the network's identity
    clock: float = 0.0  # Unix milliseconds, by which incidents had begun and ended
    open_step: dict[str, Any] | None = None  # the cause so far of a step whose alerts are still to come
    files: Digests | None = None  # what the graph was read from; formats 1 and 2 do not say
    directed: bool | None = None  # also None in formats 1 and 2
    format: int = field(default=VERSION, compare=False)


class Decoding(NamedTuple):
    """What it takes to decode a batch's records again, whatever the options and registry say by then."""

    paths: list[Any]
    default_op: str | None
    schemas: list[Any]

    @classmethod
    def take(cls, dialect: Dialect) -> "Decoding":
        return cls(
            [*dialect.paths], dialect.default_op, dialect.schemas.take_used() if dialect.schemas else []
        )

    def dialect(self) -> Dialect:
        paths = tuple((name, path) for name, path in self.paths)
        return Dialect(paths, self.default_op, Schemas(self.schemas) if self.schemas else None)


@dataclass(frozen=True)
class StoredBatch:
    """What a recovery needs to apply a batch again. The events themselves stay in the input topic."""

    progress: Progress
    runs: list[Run]
    published: list[Published]
    decoding: Decoding | None = None  # None without a dialect or a registry

    def encode(self) -> bytes:
        return _encode(self.progress, runs=self.runs, published=self.published, decoding=self.decoding or ())


class PackedEdges:
    """A checkpoint's edges, left as msgpack: a million of them as objects would take 300 MB."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        deque(self, maxlen=0)  # so that a bad row shows now

    def __iter__(self) -> Iterator[EdgeChange]:
        unpacker = msgpack.Unpacker(BytesIO(self._packed))
        for _ in range(unpacker.read_array_header()):
            yield _row(EdgeChange, unpacker.unpack())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Iterable) and list(self) == list(other)


@dataclass(frozen=True)
class Checkpoint:
    number: int = 0
    progress: Progress = field(default_factory=Progress)
    saved: SavedConditions = field(default_factory=SavedConditions)
    watches: Iterable[SavedWatch] = ()

    def encode(self) -> bytes:
        return _encode(self.progress, **vars(self.saved), watches=self.watches)


@dataclass(frozen=True)
class History:
    """The newest whole checkpoint, or the empty one numbered 0, and every batch after it."""

    checkpoint: Checkpoint
    batches: list[StoredBatch]

    @property
    def progress(self) -> Progress:
        return self.batches[-1].progress if self.batches else self.checkpoint.progress


def mark_of(record: Any) -> int:
    """A record's checksum. It reveals a rewritten topic even if the id is unchanged or unknown."""
    return zlib.crc32(b"%d/%b/%b" % (record.timestamp or 0, record.key or b"", record.value or b""))


def read_history(values: Iterable[bytes]) -> History:
    documents = sorted(whole_documents(values), key=lambda document: -document.number)
    checkpoints = (_decode(document) for document in documents if document.kind == CHECKPOINT)
    checkpoint = next((found for found in checkpoints if isinstance(found, Checkpoint)), Checkpoint())
    batches: list[StoredBatch] = []
    for document in reversed(documents):
        if document.kind == BATCH and document.number > checkpoint.progress.number:
            batch = _decode(document)
            expected = checkpoint.progress.number + len(batches) + 1
            if not isinstance(batch, StoredBatch) or document.number != expected:
                raise RefusalError(f"the checkpoint topic is damaged: the record of batch {expected} is lost")
            batches.append(batch)
    return History(checkpoint, batches)


def _encode(progress: Progress, **lists: Iterable[Any]) -> bytes:
    """Row by row, so that a large checkpoint never holds the GIL for long."""
    pack = msgpack.Packer().pack
    positions = [(partition, *position) for partition, position in progress.positions.items()]
    head = {
        "batch": progress.number,
        "graph": progress.graph,
        "output": progress.output_topic,
        "positions": positions,
        "input": progress.input_id,
        "owner": progress.owner,
        "clock": progress.clock,
        "step": progress.open_step,
        "files": progress.files,
        "directed": progress.directed,
    }
    encoded = bytearray(msgpack.Packer().pack_map_header(len(head) + len(lists)))
    for name, value in head.items():
        encoded += pack(name) + pack(value)
    for name, rows in lists.items():
        body, count = bytearray(), 0
        for row in rows:
            body += pack(row)
            count += 1
        encoded += pack(name) + msgpack.Packer().pack_array_header(count) + body
    return bytes(encoded)


def _decode(document: Document) -> Checkpoint | StoredBatch | None:
    """Fields that a later release has added are passed over, and optional ones may be missing."""
    try:
        packed = document.fields()
        fields = {name: msgpack.unpackb(value) for name, value in packed.items() if name != "edges"}
        progress = _progress(fields, document.version)
        if document.kind == BATCH:
            runs = [_row(Run, [*map(int, row[:4]), *row[4:]]) for row in fields["runs"]]
            decoding = _row(Decoding, fields["decoding"]) if fields.get("decoding") else None
            return StoredBatch(
                progress, runs, [_row(Published, row) for row in fields["published"]], decoding
            )
        events = {name: list(fields.get(name, ())) for name in ("dormant", "links", "incidents")}
        saved = SavedConditions(PackedEdges(packed["edges"]), list(fields["disabled"]), **events)
        watches = [_row(SavedWatch, row) for row in fields["watches"]]
        return Checkpoint(document.number, progress, saved, watches)
    except (zlib.error, msgpack.UnpackException, ValueError, TypeError, KeyError, OverflowError):
        return None


def _progress(fields: dict[str, Any], version: int) -> Progress:
    return Progress(
        number=int(fields["batch"]),
        graph=fields["graph"],
        output_topic=fields["output"],
        positions={int(number): Position(*map(int, rest[:3])) for number, *rest in fields["positions"]},
        input_id=_row(TopicId, fields["input"]) if fields.get("input") else None,
        owner=fields.get("owner"),
        clock=float(fields.get("clock", 0)),
        open_step=fields.get("step"),
        files=None if fields.get("files") is None else dict(fields["files"]),
        directed=fields.get("directed"),
        format=version,
    )


def _row(kind: type[_Row], cells: list[Any]) -> _Row:
    """A named tuple, without any cells that a later release has added at the end."""
    return kind(*cells[: len(kind.__match_args__)])  # type: ignore[attr-defined]
