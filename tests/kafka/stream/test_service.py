"""The service as a process, on Apache Kafka."""

import json
import socket
import subprocess
from itertools import pairwise

import msgpack
import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import NewPartitions

from stream_dsssp.events.event import Event
from tests.support.data import real_file
from tests.support.program import dsssp, eventually, free_address, json_lines, require

NO_TIMES = {"timestamp": 0, "time": 0}


def test_events_sent_before_the_first_start_alert_and_a_restart_repeats_nothing(rig):
    rig.create(rig.input)
    rig.send(Event("delete", "a", "b", id="e1"))
    worker = rig.start().ready()
    initial, changed = rig.alerts(2)
    assert (initial["kind"], initial["distance"], initial["cause"]) == ("initial", 9, None)
    assert (changed["distance"], changed["previous"]) == (12.5, 9)
    assert changed["cause"] == {"partition": 0, "offset": 0, "op": "delete", "u": "a", "v": "b", "id": "e1"}
    assert changed["time"] == rig.read(rig.input)[0].timestamp()[1]
    assert [record.key() for record in rig.read(rig.output)] == [b"c", b"c"]
    assert worker.metric('dsssp_update_duration_seconds_count{network="default",op="delete"}') == 1
    assert "compiled engine; 4 vertices, 4 edges; distances within 5%" in worker.log.read_text()
    worker.stop()

    rig.send(("delete", "a", "c"))
    rig.start("--output-format=json").ready()
    assert rig.distances(3) == [("c", 9), ("c", 12.5), ("c", None)]
    assert rig.read(rig.output)[-1].value().startswith(b"{")


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_every_kind_of_change_survives_a_restart_with_other_settings(rig, ending):
    worker = rig.start(watch=("b", "c")).ready()
    rig.send(
        ("insert", "d", "e", 2.0),
        ("set", "d", "e", 3.0),
        Event("watch", vertex="e", limit=12.0),
        Event("unwatch", vertex="b"),
        Event("disable", vertex="b"),
    )
    before = rig.distances(5)
    getattr(worker, ending)()
    worker = rig.start("--epsilon=0", "--routes", watch=("a", "b")).ready()
    assert f"and {0 if ending == 'stop' else 5} events" in worker.log.read_text()
    rig.send(("restore", "d", "e"), Event("enable", vertex="b"))
    assert rig.distances(8) == [*before, ("a", 0), ("e", 15.5), ("e", 12)]
    assert [(alert["breached"], alert["route"]) for alert in rig.alerts()[-2:]] == [
        (True, list("acde")),
        (False, list("abcde")),
    ]


@pytest.mark.parametrize("codec", ["none", "gzip"])
def test_a_header_name_that_is_not_utf_8_loses_nothing_before_or_after_a_restart(rig, codec):
    def assert_latest(distance):
        assert rig.distances()[-1] == ("c", distance)

    require("kcat")
    rig.create(rig.input, partitions=2)
    rig.send(("increase", "a", "c", 20.0), partition=0)
    kcat = ["kcat", "-P", "-b", rig.broker.bootstrap, "-t", rig.input, "-p1", "-z", codec, "-H", b"\xff=x"]
    lines = b'{"op": "delete", "u": "a", "v": "b"}\n' + b"junk" * 100
    subprocess.run(kcat, input=lines, check=True, timeout=30)
    worker = rig.start().ready()
    assert rig.wait_for(rig.dead, 1)[0].headers()[0] == ("\ufffd", b"x")
    eventually(lambda: assert_latest(20))
    worker.kill()
    rig.start().ready()
    rig.send(("restore", "a", "b"), partition=1)
    eventually(lambda: assert_latest(9))
    assert len(rig.read(rig.dead)) == 1


