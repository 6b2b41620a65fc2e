"""What the records that Debezium really wrote mean. `changes.py` has the SQL behind each step."""

import json
import re
from datetime import UTC, datetime

import pytest

from stream_dsssp import UpdateError
from stream_dsssp.events.codec import decode_event, decode_stored, note_tombstone
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.foreign.schemas import Schemas
from tests.debezium import kept
from tests.support.program import ROOT

TYPED = ("schemas", "avro")
WHOLE = (*TYPED, "bare")
MORNING, MIDNIGHT = (datetime(2026, 12, 19, *time, tzinfo=UTC).timestamp() * 1000 for time in ((6, 30), ()))
DAY = 86_400_000


class Feed:
    def __init__(self, records, connector, paths):
        self._records, self._connector = records[0], connector
        schemas = Schemas(records[1]) if connector in ("avro", "long_ids") else None
        self.dialect = Dialect(tuple(paths.items()), "insert", schemas)

    def values(self, step):
        return self._records[self._connector, step]

    def read(self, step, decode=decode_event):
        events = []
        for value in self.values(step):
            if value is None:
                note_tombstone(self.dialect)
            else:
                events.append(decode(value, self.dialect).as_dict())
        return events

    def refusals(self, step):
        messages = []
        for value in self.values(step):
            with pytest.raises(UpdateError) as raised:
                decode_event(value, self.dialect)
            messages.append(raised.value.message)
        assert messages
        return messages


@pytest.fixture(scope="module")
def feed():
    records = kept.load()
    return lambda connector, **paths: Feed(records, connector, paths)


def link(op, name, *rest):
    return {"op": op, "link": name} | dict(zip(("u", "v", "weight"), rest, strict=False))


@pytest.mark.parametrize("connector", [*WHOLE, "rewrite"])
def test_a_row_whose_primary_key_is_the_link_id_is_deleted_by_that_id(feed, connector, caplog):
    assert feed(connector).read("insert") == [link("insert", "1", "a", "b", 6.25)]
    assert feed(connector).read("delete-named") == [link("delete", "1")]
    assert feed(connector).read("delete-numbered") == [link("delete", "L1")]
    assert "tombstone" not in caplog.text


def test_a_delete_that_flattening_lost_names_the_setting(feed):
    (message,) = feed("flat").refusals("delete-named")
    assert "delete.tombstone.handling.mode=rewrite" in message


@pytest.mark.parametrize("connector", WHOLE)
def test_an_update_that_gives_a_row_other_ends_removes_the_old_edge_in_the_same_step(feed, connector, caplog):
    assert feed(connector).read("new-weight") == [link("insert", "1", "a", "b", 6.25)]
    moved = [link("delete", "1", "a", "b"), link("insert", "1", "a", "c", 6.25)]
    event = decode_event(*feed(connector).values("new-ends"), feed(connector).dialect)
    assert [event.member(index).as_dict() for index in range(event.member_count())] == moved
    assert "REPLICA IDENTITY" not in caplog.text
    feed(connector).read("update-without-before")
    assert "REPLICA IDENTITY FULL" in caplog.text


@pytest.mark.parametrize("connector", WHOLE)
def test_by_default_a_new_primary_key_is_two_records_and_a_truncate_is_refused(feed, connector):
    assert feed(connector).read("new-key") == [
        link("delete", "1", "a", "c"),
        link("insert", "2", "a", "c", 6.25),
    ]
    assert "empties a table" in feed(connector).refusals("truncate")[0]


@pytest.mark.parametrize("connector", TYPED)
def test_a_schema_makes_decimal_ids_numbers(feed, connector, caplog):
    events = feed(connector).read("decimal-ids") + feed(connector).read("long-decimal-ids")
    assert [(event["u"], event["v"]) for event in events] == [("1", "2"), ("100000", "1000000")]
    assert not caplog.text


@pytest.mark.parametrize("connector", ["bare", "flat", "rewrite"])
def test_decimal_ids_without_a_schema_are_refused_or_doubted(feed, connector, caplog):
    assert "decimal.format=NUMERIC" in feed(connector).refusals("decimal-ids")[0]
    feed(connector).read("long-decimal-ids")
    assert "may be a Decimal in base64" in caplog.text


