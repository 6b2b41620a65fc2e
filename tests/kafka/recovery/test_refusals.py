"""Stored state that cannot be trusted stops the network, with the cause and the way out."""

import signal
import time
import zlib

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition

from stream_dsssp.service.checkpoints.chunks import MAGIC, PREFIX, VERSION
from tests.support.program import eventually
from tests.support.rig import EDGES


@pytest.fixture
def stopped(rig):
    """Has run one event, and left checkpoints 1 and 2."""
    worker = rig.start().ready()
    rig.send(("delete", "a", "b"))
    rig.alerts(2)
    worker.stop()
    return rig


def store(rig, key, value):
    rig.producer.produce(rig.checkpoints, value, key)
    assert rig.producer.flush(30) == 0


def test_a_changed_graph_is_refused_until_a_reset_that_says_what_it_drops(stopped):
    stopped.write_graph([*EDGES, ("a", "d", 1)])
    message = stopped.start().refusal()
    assert "the graph has changed" in message
    assert "stream-dsssp reset" in message

    unconfirmed = stopped.command("reset")
    assert unconfirmed.returncode == 2
    assert "changed edges: 1;" in unconfirmed.stderr
    assert "the graph has changed" in stopped.start().refusal()
    assert stopped.command("reset", "--yes").returncode == 0
    stopped.start(watch=("b",)).ready()
    assert stopped.distances(4)[2:] == [("b", 4), ("b", 7)]


def test_input_older_than_the_checkpoint_may_expire_but_unread_input_may_not(stopped):
    stopped.expire(stopped.input, 1)
    stopped.start().ready().stop()
    stopped.send(("restore", "a", "b"), ("delete", "a", "c"))
    stopped.expire(stopped.input, 2)
    assert "has expired up to offset 2, but events from 1 on are needed" in stopped.start().refusal()
    assert stopped.command("reset", "--yes", "--from-end").returncode == 0
    stopped.send(("set", "a", "b", 1.0))
    stopped.start("--epsilon=0").ready()
    assert stopped.distances(4) == [("c", 9), ("c", 12.5), ("c", 9), ("c", 6)]


@pytest.mark.parametrize("is_needed", [False, True])
def test_a_compacted_input_is_refused_only_if_a_record_that_is_needed_is_gone(rig, is_needed):
    rig.create(rig.input, cleanup_policy="compact", segment_ms=100, min_cleanable_dirty_ratio=0)
    worker = rig.start("--epsilon=0").ready()
    rig.send(("delete", "a", "b"))
    rig.alerts(2)
    worker.kill() if is_needed else worker.stop()

    def is_compacted():
        rig.send(("set", "a", "b", 1.0))
        assert rig.read(rig.input)[0].offset() > 0

    eventually(is_compacted)
    worker = rig.start("--epsilon=0")
    if is_needed:
        assert "had 1 records from offset 0 to 1, and now has 0" in worker.refusal()
    else:
        assert rig.distances(3) == [("c", 9), ("c", 12.5), ("c", 6)]


def test_a_recreated_topic_is_refused_whether_shorter_or_longer(stopped):
    stopped.recreate(stopped.input)
    assert "ends at offset 0, but was read up to 1" in stopped.start().refusal()
    stopped.send(("delete", "a", "b"), ("delete", "a", "c"), producer=Producer(stopped.client))
    assert "no longer has the record it had at offset 0" in stopped.start().refusal()


@pytest.mark.parametrize("is_same_start", [False, True])
def test_an_input_recreated_and_refilled_behind_a_running_worker_is_refused(rig, is_same_start):
    worker = rig.start(session_timeout=10).ready()
    rig.send(("delete", "a", "b"), timestamp=(now := round(time.time() * 1000)))
    rig.alerts(2)
    worker.process.send_signal(signal.SIGSTOP)
    rig.recreate(rig.input)
    first = ("delete", "a", "b") if is_same_start else ("delete", "c", "d")
    rig.send(first, ("delete", "a", "c"), producer=Producer(rig.client), timestamp=now)
    worker.process.send_signal(signal.SIGCONT)
    assert "the topic was recreated" in worker.refusal()
    assert rig.distances() == [("c", 9), ("c", 12.5)]


def test_a_reset_makes_a_running_worker_read_its_graph_file_again(rig):
    worker = rig.start().ready()
    rig.write_graph([("a", "b", 40), ("b", "c", 50), ("a", "c", 125)])
    assert rig.command("reset", "--yes", "--from-end").returncode == 0
    assert rig.distances(2) == [("c", 9), ("c", 90)]
    rig.send(("delete", "a", "b"))
    assert rig.distances(3)[2:] == [("c", 125)]
    worker.stop()
    rig.start().ready()
    assert len(rig.alerts()) == 3


@pytest.mark.parametrize("fate", ["has expired up to offset", "holds only damaged records"])
def test_a_checkpoint_topic_that_lost_everything_is_not_taken_for_a_new_one(stopped, fate):
    if "expired" in fate:
        stopped.configure(stopped.checkpoints, "cleanup.policy", "delete")
        stopped.expire(stopped.checkpoints)
    else:
        for record in stopped.read(stopped.checkpoints):
            store(stopped, record.key(), b"garbage")
    stopped.expire(stopped.input)
    stopped.admin.delete_consumer_groups([stopped.group])[stopped.group].result(30)
    assert fate in stopped.start().refusal()
    assert stopped.distances() == [("c", 9), ("c", 12.5)]
    assert stopped.command("reset", "--yes").returncode == 0
    stopped.start().ready()


def test_offsets_past_the_end_of_the_log_are_refused(stopped):
    consumer = Consumer(stopped.client | {"group.id": stopped.group})
    consumer.commit(offsets=[TopicPartition(stopped.input, 0, 500)], asynchronous=False)
    consumer.close()
    assert "ends at offset 1, but was read up to 500" in stopped.start().refusal()


def test_a_lost_checkpoint_topic_is_refused(stopped):
    stopped.recreate(stopped.checkpoints)
    assert "checkpoints were lost" in stopped.start().refusal()


def test_a_checkpoint_from_a_newer_release_is_refused(stopped):
    body = (VERSION + 1).to_bytes(2) + b"whatever comes next"
    store(stopped, b"C/0/0", PREFIX.pack(MAGIC, zlib.crc32(body)) + body)
    assert f"have format {VERSION + 1}" in stopped.start().refusal()


def test_a_corrupt_checkpoint_falls_back_to_the_one_before_and_then_to_the_graph_file(stopped):
    for key, origin in ((b"C/2/0", "checkpoint 1"), (b"C/1/0", "the graph file")):
        store(stopped, key, b"DSSP garbage")
        worker = stopped.start().ready()
        assert f"from {origin} and 1 events" in worker.log.read_text()
        worker.kill()
    assert stopped.distances() == [("c", 9), ("c", 12.5)]


def test_topics_that_may_not_be_created_are_named_and_then_used(rig):
    assert f"create '{rig.group}.workers'" in rig.start("--no-create-topics").refusal()
    for topic in (f"{rig.group}.workers", rig.input, rig.output, rig.dead):
        rig.create(topic)
    assert f"{rig.checkpoints}' (cleanup.policy=compact)" in rig.start("--no-create-topics").refusal()
    rig.create(rig.checkpoints, cleanup_policy="compact")
    rig.start("--no-create-topics").ready()
    assert eventually(rig.distances) == [("c", 9)]
