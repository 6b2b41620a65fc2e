import json
from runpy import run_path

import msgpack
import pytest
import yaml
from aiokafka.partitioner import murmur2
from jsonschema import Draft7Validator

from stream_dsssp import UpdateError, read_graph
from stream_dsssp.processing.alerts import KINDS, Alert
from stream_dsssp.processing.codec import decode_event, encode
from stream_dsssp.processing.events import OPERATIONS, event_key
from stream_dsssp.processing.processor import Processor
from stream_dsssp.simulation.workloads import generate
from tests.support.program import ROOT

VECTORS = json.loads((ROOT / "connectors/vectors.json").read_bytes())
CONTRACT = yaml.safe_load((ROOT / "connectors/asyncapi.yaml").read_bytes())
SCHEMAS = CONTRACT["components"]["schemas"]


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


@vectors("rejected")
def test_the_service_and_the_contract_refuse_each_bad_event(vector):
    data = bytes.fromhex(vector["bytes"])
    with pytest.raises(UpdateError) as caught:
        decode_event(data)
    assert caught.value.reason == vector["reason"]
    assert vector["reason"] in SCHEMAS["deadLetterHeaders"]["properties"]["dsssp.error.reason"]["enum"]
    if vector["name"] not in ("cut short", "nested 17 deep"):  # beyond what a schema can say
        assert not schema("event").is_valid(msgpack.unpackb(data))


@vectors("alerts")
def test_the_service_writes_each_alert(vector):
    fields = json.loads(vector["json"])
    fields.pop("breached", None)
    written = Alert(**fields, with_route="route" in fields).as_dict()
    assert encode(written, "msgpack").hex() == vector["msgpack"]
    assert encode(written, "json").decode() == vector["json"]


@vectors("events")
def test_the_python_producer_keys_each_event(vector):
    key_of = run_path(ROOT / "connectors/python/produce.py")["event_key"]
    assert key_of(json.loads(vector["json"]), vector["directed"]).hex() == vector["key"]


@vectors("alerts")
def test_the_python_subscriber_reads_each_alert(vector):
    decode = run_path(ROOT / "connectors/python/subscribe.py")["decode_alert"]
    expected = json.loads(vector["json"])
    assert decode(bytes.fromhex(vector["msgpack"])) == decode(vector["json"].encode()) == expected


def test_the_contract_describes_every_operation_and_every_field_of_real_alerts():
    graph = read_graph(ROOT / "deploy/example/roads.csv")
    processor = Processor(graph, "depot", routes=True)
    processor.configure({"clinic": 10.0, "farm": None})
    alerts = processor.start()
    events = list(generate(graph, "mixed", count=400, seed=0))
    for event in events:
        schema("event").validate(event.as_dict())
        alerts += processor.process(event)
    for alert in alerts:
        schema("alert").validate(alert.as_dict())
    assert {event.op for event in events} == set(OPERATIONS)
    assert {alert.kind for alert in alerts} == set(KINDS)
    assert {field for alert in alerts for field in alert.as_dict()} == set(SCHEMAS["alert"]["properties"])
