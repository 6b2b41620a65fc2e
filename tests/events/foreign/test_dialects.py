"""Other people's records, from bytes to events, without a broker."""

import json
import subprocess
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace

import fastavro
import msgpack
import pytest

from deploy.kafka.broker import QUICK_START, UnavailableError, classpath
from stream_dsssp import Engine, InputError, UpdateError
from stream_dsssp.events.codec import decode, decode_event
from stream_dsssp.events.event import FIELDS, Event
from stream_dsssp.events.foreign.avro import ALERT_SCHEMA, encode_alert
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.foreign.schemas import Schemas
from stream_dsssp.kafka.compat.format_1 import decode_as_first_released
from stream_dsssp.processing.processor import Processor
from stream_dsssp.unused import MOST_NAMED
from tests.support.model import seeded
from tests.support.program import ROOT, dsssp, json_lines
from tests.support.stage import SQUARE, Stage

FRAME = b"\0\0\0\0\x07"
SET = {"op": "set", "u": "a", "v": "b", "weight": 6.25}
ROW = {"from_node": "a", "to_node": "b", "cost": 6.25}
PATHS = ["u=from_node", "v=to_node", "weight=cost"]
FEED = Dialect.from_options(PATHS, "set")
DELETE = Event("delete", "a", "b")


def as_json(fields):
    return json.dumps(fields).encode()


def refusal(data, dialect=None):
    with pytest.raises(UpdateError) as raised:
        decode_event(data, dialect)
    return raised.value


def take(dialect, *values):
    processor = Processor(SQUARE, "a", epsilon=0)
    processor.configure({"c": None})
    processor.start()
    records = [SimpleNamespace(offset=offset, value=value) for offset, value in enumerate(values)]
    return processor.process_records(0, records, dialect=dialect)


def avro_schema(**fields):
    return {"type": "record", "name": "Row", "fields": [{"name": n, "type": t} for n, t in fields.items()]}


def with_schema(schema, kind="AVRO"):
    return Dialect(schemas=Schemas([(FRAME, kind, [json.dumps(schema)])]))


def as_avro(schema, value):
    body = BytesIO()
    fastavro.schemaless_writer(body, schema, value)
    return FRAME + body.getvalue()


@pytest.fixture(scope="module")
def connect():
    try:
        command = ["java", *QUICK_START, "-cp", classpath(), Path(__file__).with_name("ConnectRecords.java")]
    except UnavailableError as error:
        pytest.skip(str(error))
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    return {name.decode(): record for name, _, record in (line.partition(b" ") for line in lines)}


def test_connects_own_converter_is_read_with_its_decimals(connect):
    assert b'"weight":"AnE="' in connect["base64"]
    for name in ("base64", "numeric", "bare-numeric"):
        assert decode_event(connect[name]) == Event("set", "a", "200", 6.25)
    assert decode_event(connect["columns"]).weight == [6.25, -1.5]
    assert "decimal.format=NUMERIC" in refusal(connect["bare-base64"]).message


def test_a_change_in_connects_envelope_is_its_row(connect):
    unscaled = Dialect.from_options([*PATHS[:2], "weight=free"], "set")
    assert (
        decode_event(connect["created"], FEED) == decode_event(connect["created"], unscaled) == Event(**SET)
    )
    assert decode_event(connect["deleted"], FEED) == DELETE
    assert "empties a table" in refusal(connect["truncated"], FEED).message
    assert "--default-op" in refusal(connect["created"]).message


@pytest.mark.parametrize(
    ("record", "event"),
    [
        (ROW, Event(**SET)),
        (ROW | {"weight": 44_000, "u": "x"}, Event(**SET)),
        (ROW | {"op": "increase", "id": 3}, Event("increase", "a", "b", 6.25, id=3)),
        (SET, Event(**SET)),
        ({"op": "watch", "vertex": "c", "limit": "1e1"}, Event("watch", vertex="c", limit=10.0)),
        ({"op": "u", "before": ROW | {"cost": 1}, "after": ROW}, Event(**SET)),
        ({"op": "r", "after": ROW, "source": {}}, Event(**SET)),
        ({"op": "d", "before": ROW, "after": None}, DELETE),
        (ROW | {"__deleted": "true"}, DELETE),
        (ROW | {"__op": "d"}, DELETE),
        (ROW | {"__deleted": "false", "__op": "u"}, Event(**SET)),
        ({"op": "d", "before": {"op": "watch", "vertex": "c"}}, Event("unwatch", vertex="c")),
        ({"op": "d", "before": {"op": "incident", "id": 4}}, Event("clear", id=4)),
    ],
)
def test_a_feeds_records_become_events(record, event):
    for data in (
        as_json(record),
        msgpack.packb(record),
        FRAME + as_json({"schema": None, "payload": record}),
    ):
        assert decode_event(data, FEED) == event