@pytest.mark.parametrize("connector", TYPED)
@pytest.mark.parametrize("column", ["micros", "millis", "zoned"])
def test_a_schema_makes_timestamps_times_and_jsonb_a_list(feed, connector, column, caplog):
    (event,) = feed(connector, start=column).read("times")
    assert (event["start"], event["edges"]) == (MORNING, [["a", "b"]])
    assert ("read as UTC" in caplog.text) == (column != "zoned")


@pytest.mark.parametrize("connector", TYPED)
def test_dates_cover_whole_days_and_infinity_is_no_end(feed, connector):
    (event,) = feed(connector, start="first_day", end="last_day").read("times")
    assert (event["start"], event["end"]) == (MIDNIGHT, MIDNIGHT + DAY)
    for column in ("last_day", "micros", "zoned"):
        assert "end" not in feed(connector, end=column).read("no-end")[0]


@pytest.mark.parametrize(
    ("paths", "words"),
    [
        ({"end": "last_day"}, "looks like days"),
        ({"end": "micros"}, "looks like microseconds"),
        ({}, "JSON inside"),
    ],
)
def test_times_and_jsonb_without_a_schema_are_refused(feed, paths, words):
    paths = paths and paths | {"edges": "none"}
    (message,) = feed("bare", **paths).refusals("times")
    assert words in message
    assert "schemas.enable=true" in message


@pytest.mark.parametrize("connector", [*WHOLE, "flat"])
def test_a_large_value_that_was_left_out_names_the_setting(feed, connector):
    for message in feed(connector).refusals("unchanged-large-values"):
        assert re.search("__debezium_unavailable_value.*REPLICA IDENTITY FULL", message)


@pytest.mark.parametrize("connector", TYPED)
def test_a_null_that_came_as_the_columns_default_names_the_setting(feed, connector, caplog):
    assert feed(connector).read("null-factor")[0]["factor"] == 2
    assert re.search("'factor'.*replace.null.with.default=false", caplog.text)


def test_apicurios_long_ids_name_the_setting_with_a_registry_or_without(feed):
    (value,) = feed("long_ids").values("insert")
    assert "as-confluent=true" in feed("long_ids").refusals("insert")[0]
    with pytest.raises(UpdateError, match="as-confluent=true"):
        decode_event(value)


@pytest.mark.parametrize("connector", [*WHOLE, "flat", "rewrite"])
def test_only_the_unused_column_is_named_and_only_once(feed, connector, caplog):
    one = feed(connector)
    for step in ("insert-whole", "new-weight", "new-ends"):
        one.read(step)
    assert [line.partition(";")[0] for line in caplog.messages if "not used" in line] == [
        "property 'lanes' was not used"
    ]


def test_what_an_earlier_release_accepted_is_decoded_again_in_silence(feed, caplog):
    assert feed("bare").read("decimal-ids", decode_stored)[0]["u"] == "AQ=="
    change = json.loads(feed("bare").values("null-factor")[0])
    change["after"]["end"] = 20806
    assert decode_stored(json.dumps(change).encode()).incident.end == 20806
    # That release could not look inside jsonb, so it took this incident as having no end.
    envelope = json.loads(feed("schemas").values("null-factor")[0])
    envelope["payload"]["after"] |= {"edges": None, "attributes": '{"until": "soon"}'}
    envelope["schema"]["fields"][1]["fields"].append({"field": "attributes", "name": "io.debezium.data.Json"})
    dialect = feed("schemas", end="attributes.until").dialect
    assert decode_stored(json.dumps(envelope).encode(), dialect).incident.end is None
    assert not caplog.text
    with pytest.raises(UpdateError, match="'soon'"):
        decode_event(json.dumps(envelope).encode(), dialect)


def test_the_manual_shows_the_tables_and_the_connector_that_are_run():
    manual = (ROOT / "docs/feeds.md").read_text()
    for name in ("schema.sql", "connector.properties"):
        assert (ROOT / "deploy/debezium" / name).read_text() in manual
