"""The registry's client against a mock, and the service on Apache Kafka with real serializers."""

import json
from decimal import Decimal
from types import SimpleNamespace

import pytest
from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
)
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from stream_dsssp import InputError, UpdateError
from stream_dsssp.cli.commands import run
from stream_dsssp.cli.options.kafka import registry_from
from stream_dsssp.events.codec import decode
from stream_dsssp.events.foreign.schemas import Schemas
from stream_dsssp.kafka.http import registry as registry_module
from stream_dsssp.kafka.http.registry import Registry, with_schema_ids
from stream_dsssp.kafka.http.services import Service, ServiceError
from tests.support.program import dsssp, eventually, free_address, json_lines
from tests.support.services import MockRegistry, self_signed

SECRET = "correct-horse-battery"
FEED = [
    "--event-field=u=ends.tail",
    "--event-field=v=ends.head",
    "--event-field=weight=cost",
    "--default-op=set",
]
ENDS = {"type": "record", "name": "Ends", "fields": [{"name": n, "type": "string"} for n in ("tail", "head")]}
COST = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
ROW = {
    "type": "record",
    "name": "Row",
    "fields": [{"name": "ends", "type": "Ends"}, {"name": "cost", "type": COST}],
}
CHANGE = {
    "type": "record",
    "name": "Envelope",
    "fields": [
        {"name": "before", "type": ["null", ROW], "default": None},
        {"name": "after", "type": ["null", "Row"], "default": None},
        {"name": "op", "type": "string"},
    ],
}


def row(tail, head, cost):
    return {"ends": {"tail": tail, "head": head}, "cost": cost}


def update(tail, head, cost):
    return {"op": "u", "after": row(tail, head, Decimal(cost))}


def value_of(topic, headers=None):
    return SerializationContext(topic, MessageField.VALUE, headers)


def change_serializer(client, **settings):
    client.register_schema("ends", Schema(json.dumps(ENDS)))
    schema = Schema(json.dumps(CHANGE), "AVRO", [SchemaReference("Ends", "ends", 1)])
    return AvroSerializer(client, schema, conf=settings)


def says_why_it_waits(worker, words):
    def check():
        status, text = worker.get("/readyz")
        assert (status, words in text) == (503, True), text

    eventually(check)


@pytest.fixture
def mock():
    with MockRegistry() as registry:
        yield registry


def test_real_serializers_in_and_avro_out_with_tls_and_a_login(rig, tmp_path):
    certificate, key = self_signed(tmp_path)
    files = {"ca": certificate, "certificate": certificate, "key": key}
    tls = {f"ssl.{name}.location": str(path) for name, path in files.items()}
    with MockRegistry(f"reader:{SECRET}", (certificate, key)) as mock:
        client = SchemaRegistryClient({"url": mock.url, "basic.auth.user.info": mock.login} | tls)
        options = {"": mock.url, "-ca": certificate, "-cert": certificate, "-key": key, "-username": "reader"}
        flags = [f"--schema-registry{name}={value}" for name, value in options.items()]
        login = {"DSSSP_SCHEMA_REGISTRY_PASSWORD": SECRET}
        mock.is_down = True
        worker = rig.start(*flags, *FEED, "--output-format=avro", "--log-level=debug", **login)
        says_why_it_waits(worker, "the schema registry")
        mock.is_down = False
        worker.ready()

        avro, headers = change_serializer(client), []
        in_header = change_serializer(client, **{"schema.id.serializer": header_schema_id_serializer})
        as_json = JSONSerializer('{"title": "Row", "type": "object"}', client)
        rig.send(
            avro(update("a", "b", "5.25"), value_of(rig.input)),
            mock.add("other", 'syntax = "proto3";', "PROTOBUF") + b"\0\n\x01a",
            b"\0\0\0\x10\0junk",
            as_json(row("a", "b", "6.5"), value_of("json")),
        )
        rig.send(in_header(update("a", "b", "1.00"), value_of(rig.input, headers)), headers=headers)
        rig.send(avro({"op": "d", "before": row("a", "b", Decimal(0))}, value_of(rig.input)))
        records = rig.wait_for(rig.output, 5)
        assert mock.requests.count(("GET", "/schemas/ids/3")) == 1

        read = AvroDeserializer(client)
        alerts = [read(record.value(), value_of(rig.output)) for record in records]
        assert [alert["distance"] for alert in alerts] == [9, 10.25, 11.5, 6, 12.5]
        assert alerts[-1]["cause"]["op"] == "delete"
        messages = [dict(letter.headers())["dsssp.error.message"] for letter in rig.read(rig.dead)]
        assert [b"is Protobuf" in messages[0], b"has no schema 4096" in messages[1]] == [True, True]
        tail = dsssp("tail", "--no-follow", rig.flags[0], rig.flags[3], *flags, **login)
        assert [alert["distance"] for alert in json_lines(tail.stdout)] == [9, 10.25, 11.5, 6, 12.5]
        assert SECRET not in worker.log.read_text()


