import json
from collections import Counter

import msgpack
import pytest

from stream_dsssp import UpdateError
from stream_dsssp.events.codec import decode, decode_event, encode
from stream_dsssp.events.event import Event, event_key
from stream_dsssp.limits import (
    MAX_EVENT_BYTES,
    MAX_EVENT_DEPTH,
    MAX_ID_BYTES,
    MAX_INCIDENT_SIZE,
    MAX_MEMBERS,
    MAX_RECORD_BYTES,
)
from tests.support.model import seeded

EDGE = {"op": "delete", "u": "a", "v": "b"}
INCIDENT = {"op": "incident", "id": "works", "edges": [["a", "b"]]}


def as_json(fields):
    return json.dumps(fields).encode()


def nested(depth):
    return [nested(depth - 1)] if depth else 0


@pytest.fixture(params=[msgpack.packb, as_json])
def pack(request):
    return request.param


@pytest.mark.parametrize(
    ("fields", "event"),
    [
        ({**EDGE, "note": {"any": [1]}, "weight": "ignored"}, Event("delete", "a", "b")),
        ({"op": "set", "u": 7, "v": "007", "weight": 3, "id": 9}, Event("set", "7", "007", 3.0, id=9)),
        ({"op": "disable", "vertex": 2**64 - 1}, Event("disable", vertex="18446744073709551615")),
        ({"op": "watch", "vertex": "Århus", "limit": 0}, Event("watch", vertex="Århus", limit=0.0)),
        ([EDGE, 7], Event("bundle", members=[EDGE, 7])),
        ({"op": "delete", "link": 7}, Event("delete", link="7")),
        ({**EDGE, "deep": nested(MAX_EVENT_DEPTH - 1)}, Event("delete", "a", "b")),
        ({**EDGE, "u": "é" * (MAX_ID_BYTES // 2)}, Event("delete", "é" * (MAX_ID_BYTES // 2), "b")),
    ],
)
def test_both_encodings_give_the_same_event(pack, fields, event):
    assert decode_event(pack(fields)) == event


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({}, "malformed"),
        ({"op": "bundle"}, "malformed"),
        ({"op": "bundle", "events": EDGE}, "malformed"),
        ([{}] * (MAX_MEMBERS + 1), "too_large"),
        ({"op": "set_many", "u": ["a"], "v": ["b"], "weight": [1, 2]}, "malformed"),
        ({"op": "set_many", "u": "a", "v": "b", "weight": [1]}, "malformed"),
        ({"op": "set_many", "u": ["a" * MAX_RECORD_BYTES], "v": ["b"], "weight": [1]}, "too_large"),
        ({"op": "clear"}, "malformed"),
        ({"op": "incident", "id": 1}, "malformed"),
        ({**INCIDENT, "id": None}, "malformed"),
        *(({**INCIDENT, "edges": bad}, "malformed") for bad in (["a", "b"], [["a"]], [["a", 1.5]], "ab")),
        *(({**INCIDENT, "factor": bad}, "bad_weight") for bad in (0.5, -1, True)),
        *(({**INCIDENT, "start": bad}, "malformed") for bad in ("2027-01-05T22:00", 1799186400, "soon", -1)),
        ({**INCIDENT, "start": 2, "end": 1}, "malformed"),
        ({**INCIDENT, "vertices": [1] * MAX_INCIDENT_SIZE}, "too_large"),
        ({"op": 3}, "malformed"),
        ({"op": "delete", "u": "a"}, "malformed"),
        ({**EDGE, "op": "increase"}, "malformed"),
        *(({**EDGE, "u": bad}, "malformed") for bad in (1.5, True, "", ["a"])),
        ({**EDGE, "id": {"a": 1}}, "malformed"),
        ({**EDGE, "op": "explode"}, "unknown_op"),
        *(
            ({**EDGE, "op": "set", "weight": bad}, "bad_weight")
            for bad in (-1, "3 km", True, float("nan"), 1e999)
        ),
        ({"op": "watch", "vertex": "a", "limit": -1}, "bad_weight"),
        ({**EDGE, "u": "é" * (MAX_ID_BYTES // 2 + 1)}, "too_large"),
        ({**EDGE, "id": "x" * (MAX_ID_BYTES + 1)}, "too_large"),
        ({**EDGE, "padding": "x" * MAX_EVENT_BYTES}, "too_large"),
        ({**EDGE, "deep": nested(MAX_EVENT_DEPTH)}, "too_large"),
    ],
)
def test_bad_events_get_their_reason(pack, fields, reason):
    with pytest.raises(UpdateError) as refusal:
        decode_event(pack(fields))
    assert refusal.value.reason == reason


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "malformed"),
        (b'{"op":"delete","u":"\\ud800","v":"b"}', "malformed"),
        (b'{"op":"delete","u":"\xff","v":"b"}', "malformed"),
        (msgpack.packb(EDGE) + b"\x00", "malformed"),
        (b"\x81\x90\x01", "malformed"),
        (b"\xdf\xff\xff\xff\xff", "malformed"),
        (b'{"a":' + b"[" * 60_000, "too_large"),
        (b"\x81\xa1a" + b"\x91" * 60_000, "too_large"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_bad_bytes_get_their_reason(data, reason):
    with pytest.raises(UpdateError) as refusal:
        decode_event(data)
    assert refusal.value.reason == reason


def test_json_may_start_with_a_byte_order_mark_or_space():
    assert (
        decode_event(b"\xef\xbb\xbf" + as_json(EDGE)) == decode_event(b"\n " + as_json(EDGE)) == Event(**EDGE)
    )


def test_fuzzed_records_decode_to_something_publishable_or_are_refused(pack):
    rng = seeded("fuzz")
    samples = [
        pack({**EDGE, "op": "increase", "weight": 2.5, "id": 2**40, "more": [1, {"k": None}]}),
        pack({"op": "watch", "vertex": "Århus", "limit": 3, "id": "x"}),
        pack(
            {**INCIDENT, "links": [7], "factor": 2, "start": "2027-01-05T22:00:00+01:00", "end": 2 * 10**12}
        ),
    ]
    outcomes = Counter()
    for _ in range(30_000):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 1, 1, 5])] = rng.randbytes(rng.choice([0, 1, 1, 1, 4]))
        try:
            fields = decode_event(bytes(data)).as_dict()
        except UpdateError as refusal:
            outcomes[refusal.reason] += 1
            message = refusal.message
        else:
            outcomes["accepted"] += 1
            message = ""
            assert decode(encode(fields, "json")) == decode(encode(fields, "msgpack")) == fields
        assert message.isprintable()
        assert len(message) < 300
    assert {"accepted", "malformed", "unknown_op"} <= set(outcomes)


def test_an_undirected_edge_has_one_key_from_either_end():
    forward, backward = Event("delete", "b", "a"), Event("set", "a", "b", 1.0)
    assert event_key(forward, False) == event_key(backward, False) == b"a\x00b"
    assert event_key(forward, True) == b"b\x00a"
    assert event_key(Event("watch", vertex="é"), False) == "é".encode()
