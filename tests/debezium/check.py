"""The service behind real Debezium, PostgreSQL and Apicurio Registry. `make debezium` runs this."""

import asyncio
import json
from contextlib import ExitStack, closing
from types import SimpleNamespace
from urllib.request import Request

import pytest

from stream_dsssp.events.foreign.schemas import prefix_of
from stream_dsssp.kafka.http.registry import Registry
from stream_dsssp.kafka.http.services import Service
from tests.debezium import changes, kept, stack
from tests.support.program import dsssp, eventually, get, json_lines
from tests.support.rig import Rig

# The flags that docs/feeds.md gives for the documented connector.
FLAGS = [
    "--link-column=link",
    "--default-op=insert",
    *(f"--event-field={path}" for path in ("link=id", "u=from_node", "v=to_node", "weight=minutes")),
]
LINKS = [("a", "b", 4, 1), ("b", "c", 5, 2), ("a", "c", 12.5, 3)]


@pytest.fixture(scope="module")
def real(start_broker, tmp_path_factory):
    logs = tmp_path_factory.mktemp("debezium")
    broker = start_broker(settings={"num.partitions": 3})
    with ExitStack() as running:
        database = running.enter_context(stack.postgres(logs))
        registry = running.enter_context(stack.apicurio(logs))
        rig = running.enter_context(closing(Rig(broker, logs)))
        database.run((stack.FOLDER / "schema.sql").read_text() + changes.TABLES)
        for link in LINKS:
            database.run(f"INSERT INTO links (from_node, to_node, minutes, id) VALUES {link}")
        connectors = changes.connectors(registry)
        for name in connectors:
            rig.create(name)
        documented = stack.documented_connector()
        running.enter_context(stack.connect(logs, broker, database, [documented, *connectors.values()]))
        yield SimpleNamespace(
            broker=broker, database=database, rig=rig, registry=f"{registry}/apis/ccompat/v6"
        )


@pytest.fixture
def rig(real, tmp_path):
    with closing(Rig(real.broker, tmp_path)) as rig:
        yield rig


def test_the_documented_connector_keeps_distances_right_with_no_false_alert(real, rig):
    rig.write_graph(LINKS)
    topic = stack.documented_connector()["transforms.route.replacement"]
    rig.input, rig.dead, rig.flags[2] = topic, f"{topic}.dlq", f"--input-topic={topic}"
    rig.wait_for(topic, len(LINKS))
    assert len(rig.admin.list_topics(timeout=30).topics[topic].partitions) == 3
    worker = rig.start(*FLAGS, "--epsilon=0").ready()
    story = [
        ("UPDATE links SET minutes = 6.25 WHERE id = 1", 11.25),
        ("DELETE FROM links WHERE id = 2", 12.5),
        *((f"UPDATE links SET id = {key + 1} WHERE id = {key}",) for key in range(3, 15)),
        ("UPDATE links SET from_node = 'b', minutes = 1 WHERE id = 15", 7.25),
        ("""INSERT INTO incidents (id, edges, factor) VALUES ('fog', '[["b", "c"]]', 2)""", 8.25),
        ("UPDATE incidents SET id = 'mist'",),
        ("UPDATE incidents SET factor = NULL", None),
        ("""UPDATE incidents SET start = now() - interval '1 hour', "end" = now() + interval '5 s'""", 7.25),
        ("""UPDATE incidents SET "end" = 'infinity', factor = 3""", 9.25),
        ("DELETE FROM incidents", 7.25),
        ("INSERT INTO links VALUES (20, 'a', 'c', 2)", 2),
    ]
    expected = [9]
    for sql, *distances in story:
        real.database.run(sql)
        expected += distances
        assert [distance for _, distance in rig.distances(len(expected))] == expected, sql
    assert rig.read(rig.dead) == []
    assert worker.log.read_text().count("'network' was not used") == 1

    worker.kill()
    worker = rig.start(*FLAGS, "--epsilon=0").ready()
    real.database.run("DELETE FROM links WHERE id = 20")
    assert [distance for _, distance in rig.distances(len(expected) + 1)] == [*expected, 7.25]


def test_the_records_of_other_setups_are_kept(real):
    """`test_records.py` says what each must mean."""
    real.database.run("INSERT INTO odd.first VALUES ('a')")
    records = {"long_ids": {"insert": [record.value() for record in real.rig.wait_for("long_ids", 1)]}}
    for step, sql in changes.STEPS.items():
        real.database.run(f"{sql}; INSERT INTO odd.steps VALUES ('{step}')")

    def by_step(topic):
        steps, values = {}, []
        for record in real.rig.read(topic):
            if step := json.loads(record.key() or "{}").get("step"):
                steps[step], values = values, []
            else:
                values.append(record.value())
        assert list(steps) == list(changes.STEPS)
        return steps

    for topic in sorted(changes.connectors("").keys() - records.keys()):
        records[topic] = eventually(lambda topic=topic: by_step(topic))
    registry = Registry(Service("schema registry", real.registry))
    prefixes = {prefix_of(value) for values in records["avro"].values() for value in values if value}
    asyncio.run(registry.learn(prefixes))
    assert registry.schemas.known.keys() == prefixes
    kept.keep(records, [(prefix, *schema) for prefix, schema in registry.schemas.known.items()])


def test_avro_goes_in_and_out_and_a_deleted_subject_holds_nothing_up(real, rig):
    def call(method, path, content=None):
        body = None if content is None else json.dumps(content).encode()
        headers = {"Content-Type": "application/vnd.schemaregistry.v1+json"}
        return json.loads(get(Request(real.registry + path, body, headers, method=method)))

    ends = {"type": "record", "name": "Ends", "fields": [{"name": "u", "type": "string"}]}
    row = {"type": "record", "name": "Row", "fields": [{"name": "ends", "type": "Ends"}]}
    call("POST", "/subjects/ends/versions", {"schema": json.dumps(ends)})
    references = [{"name": "Ends", "subject": "ends", "version": 1}]
    orphan = call("POST", "/subjects/rows/versions", {"schema": json.dumps(row), "references": references})
    call("DELETE", "/subjects/ends")

    # A kept record's schema is registered anew, so that this test can run alone.
    records, schemas = kept.load()
    (change,) = records["avro", "insert"]
    source, envelope = next(texts for prefix, _, texts in schemas if prefix == prefix_of(change))
    call("POST", "/subjects/source/versions", {"schema": source})
    references = [{"name": "io.debezium.connector.postgresql.Source", "subject": "source", "version": 1}]
    registered = call("POST", "/subjects/changes/versions", {"schema": envelope, "references": references})
    prefix = b"\0" + registered["id"].to_bytes(4)

    flags = [f"--schema-registry={real.registry}"]
    worker = rig.start(*flags, "--default-op=set", "--output-format=avro").ready()
    rig.send(b"\0" + orphan["id"].to_bytes(4) + b"\2a", *records["long_ids", "insert"], prefix + change[5:])
    rig.wait_for(rig.output, 2)
    messages = [
        dict(letter.headers())["dsssp.error.message"].decode() for letter in rig.wait_for(rig.dead, 2)
    ]
    messages.sort(reverse=True)  # they may come on any partition
    assert "refers to a subject that is gone" in messages[0]
    assert "'ends'" in messages[0]
    assert "as-confluent=true" in messages[1]
    assert worker.get("/readyz")[0] == 200
    printed = dsssp("tail", "--no-follow", rig.flags[0], rig.flags[3], *flags).stdout
    assert [alert["distance"] for alert in json_lines(printed)] == [9, 11.25]