def test_a_registry_that_is_down_pauses_the_stream_and_recovery_reads_as_the_first_pass_did(rig, mock):
    client, headers = SchemaRegistryClient({"url": mock.url}), []
    avro = change_serializer(client)
    in_header = change_serializer(client, **{"schema.id.serializer": header_schema_id_serializer})
    first, later = (avro(update("a", "b", cost), value_of(rig.input)) for cost in ("5.25", "1.00"))
    second = in_header(update("b", "c", "6.00"), value_of(rig.input, headers))
    flags = [f"--schema-registry={mock.url}", *FEED]
    mock.is_down = True
    worker = rig.start(*flags).ready()
    rig.send(first, b'{"op": "set", "u": "a", "v": "c", "weight": "20"}')
    rig.send(second, headers=headers)
    says_why_it_waits(worker, f"disconnected: the schema registry at {mock.url} does not answer")
    assert json.loads(worker.get("/v1/distance?vertex=c")[1])["distance"] == 9
    assert (rig.distances(), rig.read(rig.dead)) == ([("c", 9)], [])

    mock.is_down = False
    assert [distance for _, distance in rig.distances(3)] == [9, 10.25, 11.25]
    assert worker.ready().metric("dsssp_recoveries_total") == 1
    worker.kill()

    # No registry, and options under which those records would mean something else.
    mock.is_down = True
    worker = rig.start("--event-field=weight=other", "--default-op=delete").ready()
    assert "and 3 events" in worker.says("from checkpoint")
    assert json.loads(worker.get("/v1/distance?vertex=c")[1])["distance"] == 11.25
    sent = dsssp("send", '{"x": "b", "v": "c"}', "--event-field=u=x", "--default-op=delete", *rig.flags[::2])
    assert sent.returncode == 0, sent.stderr
    rig.send(later)
    assert [distance for _, distance in rig.distances(4)] == [9, 10.25, 11.25, 20]
    (letter,) = rig.wait_for(rig.dead, 1)
    assert letter.value() == later
    assert b"Avro needs --schema-registry" in dict(letter.headers())["dsssp.error.message"]


async def test_only_the_registrys_own_word_makes_a_schema_absent(mock, tmp_path):
    frame, mock.login = mock.add("rows", '"string"'), f"reader:{SECRET}"

    async def trouble(url, password=SECRET, frame=frame):
        with pytest.raises(ServiceError) as raised:
            await Registry(Service("schema registry", url, None, "reader", password)).learn([frame])
        assert password not in str(raised.value)
        return raised.value

    assert (await trouble(f"http://{free_address()}")).retriable
    assert "check the credentials" in str(await trouble(mock.url, "not-the-password"))
    assert not (await trouble(f"{mock.url}/wrong")).retriable
    assert not (await trouble(f"{mock.url}/wrong", frame=b"\1" * 17)).retriable
    with MockRegistry(tls=self_signed(tmp_path)) as untrusted:
        assert "certificate verify failed" in str(await trouble(untrusted.url))
    mock.answer = lambda path, body: (503, {})
    assert (await trouble(mock.url)).retriable


async def test_a_schema_that_a_replica_lacks_at_first_is_asked_for_again(mock, monkeypatch):
    monkeypatch.setattr(registry_module, "SECOND_LOOK_AFTER", 0)
    answer = mock.answer
    mock.answer = lambda *request: (answer(*request), mock.add("rows", '"string"'))[0]
    registry = Registry(Service("schema registry", mock.url))
    await registry.learn([b"\0\0\0\0\1"])
    assert [schema.texts for schema in registry.schemas.known.values()] == [('"string"',)]


@pytest.mark.parametrize(("place", "code"), [("/ends/", 40401), ("/ends/", 404), ("/ids/", 40402)])
async def test_a_schema_whose_reference_is_gone_rejects_its_records_until_it_is_back(
    mock, monkeypatch, place, code
):
    monkeypatch.setattr(registry_module, "SECOND_LOOK_AFTER", 0)
    frame = mock.add("rows", '"Ends"', references=[{"name": "Ends", "subject": "ends", "version": 1}])
    answer, gone = mock.answer, (404, {"error_code": code, "message": "No version of 'ends'"})
    mock.answer = lambda path, body: gone if place in path else answer(path, body)
    registry = Registry(Service("schema registry", mock.url))
    await registry.learn([frame])
    with pytest.raises(UpdateError, match=r"schema 1 refers to .*'ends'"):
        decode(frame + b"\2a\2b", registry.schemas)
    mock.answer = answer
    mock.add("ends", json.dumps(ENDS))
    await registry.learn([frame])
    assert decode(frame + b"\2a\2b", registry.schemas) == {"tail": "a", "head": "b"}


async def test_a_user_who_is_shown_nothing_lacks_rights_and_loses_no_record(mock, monkeypatch):
    monkeypatch.setattr(registry_module, "SECOND_LOOK_AFTER", 0)
    mock.login, frame = f"reader:{SECRET}", b"\0\0\0\0\2"
    registry = Registry(Service("schema registry", mock.url, None, "reader", SECRET))
    for _ in range(2):
        with pytest.raises(ServiceError, match="the right to read") as raised:
            await registry.learn([frame])
        assert not raised.value.retriable
    mock.add("other", '"string"')
    await registry.learn([frame])
    with pytest.raises(UpdateError, match="no schema 2, or none that this user may read"):
        decode(frame, registry.schemas)


def test_apicurios_id_in_a_header_names_the_setting():
    headers = [("apicurio.value.globalId", bytes(8)), ("apicurio.value.encoding", b"BINARY")]
    (record,) = with_schema_ids([SimpleNamespace(offset=0, timestamp=0, value=b"\2a", headers=headers)])
    with pytest.raises(UpdateError, match=r"headers\.enabled=false"):
        decode(record.value, Schemas())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--schema-registry-username=x"], "need --schema-registry URL"),
        ([f"--schema-registry=http://reader:{SECRET}@127.0.0.1:1"], "must not hold a user or a password"),
        (["--schema-registry=127.0.0.1:1"], "must be one http:// or https:// URL"),
        (["--schema-registry=http://127.0.0.1:1", "--schema-registry-username=x"], "a login to the registry"),
    ],
)
def test_bad_options_are_refused_at_once(flags, words):
    with pytest.raises(InputError, match=words) as raised:
        registry_from(run.command.make_context("run", flags).params)
    assert SECRET not in str(raised.value)