def test_a_registry_alone_leaves_our_own_records_as_they_were():
    marked = as_json(SET | {"__deleted": "true"})
    for dialect in (None, with_schema({}, "JSON")):
        assert decode_event(marked, dialect) == Event(**SET)
        assert decode_event(FRAME + marked, dialect) == DELETE


def test_a_speed_that_was_asked_for_is_not_outranked_by_the_feeds_own_weight():
    event = decode_event(as_json(SET | {"kmh": "30"}), Dialect.from_options(["speed=kmh"], None))
    assert (event.speed, event.weight) == (30, None)


def test_paths_step_into_maps_and_lists_and_may_hold_dots_themselves():
    dialect = Dialect.from_options(["op=what.0", "u=ends.0", "v=ends.1", "weight=cost.now"], None)
    for cost in ({"cost": {"now": " 6.25"}}, {"cost.now": 6.25}):
        assert decode_event(as_json({"what": ["set"], "ends": ["a", "b"]} | cost), dialect) == Event(**SET)


@pytest.mark.parametrize(
    ("data", "dialect", "words"),
    [
        (as_json({"from_node": "a", "to_node": "b", "weight": 9}), FEED, "no 'cost', but has 'from_node'"),
        (as_json({"op": "d", "before": {"id": 4, "from_node": None}}), FEED, "REPLICA IDENTITY FULL"),
        (as_json(ROW), None, "--default-op and --event-field"),
        (as_json({"schema": None, "payload": None}), None, "in the envelope"),
        (as_json({"schema": {}, "payload": None}), FEED, "delete.tombstone.handling.mode=rewrite"),
        (b"\3\0" + bytes(16) + b"\x06set", None, "AWS Glue"),
        (b"\3\5" + bytes(16) + b"x", with_schema("string"), "AWS Glue"),
        (as_json({"op": "d", "before": {"from_node": 0, "to_node": 0}}), FEED, "REPLICA IDENTITY FULL"),
        (FRAME + b"\x06set", None, "(schema 7), and not JSON; Avro needs --schema-registry, and Protobuf"),
        (FRAME + b"\0\n\x03set", with_schema("", "PROTOBUF"), "schema 7 is Protobuf"),
        (FRAME + as_json(SET), Dialect(schemas=Schemas()), "the registry has no schema 7"),
        (FRAME + b"\x06se", with_schema(avro_schema(op="string")), "with schema 7: not valid Avro"),
        (FRAME + b"\x0aprune!", with_schema(avro_schema(op="string")), "1 bytes are left over"),
        (FRAME + b"\x02a", with_schema("string"), "not an Avro record"),
        (FRAME + b"\x02" * 500_000, with_schema(avro_schema(next=["null", "Row"])), "contains itself"),
        (FRAME + b"\xfe" * 8 + b"\x01", with_schema({"type": "array", "items": "null"}), "empty values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(data, dialect, words):
    assert words in refusal(data, dialect).message


@pytest.mark.parametrize(
    "text",
    ["", "1,5", "1_0", "nan", "inf", "0x10", "\u0665", "-1", "1e999", "1" * 60_000 + "x"],
    ids=lambda text: text[:8],
)
def test_text_that_is_not_plainly_a_weight_is_refused(text):
    assert refusal(as_json(SET | {"weight": text})).reason == "bad_weight"


def test_the_library_still_refuses_text():
    with pytest.raises(UpdateError):
        Engine(SQUARE, "a").set("a", "b", "5")


def test_text_counts_in_a_factor_and_in_every_row_even_after_many_bad_ones():
    rows = {"op": "set_many", "u": ["a"] * 31, "v": ["b"] * 31, "weight": ["x"] * 30 + ["1.0"]}
    fog = {"op": "incident", "id": 1, "edges": [["b", "c"]], "factor": "1.5"}
    outcome = take(None, as_json(rows), as_json(fog))
    assert [alert.distance for alert in outcome.alerts] == [6, 8.5]
    assert [error.failures.indexes for _, error in outcome.rejections] == [list(range(30))]


def test_an_array_of_rows_is_a_step_whose_bad_members_fail_alone():
    outcome = take(FEED, as_json([ROW | {"cost": 1}, {"op": "t", "source": {}}, 7, ROW | {"to_node": "d"}]))
    assert [(alert.distance, alert.cause["count"]) for alert in outcome.alerts] == [(6, 4)]
    assert outcome.rejections[0][1].failures.indexes == [1, 2]


@pytest.mark.parametrize(
    ("paths", "distance"), [(["weight=time"], 7), (["weight=cost"], 6), (["u=id"], None)]
)
def test_the_fast_path_gives_way_to_paths_that_bear_on_it(paths, distance):
    record, dialect = SET | {"weight": 1, "time": 2, "id": "d"}, Dialect.from_options(paths, "delete")
    fast, slow = (take(dialect, pack(record)).alerts for pack in (msgpack.packb, as_json))
    assert [alert.distance for alert in fast] == ([distance] if distance else [])
    assert [alert.cause for alert in fast] == [alert.cause for alert in slow]


@pytest.mark.parametrize("paths", [["u"], ["u="], ["from=u"], ["u=a", "u=b"]])
def test_a_bad_event_field_is_refused(paths):
    with pytest.raises(InputError, match="--event-field"):
        Dialect.from_options(paths, None)


def test_what_the_first_release_refused_is_still_refused_in_its_batches():
    newly_read = [
        as_json(SET | {"weight": "5.0"}),
        as_json({"op": "watch", "vertex": "c", "limit": "5"}),
        FRAME + as_json(SET),
        as_json({"schema": None, "payload": SET}),
        as_json({"op": "c", "after": SET}),
        as_json([SET]),
        as_json({"op": "delete", "link": "L"}),
    ]
    for data in newly_read:
        assert decode_event(data)
        assert decode_as_first_released(data) is None
    assert decode_as_first_released(as_json(SET | {"op": "delete", "weight": "x", "link": "L"})) == DELETE


def test_avros_logical_types_are_read():
    moment = datetime(2027, 1, 5, 21, tzinfo=UTC)
    decimal = {"type": "bytes", "logicalType": "decimal", "precision": 9}
    schema = avro_schema(
        op="string",
        id=decimal | {"scale": 0},
        vertices={"type": "array", "items": "long"},
        factor=decimal | {"scale": 2},
        start={"type": "long", "logicalType": "timestamp-micros"},
    )
    value = {"op": "incident", "id": Decimal(7), "vertices": [3], "factor": Decimal("1.25"), "start": moment}
    read = decode_event(as_avro(schema, value), with_schema(schema)).as_dict()
    assert json.dumps(read, sort_keys=True) == json.dumps(
        value | {"id": 7, "vertices": ["3"], "factor": 1.25, "start": 1799182800000}, sort_keys=True
    )


def test_avro_alerts_carry_all_that_json_ones_do():
    stage = Stage(routes=True)
    alerts = stage.processor.start() + stage.apply(
        SET | {"id": 2**64 - 1},
        {"op": "bundle", "id": 1.5, "events": [SET | {"weight": 1}]},
        {"op": "watch", "vertex": "c", "limit": 3, "id": 4},
        {"op": "incident", "id": "works", "vertices": ["c"], "end": 5},
    )
    alerts += stage.processor.tick(5) + stage.apply({"op": "watch_pair", "source": "b", "vertex": "c"})
    assert (len(alerts), alerts[5].time, alerts[6].pair) == (7, 5, True)
    alerts[2].cause |= dict.fromkeys(("link", "feed"), "x") | {"speed": 30.0}
    assert {name for alert in alerts[1:] for name in alert.cause} >= set(FIELDS) - {"keep"}

    def present(fields):
        return {n: present(v) if isinstance(v, dict) else v for n, v in fields.items() if v is not None}

    sent = [alert.as_dict() | {"unit": "s", "name": "Clinic"} for alert in alerts]
    read = [decode(encode_alert(FRAME, fields), with_schema(ALERT_SCHEMA).schemas) for fields in sent]
    sent[1]["cause"]["id"] = str(2**64 - 1)
    assert [*map(present, read)] == [*map(present, sent)]


def test_the_released_avro_schema_and_this_one_read_each_others_alerts():
    released = json.loads(json.dumps(ALERT_SCHEMA))
    released["fields"] = [field for field in released["fields"] if field["name"] not in ("pair", "time")]
    cause = next(field["type"][1] for field in released["fields"] if field["name"] == "cause")
    cause["fields"] = [field for field in cause["fields"] if field["name"] != "source"]
    stage = Stage()
    stage.processor.start()
    (alert,) = stage.apply({"op": "watch_pair", "source": "b", "vertex": "c"})
    for writer, reader in ((ALERT_SCHEMA, released), (released, ALERT_SCHEMA)):
        body = BytesIO()
        fastavro.schemaless_writer(body, writer, alert.as_dict() | {"time": 5})
        read = fastavro.schemaless_reader(BytesIO(body.getvalue()), writer, reader)
        assert (read["source"], read["distance"], read.get("time")) == ("b", alert.distance, None)


def test_damaged_records_are_read_or_refused_and_nothing_else(connect):
    rng, outcomes = seeded("feeds"), Counter()
    schema = avro_schema(from_node="string", to_node=["null", "string"], cost="double")
    dialect = Dialect(FEED.paths, "set", with_schema(schema).schemas)
    change = json.loads(connect["created"])

    def damaged(value):
        if rng.random() < 0.03:
            return rng.choice([None, 7, 1e308, "", "d", "AA==", [], [[]], {}, {"scale": [], "value": "AA=="}])
        if isinstance(value, dict):
            return {name: damaged(item) for name, item in value.items()}
        return [*map(damaged, value)] if isinstance(value, list) else value

    for _ in range(3000):
        avro = bytearray(as_avro(schema, ROW))
        avro[rng.randrange(len(avro))] = rng.randrange(256)
        for data in (bytes(avro), as_json(damaged(change))):
            try:
                outcomes[decode_event(data, dialect).op] += 1
            except UpdateError as error:
                outcomes[error.reason] += 1
    assert min(outcomes[name] for name in ("set", "malformed", "bad_weight")) > 10


def test_a_tombstone_is_warned_of_once_unless_deletes_come_another_way(caplog):
    take(replace(FEED), as_json({"op": "d", "before": ROW}), None)
    assert not caplog.text
    take(replace(FEED), as_json(ROW), None, None)
    assert caplog.text.count("delete.tombstone.handling.mode=rewrite") == 1


def test_a_row_that_would_mislead_fails_alone_in_an_array():
    moved = {"op": "u", "before": ROW, "after": ROW | {"to_node": "c"}}
    decimal = {"op": "c", "after": ROW | {"to_node": "AQ=="}}
    outcome = take(FEED, as_json([moved, decimal, ROW | {"cost": 1}]))
    assert [alert.distance for alert in outcome.alerts] == [6]
    first, second = (message for *_, message in outcome.rejections[0][1].failures.explained)
    assert first.startswith("an update that changes what a row names")
    assert second.startswith("'to_node' is 'AQ=='")


@pytest.mark.parametrize(
    ("before", "after", "distances"),
    [
        (ROW, ROW | {"from_node": "b", "to_node": "a", "cost": 1}, [6]),
        (ROW, ROW | {"from_node": "c", "cost": 1}, [12.5]),
        (ROW | {"from_node": "", "to_node": ""}, ROW, [11.25]),
        ({"op": "watch", "vertex": "c"}, {"op": "watch", "vertex": "b"}, [4]),
    ],
)
def test_a_row_that_moves_is_one_step(before, after, distances):
    outcome = take(FEED, as_json({"op": "u", "before": before, "after": after}))
    assert ([alert.distance for alert in outcome.alerts], outcome.rejections) == (distances, [])


def test_names_are_not_taken_for_decimals(caplog):
    dialect = Dialect.from_options(PATHS, "insert")
    for name in ("Bern", "AB12", "EGLL", "a001", "3q2+7wAAAAAAAAAAAAAAAA=="):
        assert decode_event(as_json({"op": "c", "after": ROW | {"to_node": name}}), dialect).v == name
    assert not caplog.text


def test_a_mapped_status_ends_an_incident_or_is_named(caplog):
    dialect = Dialect.from_options(["status=state"], "incident")
    rows = [{"id": 1, "vertices": ["b"], "state": word} for word in ("Active", "CANCELLED", "paused")]
    assert [decode_event(as_json(row), dialect).op for row in rows] == ["incident", "clear", "incident"]
    assert caplog.messages == ["the status 'paused' does not end an incident, so it applies"]


def test_every_change_to_a_record_changes_its_event_or_is_named_once(caplog):
    rng, outcomes = seeded("unused fields"), Counter()
    works = {"op": "incident", "id": 1, "vertices": ["b"]}
    nested = {"ends": ["a", "b"], "cost": {"now": 3}}
    feeds = [(SET, []), (works, []), (ROW, PATHS), (nested, ["u=ends.0", "v=ends.1", "weight=cost.now"])]
    wrappers = [
        lambda row: row,
        lambda row: [row],
        lambda row: {"schema": None, "payload": row},
        lambda row: {"op": "c", "after": row, "source": {"table": "t"}, "ts_ms": 1},
    ]
    names = ["end", "End", "until", "speed", "factor", "limit", "weight", "link", "tila", "a.b", "direction"]
    for _ in range(600):
        (row, paths), wrap = rng.choice(feeds), rng.choice(wrappers)
        dialect, pack = (
            Dialect.from_options(paths, paths and "set") or Dialect(),
            rng.choice([as_json, msgpack.packb]),
        )

        def read(row, dialect=dialect, pack=pack, wrap=wrap):
            event = decode_event(pack(wrap(row)), dialect)
            return event.member(0) if event.members else event

        caplog.clear()
        plain = read(row)
        assert not caplog.text
        name, value = rng.choice(names), rng.choice([1_800_000_000_000, 2.5, False, {"inner": 0}])
        changed = row | {name: value}
        if row is nested and rng.random() < 0.3:
            changed, name = row | {"ends": ["a", "b", value]}, "ends.2"
        elif row is nested and rng.random() < 0.5:
            changed, name = row | {"cost": row["cost"] | {name: value}}, f"cost.{name}"
        try:
            outcome = "used" if read(changed) != plain else "named"
        except UpdateError:
            outcome = "refused"
        if outcome == "named":
            read(changed)
            (warning,) = caplog.messages
            assert f"'{name}" in warning
            assert "--event-field" in warning
        outcomes[outcome] += 1
    assert len(outcomes) == 3


def test_days_in_a_record_that_looks_like_ours_are_warned_of(caplog):
    decode_event(as_json({"op": "incident", "id": 1, "vertices": ["b"], "end": 20806}), Dialect())
    assert "DATE column" in caplog.text


def test_endless_new_fields_take_bounded_memory_and_log(caplog):
    dialect = Dialect()
    for number in range(MOST_NAMED + 50):
        decode_event(as_json(SET | {f"f{number}": 1}), dialect)
    assert len(caplog.messages) == MOST_NAMED + 1
    assert len(dialect.account.familiar["set"]) <= MOST_NAMED


def test_replay_reads_a_feed_and_says_when_the_options_do_not_apply(tmp_path):
    flags = [
        "--source=depot",
        "--watch=clinic",
        "--default-op=delete",
        "--event-field=u=a",
        "--event-field=v=b",
    ]
    roads = ROOT / "deploy/example/roads.csv"
    done = dsssp("replay", roads, "-", *flags, "--verify", stdin='{"a": "depot", "b": "bridge"}\n')
    assert [alert["distance"] for alert in json_lines(done.stdout)] == [9, 15]
    assert "is a table, which --event-field" in dsssp("replay", roads, roads, *flags).stderr
