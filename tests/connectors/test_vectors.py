import json
from runpy import run_path
from types import SimpleNamespace

import msgpack
import pytest
import yaml
from aiokafka.partitioner import murmur2
from jsonschema import Draft7Validator

from stream_dsssp import Graph, UpdateError, read_graph
from stream_dsssp.events.alert import KINDS, Alert
from stream_dsssp.events.codec import decode_event, encode
from stream_dsssp.events.event import OPERATIONS, event_key
from stream_dsssp.events.watch_keys import record_key
from stream_dsssp.kafka.settings import Channels
from stream_dsssp.kafka.stream.outgoing import dead_letter
from stream_dsssp.processing.processor import Processor
from stream_dsssp.simulation.workloads import generate
from tests.support.program import ROOT

VECTORS = json.loads((ROOT / "connectors/vectors.json").read_bytes())
CONTRACT = yaml.safe_load((ROOT / "connectors/asyncapi.yaml").read_bytes())
SCHEMAS = CONTRACT["components"]["schemas"]
BEYOND_A_SCHEMA = ("cut short", "nested 17 deep", "uneven columns", "a time with no zone")


def vectors(group):
    return pytest.mark.parametrize("vector", VECTORS[group], ids=lambda vector: vector["name"])


def schema(name):
    return Draft7Validator({"components": CONTRACT["components"], "$ref": f"#/components/schemas/{name}"})


@vectors("events")
def test_the_service_reads_each_event(vector):
    event = decode_event(bytes.fromhex(vector["msgpack"]))
    assert event == decode_event(vector["json"].encode())
    assert event.as_dict() == vector["understood_as"]
    key = event_key(event, vector["directed"])
    assert (key.hex(), (murmur2(key) & 0x7FFFFFFF) % 12) == (vector["key"], vector["partition_of_12"])
    schema("event").validate(json.loads(vector["json"]))


def read_in_full(data):
    event = decode_event(data)
    return [event.member(index) for index in range(event.member_count())]


@vectors("rejected")
def test_the_service_and_the_contract_refuse_each_bad_event(vector):
    data = bytes.fromhex(vector["bytes"])
    with pytest.raises(UpdateError) as caught:
        read_in_full(data)
    assert caught.value.reason == vector["reason"]
    assert vector["reason"] in SCHEMAS["deadLetterHeaders"]["properties"]["dsssp.error.reason"]["enum"]
    if vector["name"] not in BEYOND_A_SCHEMA:
        assert not schema("event").is_valid(msgpack.unpackb(data))


@vectors("alerts")
def test_the_service_writes_each_alert(vector):
    fields = json.loads(vector["json"])
    fields.pop("breached", None)
    alert = Alert(**fields, with_route="route" in fields)
    written = alert.as_dict()
    assert record_key(alert.key).hex() == vector["key"]
    assert encode(written, "msgpack").hex() == vector["msgpack"]
    assert encode(written, "json").decode() == vector["json"]


@vectors("dead_letters")
def test_the_service_writes_and_the_python_subscriber_reads_each_dead_letter(vector):
    record = SimpleNamespace(offset=0, key=None, value=vector["json"].encode(), headers=())
    [(_, error)] = Processor(Graph.from_edges([("a", "b")]), "a").process_records(0, [record]).rejections
    headers = dead_letter(Channels(), 0, record, error, 2**20).headers
    assert {name: value.decode() for name, value in headers} == vector["headers"]
    schema("deadLetterHeaders").validate(vector["headers"])
    assert set(vector["headers"]) <= set(SCHEMAS["deadLetterHeaders"]["properties"])
    facts = run_path(ROOT / "connectors/python/subscribe.py")["describe_rejection"](headers)
    assert facts["reason"] == error.reason
    assert len(facts.get("members", ())) == int(facts.get("failed", 0))


@vectors("events")
def test_the_python_producer_keys_each_event(vector):
    key_of = run_path(ROOT / "connectors/python/produce.py")["event_key"]
    assert key_of(json.loads(vector["json"]), vector["directed"]).hex() == vector["key"]


@vectors("alerts")
def test_the_python_subscriber_reads_each_alert(vector):
    decode = run_path(ROOT / "connectors/python/subscribe.py")["decode_alert"]
    expected = json.loads(vector["json"])
    assert decode(bytes.fromhex(vector["msgpack"])) == decode(vector["json"].encode()) == expected


def test_the_vectors_cover_every_operation_and_every_field_of_an_alert():
    assert {vector["understood_as"]["op"] for vector in VECTORS["events"]} == set(OPERATIONS)
    alerts = [json.loads(vector["json"]) for vector in VECTORS["alerts"]]
    described = SCHEMAS["alert"]["properties"]
    assert {field for alert in alerts for field in alert} == set(described) - {"route_omitted"}
    assert {field for alert in alerts for field in alert["cause"] or ()} == set(
        described["cause"]["properties"]
    )


def test_the_contract_describes_generated_events_and_every_field_of_real_alerts():
    graph = read_graph(ROOT / "deploy/example/roads.csv")
    watches = {"clinic": 10.0, "farm": None, ("ring", "farm"): 20.0}
    processor = Processor(graph, "depot", routes=True)
    processor.configure(watches)
    alerts = processor.start()
    for workload, count in (("snapshots", 20), ("mixed", 200)):
        for event in generate(graph, workload, count=count, seed=0, watches=watches):
            schema("event").validate(event.as_dict())
            alerts += processor.process(event)
    described = SCHEMAS["alert"]["properties"]
    for alert in alerts:
        schema("alert").validate(alert.as_dict())
        assert set(alert.as_dict()) <= set(described)
        assert set(alert.cause or ()) <= set(described["cause"]["properties"])
    assert {alert.kind for alert in alerts} == set(KINDS)
