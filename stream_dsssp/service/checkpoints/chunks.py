"""Stored documents as Kafka records: compressed, cut into chunks, checksummed and versioned.

Partition 0 of the checkpoint topic holds checkpoints (kind `C`) and a short record of each batch (kind `B`).
Each such document is a msgpack map, whose fields documents.py lists. It is compressed with zlib and cut into
chunks. A chunk's key is `KIND/SLOT/INDEX`, where the slot is the document's number modulo `SLOTS[KIND]`.
A chunk's value is big-endian:

    Bytes  Field
    4      `DSSP`
    4      CRC-32 of the rest of the value
    2      format version
    1      kind
    8      document number
    4 + 4  chunk index and chunk count
    4      CRC-32 of the whole compressed document
    rest   the chunk

The layout up to the version is fixed for ever, so that any release can tell a newer format from damage.
"""

import re
import struct
import zlib
from collections.abc import Iterable
from io import BytesIO
from typing import NamedTuple

import msgpack

from stream_dsssp.service.checkpoints.refusal import RefusalError

MAGIC = b"DSSP"
VERSION = 3
PREFIX = struct.Struct(">4sI")  # the magic, and a CRC-32 of all that follows
HEADER = struct.Struct(">HcQIII")  # version, kind, number, chunk index, chunk count, CRC-32 of the document
CHECKPOINT, BATCH = b"C", b"B"
# Keys are reused in a cycle, so compaction drops old documents and the topic stays small without tombstones.
SLOTS = {CHECKPOINT: 3, BATCH: 20_000}
KEY = re.compile(rb"[BC]/\d+/\d+")


class Document(NamedTuple):
    kind: bytes
    number: int
    packed: bytes
    version: int

    def fields(self) -> dict[str, bytes]:
        """Each field by name, still as msgpack."""
        encoded = zlib.decompress(self.packed)
        unpacker, fields = msgpack.Unpacker(BytesIO(encoded)), {}
        for _ in range(unpacker.read_map_header()):
            name, start = unpacker.unpack(), unpacker.tell()
            unpacker.skip()
            fields[name] = encoded[start : unpacker.tell()]
        if unpacker.tell() != len(encoded) or not all(isinstance(name, str | bytes) for name in fields):
            raise ValueError("a document is one map of named fields")
        return fields


def to_records(kind: bytes, number: int, encoded: bytes, chunk_bytes: int) -> list[tuple[bytes, bytes]]:
    """The keys and values for a document whose fields are `encoded` as msgpack."""
    packed = zlib.compress(encoded, 1)
    starts, checksum = range(0, len(packed), chunk_bytes), zlib.crc32(packed)
    records = []
    for index, start in enumerate(starts):
        body = (
            HEADER.pack(VERSION, kind, number, index, len(starts), checksum)
            + packed[start : start + chunk_bytes]
        )
        key = b"%b/%d/%d" % (kind, number % SLOTS[kind], index)
        records.append((key, PREFIX.pack(MAGIC, zlib.crc32(body)) + body))
    return records


def whole_documents(values: Iterable[bytes]) -> list[Document]:
    """The documents whose chunks are all there and undamaged."""
    chunks: dict[tuple[bytes, int, int, int, int], dict[int, bytes]] = {}
    for value in values:
        body = value[PREFIX.size :]
        if len(body) < 2 or PREFIX.unpack_from(value) != (MAGIC, zlib.crc32(body)):
            continue
        version = int.from_bytes(body[:2])
        if version > VERSION:
            cause = f"its checkpoints have format {version}, and this release reads up to {VERSION}"
            raise RefusalError(cause, "run the newer release")
        if len(body) >= HEADER.size:
            _, kind, number, index, count, checksum = HEADER.unpack_from(body)
            chunks.setdefault((kind, number, count, checksum, version), {})[index] = body[HEADER.size :]
    documents = []
    for (kind, number, count, checksum, version), parts in chunks.items():
        packed = b"".join(parts[index] for index in sorted(parts))
        if len(parts) == count and zlib.crc32(packed) == checksum:
            documents.append(Document(kind, number, packed, version))
    return documents