def test_rejected_events_reach_the_dead_letters_whole_and_the_stream_goes_on(rig):
    rig.start().ready()
    rig.send(b"\xffjunk", key=b"k", headers=[("trace", b"7")])
    rig.send(None, ("increase", "a", "b", 1.0), b"x" * 1_048_000, ("delete", "a", "b"))
    assert rig.distances(2) == [("c", 9), ("c", 12.5)]
    junk, lower, huge = rig.read(rig.dead)
    headers = dict(junk.headers())
    assert (junk.key(), junk.value(), headers.pop("trace")) == (b"k", b"\xffjunk", b"7")
    assert {name.removeprefix("dsssp.error."): value.decode() for name, value in headers.items()} == {
        "reason": "malformed",
        "message": "neither a msgpack map nor a JSON object: b'\\xffjunk'",
        "topic": rig.input,
        "partition": "0",
        "offset": "0",
        "network": "default",
    }
    assert dict(lower.headers())["dsssp.error.reason"] == b"not_an_increase"
    assert dict(huge.headers())["dsssp.error.truncated"] == b"1048000"


def test_a_dead_letter_topic_that_takes_only_small_records_does_not_wedge_the_stream(rig):
    rig.create(rig.dead, max_message_bytes=200_000)
    rig.start().ready()
    rig.send(("delete", "a", "b"), b"x" * 400_000, ("delete", "a", "c"))
    assert rig.distances(3) == [("c", 9), ("c", 12.5), ("c", None)]
    (letter,) = rig.read(rig.dead)
    assert dict(letter.headers())["dsssp.error.truncated"] == b"400000"


def test_alerts_keep_their_order_on_the_partitions_that_another_client_would_choose(rig):
    names, other_topic = [f"site-{number}" for number in range(1500)], f"{rig.output}-theirs"
    rig.write_graph([("a", "hub", 1), *(("hub", name, 1) for name in names)])
    rig.create(rig.input)
    for topic in (rig.output, other_topic):
        rig.create(topic, partitions=11)
    rig.send(*(("set", "a", "hub", weight) for weight in (2.0, 4.0)))
    rig.start(watch=names).ready()
    for name in names:
        rig.producer.produce(other_topic, b"", name)
    assert rig.producer.flush(60) == 0
    theirs = {record.key(): record.partition() for record in rig.read(other_topic)}
    ours = {key: [] for key in theirs}
    for record in rig.wait_for(rig.output, 3 * len(names)):
        ours[record.key()].append((record.partition(), msgpack.unpackb(record.value())["distance"]))
    assert ours == {key: [(number, distance) for distance in (2, 3, 5)] for key, number in theirs.items()}


def test_a_route_too_long_for_a_record_is_left_out(rig):
    names = [f"{number:0900}" for number in range(1300)]
    rig.write_graph([("a", names[0], 1), *((u, v, 1) for u, v in pairwise(names))])
    rig.start("--routes", watch=[names[-1]]).ready()
    (alert,) = rig.alerts(1)
    assert (alert["distance"], alert["route"], alert["route_omitted"]) == (1300, None, True)


def test_all_four_codecs_are_read_and_a_new_partition_is_taken_on(rig):
    worker = rig.start("--compression=zstd", "--epsilon=0").ready()
    for weight, codec in enumerate(("gzip", "snappy", "lz4", "zstd"), 5):
        producer = Producer(rig.client | {"compression.type": codec})
        padded = {"op": "set", "u": "a", "v": "b", "weight": weight - 0.5, "padding": "x" * 2000}
        rig.send(json.dumps(padded).encode(), producer=producer)
    assert rig.distances(5) == [("c", 9), ("c", 9.5), ("c", 10.5), ("c", 11.5), ("c", 12.5)]
    rig.admin.create_partitions([NewPartitions(rig.input, 2)])[rig.input].result(30)
    eventually(lambda: assert_partitions(rig, 2))
    rig.send(("set", "a", "b", 1.0), partition=1, producer=Producer(rig.client))
    assert rig.distances(6)[-1] == ("c", 6)
    rig.send(("set", "b", "a", 2.0), partition=0)
    assert rig.distances(7)[-1] == ("c", 7)
    assert "has events on partitions 1 and 0" in worker.log.read_text()


