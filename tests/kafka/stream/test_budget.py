import asyncio
from contextlib import AsyncExitStack, ExitStack

import msgpack
import pytest
from confluent_kafka import Producer

from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.settings import Cluster
from stream_dsssp.kafka.stream import budget
from stream_dsssp.kafka.stream.budget import Budget
from stream_dsssp.kafka.stream.reader import Reader

TINY_BUDGET = "from stream_dsssp.kafka.stream import budget; budget.UNPACKED_BYTES = 30_000"


def gzip_producer(rig, batch_records):
    options = {"compression.type": "gzip", "batch.num.messages": batch_records, "linger.ms": 100}
    return Producer(rig.client | options | {"enable.idempotence": True, "sticky.partitioning.linger.ms": 0})


def test_a_share_is_large_while_the_others_are_idle():
    whole = Budget(6000)
    with ExitStack() as stack:
        first = stack.enter_context(whole.share())
        assert first.room == 6000 // budget.PARTS
        others = [stack.enter_context(whole.share()) for _ in range(9)]
        assert first.room == 3000 // budget.PARTS
        for other in others:
            other.add(1)
        assert first.room == 600 // budget.PARTS
        first.add(600)
        assert first.room == 0


@pytest.mark.parametrize("way_out", ["frees", "leaves", "is stuck"])
async def test_a_network_waits_for_one_that_spent_the_budget_but_not_for_ever(way_out, monkeypatch):
    whole = Budget(1000)

    async def take_turn():
        with whole.share() as share:
            async with share.turn():
                pass

    with ExitStack() as stack:
        spender = stack.enter_context(whole.share())
        spender.add(5000)
        waiting = asyncio.create_task(take_turn())
        assert not (await asyncio.wait([waiting], timeout=0.03))[0]
        if way_out == "frees":
            spender.add(-5000)
        elif way_out == "leaves":
            stack.close()
        else:
            monkeypatch.setattr(budget, "STUCK_AFTER", 0.01)
        await asyncio.wait_for(waiting, 3)


async def test_readers_of_batches_larger_than_their_shares_exceed_the_budget_by_one_batch(rig, monkeypatch):
    monkeypatch.setattr("stream_dsssp.kafka.stream.reader.SMALL_FETCH_BYTES", 0)
    rig.create(rig.input, 3)
    rig.send(*(b"%5000d" % number for number in range(1500)), producer=gzip_producer(rig, 100))
    whole, held, one_batch = Budget(600_000), [], 100 * 5250

    async def read(reader):
        numbers = []
        reader.seek(dict.fromkeys(range(3), 0))
        while len(numbers) < 1500:
            for fetched in await reader.fetch(0.1):
                numbers += (int(record.value) for record in fetched.records)
                held.append(sum(share.held for share in whole.shares))
                await asyncio.sleep(0.02)
                reader.release({fetched.partition: fetched.end})
        return sorted(numbers)

    async with AsyncExitStack() as stack, asyncio.timeout(60):
        readers = []
        for _ in range(5):
            consumer = await stack.enter_async_context(clients.consumer(Cluster(rig.broker.bootstrap)))
            readers.append(Reader(consumer, rig.input, 3, stack.enter_context(whole.share())))
        assert await asyncio.gather(*map(read, readers)) == [list(range(1500))] * 5
        assert not any(share.held for share in whole.shares)
    assert one_batch <= max(held) < 600_000 + one_batch


def test_a_fetch_unpacked_in_parts_is_one_step_and_recovers(rig):
    rig.create(rig.input)
    rig.start("--settle=0").ready().stop()
    weights = [1 + number / 1000 for number in range(2000)] + [2]
    events = [msgpack.packb({"op": "set", "u": "a", "v": "b", "weight": weight}) for weight in weights]
    rig.send(*events, producer=gzip_producer(rig, 100))
    worker = rig.start("--settle=0", "--epsilon=0", setup=TINY_BUDGET)
    assert rig.distances(2) == [("c", 9), ("c", 7)]
    assert worker.metric("dsssp_commits_total") >= 10
    worker.kill()
    rig.start("--settle=0", "--epsilon=0", setup=TINY_BUDGET).says("2,001 events")
    rig.send(("delete", "a", "b"))
    assert rig.distances(3) == [("c", 9), ("c", 7), ("c", 12.5)]
