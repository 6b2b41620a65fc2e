"""The batch loop, between a source and a sink in memory."""

import asyncio
import json
import random
import time
from contextlib import asynccontextmanager

import pytest

from stream_dsssp.events.event import parse_event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.service import batch_loop
from stream_dsssp.service.live import NotReadyError, Phase
from stream_dsssp.service.standalone import Standalone
from tests.support.stage import SQUARE, edge

CUT = edge("delete", "a", "b")


@pytest.fixture(autouse=True)
def quick_stop(monkeypatch):
    monkeypatch.setattr(batch_loop, "IDLE_WAIT", 0.01)


def processor_with(**options):
    processor = Processor(SQUARE, "a", epsilon=0, **options)
    processor.configure({"c": None})
    return processor


def encoded(*events):
    return [json.dumps(event).encode() for event in events]


class Network(Standalone):
    def __init__(self):
        super().__init__("default", self.publish)
        self.published, self.failure = asyncio.Queue(), None

    async def publish(self, alerts):
        if self.failure:
            raise self.failure
        for alert in alerts:
            self.published.put_nowait(alert.distance)

    async def send(self, *events):
        return await self.broker.send([(value, 0) for value in encoded(*events)], is_one_step=False)

    async def distances(self, count):
        async with asyncio.timeout(20):
            return [await self.published.get() for _ in range(count)]

    @asynccontextmanager
    async def running(self, before_opening=None, **options):
        stop, is_open = asyncio.Event(), asyncio.Event()

        async def send_input(open_to_queries):
            if before_opening:
                await before_opening()
            open_to_queries()
            is_open.set()

        async with asyncio.timeout(30), asyncio.TaskGroup() as tasks:
            tasks.create_task(self.run(processor_with(**options), stop, send_input))
            await is_open.wait()
            yield
            stop.set()


async def test_a_backlog_is_split_into_batches_and_alerts_as_single_events_do():
    draw = random.Random(7)
    events = [edge("set", *draw.choice(["ab", "bc", "dc", "ac"]), draw.randint(0, 9)) for _ in range(3000)]
    sound = [event for event in events if (event["u"], event["v"]) != ("a", "c")]
    alone = processor_with()
    expected = alone.start() + [alert for event in sound for alert in alone.process(parse_event(event))]
    network, batches = Network(), []
    network.live.listeners.append(batches.append)
    async with network.running():
        receipt = await network.send(*events)
        assert network.live.lag == {0: 0}
    assert await network.distances(len(expected)) == [alert.distance for alert in expected]
    assert network.published.empty()
    assert [index for index, _ in receipt.rejections] == [
        n for n, one in enumerate(events) if one not in sound
    ]
    assert len(batches) > 3
    assert [batch.progress.number for batch in batches] == list(range(1, len(batches) + 1))


async def test_requests_that_arrive_together_each_get_their_own_step():
    network = Network()
    async with network.running():
        requests = [encoded(CUT, edge("set", "a", "b", weight)) for weight in (1, 2, 3)]
        receipts = await asyncio.gather(*map(network.live.apply_step, requests))
    assert [[alert.distance for alert in one.alerts] for one in receipts] == [[6], [7], [8]]


async def test_the_clock_begins_and_ends_an_incident_with_no_further_event():
    network = Network()
    async with network.running():
        start = round(1000 * time.time()) + 500
        await network.send(
            {"op": "incident", "id": 1, "edges": [["a", "b"]], "start": start, "end": start + 1}
        )
        assert await network.distances(3) == [9, 12.5, 9]


@pytest.mark.parametrize(("settle", "answered"), [(0, [12.5]), (0.05, [])])
async def test_a_settling_period_delays_a_request_s_alerts(settle, answered):
    network = Network()
    async with network.running(settle=settle):
        assert [alert.distance for alert in (await network.live.apply_step(encoded(CUT))).alerts] == answered
        assert await network.distances(2) == [9, 12.5]


async def test_nothing_is_asked_or_written_until_the_opening_events_are_in():
    network = Network()

    async def before_opening():
        await network.send(CUT)
        assert network.live.phase is Phase.STARTING
        with pytest.raises(NotReadyError):
            await network.live.committed().__aenter__()
        with pytest.raises(NotReadyError):
            await network.live.apply_step(encoded(CUT))

    async with network.running(before_opening), network.live.committed() as processor:
        assert processor.answer("c").distance == 12.5


async def test_nobody_sees_a_batch_that_the_sink_refused():
    network, heard = Network(), []
    processor = processor_with()
    processor.start()
    _, loop = network.connect(processor)
    network.live.processor, network.failure = processor, BrokenPipeError()
    network.live.listeners.append(heard.append)
    sending = asyncio.create_task(network.send(CUT))
    with pytest.raises(BrokenPipeError):
        await loop.run(asyncio.Event())
    assert (heard, network.live.processor, sending.done()) == ([], None, False)
    sending.cancel()
