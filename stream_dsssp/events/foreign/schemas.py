"""Schema Registry's framing, and the schemas that frames name. `kafka/http/registry.py` fetches those."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from importlib.util import find_spec
from typing import Any, NamedTuple
from uuid import UUID

from stream_dsssp.errors import InputError, UpdateError, quoted

# By the first byte: a schema's number follows, or its GUID.
FRAME_SIZES = {0: 5, 1: 17}
# No registry gives out the id 0, and an id of eight bytes begins this way.
ZERO_FRAME = bytes(5)
# AWS Glue's version byte, then whether the record is compressed. A schema's UUID follows.
GLUE_STARTS, GLUE_HEAD_BYTES = (b"\3\0", b"\3\5"), 18


class Schema(NamedTuple):
    kind: str  # AVRO, JSON or PROTOBUF
    texts: tuple[str, ...] = ()  # for Avro: those that it refers to, then its own


class Schemas:
    """By frame. One that is not here is one that the registry does not give."""

    def __init__(self, rows: Iterable[Any] = ()) -> None:
        self.known = {frame: Schema(kind, tuple(texts)) for frame, kind, texts in rows}
        self.unusable: dict[bytes, str] = {}  # why a schema that the registry has could not be fetched whole
        self._used: set[bytes] = set()

    def read(self, frame: bytes, body: bytes, read_json: Callable[[bytes], Any]) -> Any:
        schema = self.known.get(frame)
        if schema is None:
            absent = f"the registry has no schema {schema_name(frame)}, or none that this user may read"
            raise UpdateError("malformed", self.unusable.get(frame) or other_framing(frame) or absent)
        self._used.add(frame)
        if schema.kind == "JSON":
            return read_json(body)
        if schema.kind != "AVRO":
            kind = "Protobuf" if schema.kind == "PROTOBUF" else quoted(schema.kind)
            raise UpdateError(
                "malformed", f"schema {schema_name(frame)} is {kind}, which is not read; send Avro or JSON"
            )
        try:
            return _avro_reader(schema.texts)(body)
        except UpdateError as error:
            raise UpdateError(error.reason, f"with schema {schema_name(frame)}: {error}") from None

    def take_used(self) -> list[Any]:
        """As rows: the schemas that records have needed since the last call."""
        used, self._used = self._used, set()
        return [(frame, *self.known[frame]) for frame in sorted(used)]


def frame_of(data: bytes | None) -> bytes:
    """Empty if the record has none."""
    size = FRAME_SIZES.get(data[0], 0) if data else 0
    return data[:size] if data and len(data) >= size else b""


def other_framing(data: bytes) -> str | None:
    """What to change, if the record is framed for a registry in a way that is not read."""
    if data.startswith(ZERO_FRAME):
        return (
            "framed as Apicurio does by default, with an id of 8 bytes or in a header; give its converter "
            "apicurio.registry.as-confluent=true, apicurio.registry.headers.enabled=false "
            "and apicurio.registry.use-id=contentId"
        )
    if data.startswith(GLUE_STARTS) and len(data) >= GLUE_HEAD_BYTES:
        return (
            "framed for AWS Glue Schema Registry, which is not read; "
            "set value.converter=org.apache.kafka.connect.json.JsonConverter"
        )
    return None


def schema_name(frame: bytes) -> str:
    return str(UUID(bytes=frame[1:]) if frame[0] else int.from_bytes(frame[1:]))


def require_avro() -> None:
    if not find_spec("fastavro"):
        raise InputError("Avro needs the 'registry' extra: pip install fastavro")


@lru_cache(maxsize=256)
def _avro_reader(texts: tuple[str, ...]) -> Callable[[bytes], Any]:
    require_avro()
    from stream_dsssp.events.foreign.avro import AvroReader

    return AvroReader(texts).read
