"""The parts of Kafka's protocol that aiokafka lacks: topic ids, and changing one setting."""

from typing import Any

from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Array,
    Boolean,
    CompactString,
    Int8,
    Int16,
    Int32,
    Int64,
    Schema,
    String,
    TaggedFields,
    UnsignedVarInt32,
)

from stream_dsssp.kafka.client.internals import CompactArray

TOPIC_RESOURCE = 2
_TEXT, _COMPACT_TEXT = String("utf-8"), CompactString("utf-8")


class _MetadataResponse(Response):  # type: ignore[misc]
    """Read only as far as the first topic's id."""

    API_KEY, API_VERSION = 3, 10
    _BROKER = (("id", Int32), ("host", _COMPACT_TEXT), ("port", Int32), ("rack", _COMPACT_TEXT))
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(*_BROKER, ("tags", TaggedFields))),
        ("cluster_id", _COMPACT_TEXT),
        ("controller_id", Int32),
        ("topic_count", UnsignedVarInt32),
        ("error_code", Int16),
        ("topic", _COMPACT_TEXT),
        ("id_high", Int64),
        ("id_low", Int64),
    )


class _Metadata(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, FLEXIBLE_VERSION = 3, 10, _MetadataResponse, True
    _TOPIC = (("id_high", Int64), ("id_low", Int64), ("name", _COMPACT_TEXT))
    SCHEMA = Schema(
        ("topics", CompactArray(*_TOPIC, ("tags", TaggedFields))),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_operations", Boolean),
        ("include_topic_operations", Boolean),
        ("tags", TaggedFields),
    )


class TopicIdRequest(Request[_Metadata]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topic: str) -> None:
        self._topic = topic

    def build(self, struct: Any) -> Any:
        return struct([(0, 0, self._topic, {})], False, False, False, {})


class _AlterResponse(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 44, 0
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("resources", Array(("error_code", Int16), ("message", _TEXT), ("type", Int8), ("name", _TEXT))),
    )


class _Alter(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE = 44, 0, _AlterResponse
    _CHANGES = Array(("name", _TEXT), ("operation", Int8), ("value", _TEXT))
    SCHEMA = Schema(
        ("resources", Array(("type", Int8), ("name", _TEXT), ("changes", _CHANGES))),
        ("validate_only", Boolean),
    )


class SetTopicSettingRequest(Request[_Alter]):  # type: ignore[misc]
    """IncrementalAlterConfigs. aiokafka's AlterConfigs would drop the topic's other settings."""

    API_KEY = 44

    def __init__(self, topic: str, name: str, value: str) -> None:
        self._resources = [(TOPIC_RESOURCE, topic, [(name, 0, value)])]

    def build(self, struct: Any) -> Any:
        return struct(self._resources, False)
