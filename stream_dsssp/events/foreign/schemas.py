"""The prefix that names a record's schema in a Schema Registry, and those schemas."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from importlib.util import find_spec
from typing import Any, NamedTuple
from uuid import UUID

from stream_dsssp.errors import InputError, UpdateError, quoted

# The size of a prefix, by its first byte. After 0 comes a schema's number, and after 1 its GUID.
PREFIX_SIZES = {0: 5, 1: 17}
# No registry gives out the id 0, and an id of eight bytes begins this way.
ZERO_PREFIX = bytes(5)
# AWS Glue's version byte, then whether the record is compressed. A schema's UUID follows.
GLUE_STARTS, GLUE_HEAD_BYTES = (b"\3\0", b"\3\5"), 18


class Schema(NamedTuple):
    kind: str  # AVRO, JSON or PROTOBUF
    texts: tuple[str, ...] = ()  # for Avro: those that it refers to, then its own


class Schemas:
    """The schemas that kafka/http/registry.py has fetched, by prefix. The registry has no others for us."""

    def __init__(self, rows: Iterable[Any] = ()) -> None:
        self.known = {prefix: Schema(kind, tuple(texts)) for prefix, kind, texts in rows}
        self.unusable: dict[bytes, str] = {}  # why a schema that the registry has could not be fetched whole
        self._used: set[bytes] = set()

    def read(self, prefix: bytes, body: bytes, read_json: Callable[[bytes], Any]) -> Any:
        schema = self.known.get(prefix)
        if schema is None:
            absent = f"the registry has no schema {schema_name(prefix)}, or none that this user may read"
            raise UpdateError("malformed", self.unusable.get(prefix) or prefix_advice(prefix) or absent)
        self._used.add(prefix)
        if schema.kind == "JSON":
            return read_json(body)
        if schema.kind != "AVRO":
            kind = "Protobuf" if schema.kind == "PROTOBUF" else quoted(schema.kind)
            raise UpdateError(
                "malformed", f"schema {schema_name(prefix)} is {kind}, which is not read; send Avro or JSON"
            )
        try:
            return _avro_reader(schema.texts)(body)
        except UpdateError as error:
            raise UpdateError(error.reason, f"with schema {schema_name(prefix)}: {error}") from None

    def take_used(self) -> list[Any]:
        """As rows: the schemas that records have needed since the last call."""
        used, self._used = self._used, set()
        return [(prefix, *self.known[prefix]) for prefix in sorted(used)]


def prefix_of(data: bytes | None) -> bytes:
    """The record's prefix, which is empty if it has none."""
    size = PREFIX_SIZES.get(data[0], 0) if data else 0
    return data[:size] if data and len(data) >= size else b""


def prefix_advice(data: bytes) -> str | None:
    """What to change, if the record has a kind of registry prefix that is not read."""
    if data.startswith(ZERO_PREFIX):
        return (
            "written as Apicurio does by default, with an id of 8 bytes or in a header; give its converter "
            "apicurio.registry.as-confluent=true, apicurio.registry.headers.enabled=false "
            "and apicurio.registry.use-id=contentId"
        )
    if data.startswith(GLUE_STARTS) and len(data) >= GLUE_HEAD_BYTES:
        return (
            "written for AWS Glue Schema Registry, which is not read; "
            "set value.converter=org.apache.kafka.connect.json.JsonConverter"
        )
    return None


def schema_name(prefix: bytes) -> str:
    return str(UUID(bytes=prefix[1:]) if prefix[0] else int.from_bytes(prefix[1:]))


def require_avro() -> None:
    if not find_spec("fastavro"):
        raise InputError("Avro needs the 'registry' extra: pip install fastavro")


@lru_cache(maxsize=256)
def _avro_reader(texts: tuple[str, ...]) -> Callable[[bytes], Any]:
    require_avro()
    from stream_dsssp.events.foreign.avro import AvroReader

    return AvroReader(texts).read
