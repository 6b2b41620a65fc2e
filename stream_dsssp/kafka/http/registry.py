"""The schema registry: fetches the schemas that records name, and registers that of alerts."""

import asyncio
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import quote

from stream_dsssp.errors import quoted
from stream_dsssp.events.foreign.schemas import ZERO_PREFIX, Schema, Schemas, prefix_of, schema_name
from stream_dsssp.kafka.http.services import Service, ServiceError

ID_HEADER = "__value_schema_id"
NO_SUCH_SCHEMA = 40403
NO_SUCH_SUBJECT_OR_VERSION = (40401, 40402)
# A replica may not yet have a schema that was only just registered.
SECOND_LOOK_AFTER = 1.0
MAX_REMEMBERED_ABSENT = 10_000


class _Prefixed(NamedTuple):
    offset: int
    timestamp: int
    value: bytes


def with_schema_ids(records: Sequence[Any]) -> list[Any]:
    """A serializer may put the schema id in a header. This moves it before the value, for the codec."""
    return [_prefixed(record) if record.headers else record for record in records]


def _prefixed(record: Any) -> Any:
    headers = dict(record.headers)
    prefix = prefix_of(headers.get(ID_HEADER))
    if not prefix and headers.get("apicurio.value.encoding") == b"BINARY":
        prefix = ZERO_PREFIX  # so that its rejection names the settings to change
    return (
        _Prefixed(record.offset, record.timestamp, prefix + record.value)
        if prefix and record.value is not None
        else record
    )


class _ReferenceGoneError(Exception):
    """The registry has a schema, but not one that it refers to."""


class Registry:
    """Its calls raise `ServiceError` unless the registry itself gave a clear answer."""

    def __init__(self, service: Service) -> None:
        self.schemas = Schemas()
        self._service = service
        self._absent: set[bytes] = set()

    def lacks(self, records: Sequence[Any]) -> set[bytes]:
        prefixes = {prefix_of(record.value) for record in with_schema_ids(records)}
        return {prefix for prefix in prefixes if prefix and prefix not in self.schemas.known}

    async def learn(self, prefixes: Iterable[bytes]) -> None:
        absent = {prefix for prefix in prefixes if not await self._learn(prefix)}
        if doubtful := absent - self._absent:
            await asyncio.sleep(SECOND_LOOK_AFTER)
            if not all([await self._learn(prefix) for prefix in doubtful]):
                await self._require_rights()
        self._absent = absent | self._absent if len(self._absent) < MAX_REMEMBERED_ABSENT else absent

    async def alert_encoder(self, topic: str) -> Callable[[Mapping[str, Any]], bytes]:
        """Looks before it registers, so that a client that may only read can use a schema that is there."""
        from stream_dsssp.events.foreign.avro import ALERT_SCHEMA, encode_alert

        subject, schema = f"{topic}-value", {"schema": json.dumps(ALERT_SCHEMA)}
        status, answer = await self._service.call("POST", f"/subjects/{subject}", json=schema)
        if status == 404:
            status, answer = await self._service.call("POST", f"/subjects/{subject}/versions", json=schema)
        if status != 200 or type(answer.get("id")) is not int:
            raise self._service.refusal(
                f"an id for the alerts' schema under {subject!r}", status, answer.get("message")
            )
        return partial(encode_alert, b"\0" + answer["id"].to_bytes(4))

    async def _learn(self, prefix: bytes) -> bool:
        if prefix in self.schemas.known:
            return True
        if prefix[0] == 0 and prefix[1] >= 0x80:
            return False  # ids are positive Java ints, and the registry has no clear answer for others
        name = schema_name(prefix)
        status, answer = await self._service.call("GET", f"/schemas/{'guids' if prefix[0] else 'ids'}/{name}")
        if status == 404 and answer.get("error_code") == NO_SUCH_SCHEMA:
            return False
        if status == 404 and answer.get("error_code") in NO_SUCH_SUBJECT_OR_VERSION:
            # Apicurio follows a schema's references before it gives the schema.
            said = quoted(answer.get("message"), 200)
            self.schemas.unusable[prefix] = f"schema {name} refers to a subject that is gone: {said}"
            return False
        if status == 404 and prefix[0]:
            # Either the URL is wrong, which this raises for, or the registry is older than GUIDs.
            await self._learn(ZERO_PREFIX)
            return False
        self._require_schema(f"schema {name}", status, answer)
        kind = str(answer.get("schemaType") or "AVRO")
        try:
            texts = await self._texts(answer, set()) if kind == "AVRO" else []
        except _ReferenceGoneError as gone:
            self.schemas.unusable[prefix] = (
                f"schema {name} refers to {gone}, which the registry does not give"
            )
            return False
        self.schemas.known[prefix] = Schema(kind, tuple(texts))
        return True

    async def _require_rights(self) -> None:
        """Karapace says that a schema is missing if the user may not read it, and hides its subject too."""
        if self._service.username and not self.schemas.known:
            status, answer = await self._service.call("GET", "/subjects")
            if status == 200 and answer.get("items") == []:
                raise ServiceError(
                    f"{self._service} shows this user no schemas or subjects; "
                    "give the user the right to read the topic's subjects"
                )

    async def _texts(self, answer: dict[str, Any], seen: set[str]) -> list[str]:
        texts = []
        for reference in answer.get("references") or ():
            path = f"/subjects/{quote(reference['subject'], safe='')}/versions/{reference['version']}"
            if path not in seen:
                seen.add(path)
                status, referred = await self._service.call("GET", path, params={"deleted": "true"})
                if status == 404:  # registries differ in the error code, and this one has just given a schema
                    version, subject = quoted(reference["version"]), quoted(reference["subject"])
                    raise _ReferenceGoneError(f"version {version} of the subject {subject}")
                self._require_schema(path, status, referred)
                texts += await self._texts(referred, seen)
        return [*texts, answer["schema"]]

    def _require_schema(self, request: str, status: int, answer: dict[str, Any]) -> None:
        if status != 200 or type(answer.get("schema")) is not str:
            raise self._service.refusal(request, status, answer.get("message"))
