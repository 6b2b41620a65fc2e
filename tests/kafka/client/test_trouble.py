"""Errors that last, clusters that are slow, and input that is held up: each is named, and harms nothing."""

import asyncio
import json
import socket

import pytest
from aiokafka.protocol.transaction import AddPartitionsToTxnRequest

from stream_dsssp.kafka.client import clients, connections
from stream_dsssp.kafka.client.failures import StalledError
from stream_dsssp.kafka.settings import Cluster
from stream_dsssp.service.checkpoints.chunks import BATCH, whole_documents
from tests.support.program import dsssp, eventually


def stored_batches(rig):
    documents = whole_documents(record.value() for record in rig.read(rig.checkpoints))
    return sum(document.kind == BATCH for document in documents)


def test_a_lasting_error_is_named_and_stores_nothing_however_often_it_is_met(rig):
    rig.create(rig.dead, cleanup_policy="compact")
    worker = rig.start().ready()
    assert rig.dead in worker.says("is compacted")
    batches = stored_batches(rig)
    rig.send(b"junk")

    def has_tried_often():
        assert worker.metric("dsssp_recoveries_total") >= 4

    eventually(has_tried_often)
    status, reason = worker.get("/readyz")
    assert status == 503
    assert all(words in reason for words in ("failing", "InvalidRecordError", rig.dead, "without a key"))
    assert worker.metric('dsssp_phase{network="default",phase="failing"}') == 1
    assert worker.log.read_text().count("InvalidRecordError") == 1
    assert "lost touch" not in worker.log.read_text()
    worker.kill()
    worker = rig.start()
    worker.says("InvalidRecordError")
    assert stored_batches(rig) == batches

    rig.configure(rig.dead, "cleanup.policy", "delete")
    worker.ready()
    rig.send(("delete", "a", "b"))
    assert rig.distances(2) == [("c", 9), ("c", 12.5)]
    assert len(rig.read(rig.dead)) == 1


async def test_a_transaction_that_gets_nowhere_names_the_coordinators_last_answer(rig, monkeypatch):
    monkeypatch.setattr(connections, "LONGEST_STALL", 2)

    async def keep_asking():
        async with clients.admin(Cluster(rig.broker.bootstrap)) as client:
            for _ in range(200):
                await client.ask_any(AddPartitionsToTxnRequest(rig.group, 1, 0, [("missing", [0])]))
                await asyncio.sleep(0.1)

    with pytest.raises(StalledError, match="the last error was UnknownTopicOrPartitionError for 'missing'"):
        await keep_asking()


def test_a_backlog_larger_than_a_quota_allows_at_once_is_worked_off_without_a_recovery(rig):
    rig.create(rig.input, partitions=8)
    padded = json.dumps({"op": "set", "u": "c", "v": "d", "weight": 2, "padding": "x" * 10_000}).encode()
    for partition in range(8):
        rig.send(*[padded] * 150, partition=partition)
    with rig.quota("consumer_byte_rate", 700_000):  # the broker lets ten seconds' worth through at once
        worker = rig.start().ready()

        def has_finished():
            assert worker.metric("dsssp_events_total") == 1200

        eventually(has_finished, 120)
    assert worker.metric("dsssp_recoveries_total") == 1
    worker.says("a quota on broker 1 delays this client")


def test_addresses_that_accept_and_never_answer_stop_no_start(rig):
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as last:
        silent = [f"127.0.0.1:{server.getsockname()[1]}" for server in (first, last)]
        rig.flags[0] = f"--bootstrap-servers={silent[0]},{rig.broker.bootstrap},{silent[1]}"
        worker = rig.start().ready()
        assert dsssp("send", "delete", "a", "b", rig.flags[0], rig.flags[2]).returncode == 0
        assert rig.distances(2) == [("c", 9), ("c", 12.5)]
    assert "warning" not in worker.log.read_text()


def test_an_open_upstream_transaction_is_shown_until_it_ends(rig):
    impatient = "from stream_dsssp.kafka.stream import source; source.LONG_HOLD = 1"
    upstream = rig.transactional_producer()
    rig.create(rig.input)
    upstream.begin_transaction()
    rig.send(("delete", "a", "c"), producer=upstream)
    rig.send(*[("delete", "a", "b")] * 499)
    worker = rig.start(setup=impatient).ready()
    line = worker.says("wait behind a producer's transaction")
    assert "500 records" in line
    assert f"partition 0, offset 0 of '{rig.input}'" in line
    assert worker.metric("dsssp_held_back_records") == 500
    assert worker.metric("dsssp_held_back_seconds") >= 1
    upstream.abort_transaction(30)
    assert rig.distances(2) == [("c", 9), ("c", 12.5)]

    def is_free():
        assert worker.metric("dsssp_held_back_records") == worker.metric("dsssp_held_back_seconds") == 0

    eventually(is_free)


def test_rejections_are_logged_once_for_each_reason_and_stay_text(rig):
    worker = rig.start().ready()
    for count in (2, 4, 6):
        rig.send(b"junk\nerror: forged", ("delete", "a", "nowhere"))
        rig.wait_for(rig.dead, count)
    worker.stop()
    malformed, unknown = [line for line in worker.log.read_text().splitlines() if "rejected" in line]
    assert "offset 0 as malformed" in malformed
    assert "forged" in malformed
    assert "'nowhere'" in unknown


def test_a_session_timeout_that_the_broker_refuses_is_named(rig):
    assert "--session-timeout must lie between" in rig.start(session_timeout=61).refusal()
