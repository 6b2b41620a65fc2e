"""Topics that somebody else set up, in ways that the service must mend, refuse, mention or get past."""

import asyncio

import pytest
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record import MemoryRecords

from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.settings import Cluster
from tests.support.program import dsssp, eventually, json_lines


@pytest.mark.parametrize("policy", ["delete", "compact,delete"])
def test_a_checkpoint_topic_that_would_expire_is_made_compact_and_keeps_its_other_settings(rig, policy):
    rig.create(rig.checkpoints, cleanup_policy=policy, max_message_bytes=2_000_000)
    assert rig.checkpoints in rig.start().ready().says("set cleanup.policy=compact on")
    assert rig.setting(rig.checkpoints, "cleanup.policy") == "compact"
    assert rig.setting(rig.checkpoints, "max.message.bytes") == "2000000"


def test_a_checkpoint_topic_is_left_alone_if_topics_may_not_be_made_or_it_is_somebody_elses(rig):
    for topic in (f"{rig.group}.workers", rig.input, rig.output, rig.dead, rig.checkpoints):
        rig.create(topic)
    message = rig.start("--no-create-topics").refusal()
    assert "deletes old records" in message
    assert "cleanup.policy=compact" in message
    rig.producer.produce(rig.checkpoints, b"an order", b"customer 7")
    assert rig.producer.flush(30) == 0
    assert "holds records that are not this service's" in rig.start().refusal()
    assert rig.setting(rig.checkpoints, "cleanup.policy") == "delete"


def test_a_first_start_warns_of_events_that_expired_or_will(rig):
    rig.create(rig.input, cleanup_policy="compact,delete", retention_ms=100_000)
    rig.send(("delete", "a", "b"), ("delete", "c", "d"))
    rig.expire(rig.input, 1)
    worker = rig.start().ready()
    assert rig.input in worker.says("expired before this first start")
    assert rig.input in worker.says("is compacted")
    assert rig.input in worker.says("keeps events for 100 s")


def test_topics_that_the_service_made_give_no_warning(rig):
    worker = rig.start().ready()
    worker.stop()
    assert "warning" not in worker.log.read_text()


async def count_empty_markers(rig, topic):
    async with clients.admin(Cluster(rig.broker.bootstrap)) as client:
        answer = await client.ask_any(FetchRequest(0, 1, 1 << 20, 0, [(topic, [(0, 0, 1 << 20)])]))
    records = MemoryRecords(answer.topics[0][1][0][-1])
    batches = iter(records.next_batch, None)
    return sum(batch.is_control_batch and not list(batch) for batch in batches)


def test_the_empty_markers_that_the_log_cleaner_leaves_are_read_past(rig):
    eager = {"delete_retention_ms": 1, "segment_ms": 100, "min_cleanable_dirty_ratio": 0}
    for topic in (rig.checkpoints, rig.output):
        rig.create(topic, cleanup_policy="compact", **eager)
    # The cleaner keeps an empty batch for the marker that fenced a producer, if it has written nothing since.
    other = rig.transactional_producer()
    other.begin_transaction()
    for topic in (rig.checkpoints, rig.output):
        other.produce(topic, b"aborted", b"c")
    assert other.flush(30) == 0
    rig.transactional_producer()
    worker, weights = rig.start("--epsilon=0").ready(), iter(range(1, 1000))

    def is_cleaned():
        rig.send(("set", "a", "b", 1 / next(weights)))
        assert all(asyncio.run(count_empty_markers(rig, topic)) for topic in (rig.checkpoints, rig.output))

    eventually(is_cleaned)
    worker.stop()
    rig.admin.delete_consumer_groups([rig.group])[rig.group].result(30)  # so that all of the topic is read
    rig.send(("delete", "a", "b"))
    worker = rig.start().ready()

    def tail_shows_it():
        tail = dsssp("tail", "--no-follow", rig.flags[0], rig.flags[3])
        assert tail.returncode == 0, tail.stderr
        assert json_lines(tail.stdout)[-1]["distance"] == 12.5

    eventually(tail_shows_it)
    worker.stop()
    assert rig.command("reset", "--yes").returncode == 0