def assert_partitions(rig, count):
    assert len(rig.admin.list_topics(timeout=10).topics[rig.input].partitions) == count


def test_at_least_once_delivery_resumes_after_a_kill(rig):
    worker = rig.start("--delivery=at-least-once").ready()
    rig.send(("delete", "a", "b"))
    eventually(lambda: assert_counted(worker, 1))
    worker.kill()
    rig.send(("delete", "a", "c"))
    rig.start("--delivery=at-least-once").ready()
    assert rig.distances(3) == [("c", 9), ("c", 12.5), ("c", None)]


def assert_counted(worker, events):
    assert worker.metric("dsssp_events_total") == events


def test_the_service_runs_on_librdkafkas_cluster_with_a_warning(rig):
    mock = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (broker,) = mock.list_topics(timeout=10).brokers.values()
    flags = [f"--bootstrap-servers={broker.host}:{broker.port}"]
    worker = rig.launch(rig.graph, "--source=a", "--watch=c", *flags, session_timeout=10).ready()
    assert dsssp("send", "delete", "b", "a", *flags).returncode == 0
    assert [alert["distance"] for alert in json_lines(dsssp("tail", "--count=2", *flags).stdout)] == [9, 12.5]
    worker.stop()
    assert "delivery is at least once" in worker.log.read_text()


def test_a_citys_alerts_equal_replays_and_keep_the_promise(rig):
    rig.graph = real_file("bremen_dist.gr.gz")
    events, watches = rig.folder / "events.jsonl", [str(vertex) for vertex in range(1000, 40_000, 500)]
    events.write_text(dsssp("simulate", rig.graph, "--count=2000").stdout)
    replay = dsssp(
        "replay", rig.graph, events, "--source=20000", "--epsilon=0", "--verify", "--watch", *watches
    )
    assert replay.returncode == 0, replay.stderr
    expected = [alert | NO_TIMES for alert in json_lines(replay.stdout)]
    assert len(expected) > 2 * len(watches)
    rig.start("--epsilon=0", source="20000", watch=watches).ready()
    assert dsssp("send", events, rig.flags[0], rig.flags[2]).returncode == 0
    assert [alert | NO_TIMES for alert in rig.alerts(len(expected))] == expected


def test_send_refuses_a_file_with_a_bad_event_before_sending_any(rig):
    rig.create(rig.input)
    events = rig.folder / "events.jsonl"
    events.write_text('{"op":"delete","u":"a","v":"b"}\n{"op":"set","u":"a","v":"b","weight":-1}\n')
    sent = dsssp("send", events, rig.flags[0], rig.flags[2])
    assert (sent.returncode, rig.read(rig.input)) == (2, [])
    assert "line 2: bad_weight" in sent.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--source=z"], "source 'z' is not a vertex"),
        (["--source=a", "--watch=z"], "watched vertex 'z' is not a vertex"),
        (["--source=a", "--connect-timeout=0.1"], "cannot reach a Kafka broker at"),
        (["--source=a", "--listen={taken}"], "the port is already in use"),
        (["--source=a", "--listen=nowhere"], "--listen must be HOST:PORT"),
        (["--source=a", "--output-topic=graph-updates"], "is named for two purposes"),
        (["--source=a", "--network=a b"], "the network name 'a b' must be"),
        (["--source=a", "--sasl-mechanism=PLAIN"], "SASL needs"),
        (["--source=a", "--tls-ca=missing.pem"], "cannot use --tls-ca missing.pem"),
        ([], "needs a --source"),
    ],
)
def test_a_bad_start_gives_one_clear_message(tmp_path, flags, words):
    graph = tmp_path / "graph.csv"
    graph.write_text("u,v,weight\na,b,1\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        flags = [flag.format(taken=f"127.0.0.1:{taken.getsockname()[1]}") for flag in flags]
        result = dsssp(
            "run", graph, f"--bootstrap-servers={free_address()}", *flags, DSSSP_LISTEN="127.0.0.1:0"
        )
    assert result.returncode == 2
    (message,) = result.stderr.splitlines()
    assert words in message
