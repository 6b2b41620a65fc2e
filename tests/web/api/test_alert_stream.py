import asyncio
import dataclasses
import json

import pytest

from stream_dsssp.service.live import Phase
from stream_dsssp.web.api import alert_buffer as feed
from stream_dsssp.web.api import alert_stream
from tests.support.stage import Stage, edge


async def next_event(response):
    while True:
        message = (await response.content.readuntil(b"\n\n")).decode()
        assert message, "the stream ended"
        fields = dict(line.split(": ", 1) for line in message.split("\n") if line[:1] not in ":")
        if fields:
            return fields | {"data": json.loads(fields["data"])}


async def test_a_client_gets_the_alerts_committed_after_it_connects(client, stage):
    response = await client.get("/v1/alerts")
    assert response.content_type == "text/event-stream"
    alerts = await stage.commit(edge("delete", "a", "b"), {"op": "watch", "vertex": "x\n\ndata: 1"})
    assert len(alerts) == 2
    assert [(await next_event(response))["data"] for _ in alerts] == [alert.as_dict() for alert in alerts]


async def test_recent_alerts_are_replayed_for_the_chosen_vertices(connect):
    stage = Stage(watches=dict.fromkeys("bcd"))
    response = await (await connect(stage)).get("/v1/alerts?recent=100&vertex=d")
    await stage.commit(edge("delete", "a", "b"), edge("set", "a", "d", 1))
    assert [(await next_event(response))["data"]["distance"] for _ in range(2)] == [6, 1]


async def test_a_client_resumes_after_the_last_event_it_saw(client, stage):
    seen = await next_event(await client.get("/v1/alerts?recent=1"))
    await stage.commit(edge("delete", "a", "b"), edge("delete", "a", "d"))
    resumed = await client.get("/v1/alerts", headers={"Last-Event-ID": seen["id"]})
    assert [(await next_event(resumed))["data"]["kind"] for _ in range(2)] == ["changed", "unreachable"]


@pytest.mark.parametrize("last_seen", ["0badf00d-0", "nonsense"])
async def test_resuming_another_process_s_stream_starts_with_a_gap(client, last_seen):
    response = await client.get("/v1/alerts", headers={"Last-Event-ID": last_seen})
    assert await next_event(response) == {"event": "gap", "data": {"missed": None}}
    assert (await next_event(response))["data"]["kind"] == "initial"


async def flood(stage, batches):
    """Ten alerts a batch, large enough to fill a socket's buffers."""
    [alert] = await stage.commit(edge("delete", "a", "b"))
    for _ in range(batches):
        async with stage.live.lock:
            stage.announce([dataclasses.replace(alert, vertex="x" * 50_000)] * 10)
        await asyncio.sleep(0.002)
    return 1 + 10 * batches


async def test_a_client_that_stops_reading_holds_nothing_up_and_learns_what_it_missed(
    client, stage, monkeypatch
):
    monkeypatch.setattr(feed, "MAX_ALERTS", 20)
    monkeypatch.setattr(alert_stream, "PAUSE_SECONDS", 0)
    response = await client.get("/v1/alerts")
    published = await flood(stage, 80)
    assert (await client.get("/v1/distance?vertex=c")).status == 200
    received = missed = 0
    while received + missed < published:
        event = await next_event(response)
        received += "id" in event
        missed += event["data"].get("missed", 0)
    assert missed > 0
    assert received + missed == published


async def test_a_stalled_client_is_dropped_and_frees_its_place(client, stage, monkeypatch):
    monkeypatch.setattr(alert_stream, "MAX_CLIENTS", 1)
    monkeypatch.setattr(alert_stream, "STALL_SECONDS", 0.05)
    stalled = await client.get("/v1/alerts")
    assert (await (await client.get("/v1/alerts")).json())["error"] == "too_many_clients"
    await flood(stage, 60)
    for _ in range(200):
        if (response := await client.get("/v1/alerts")).ok:
            break
        await asyncio.sleep(0.05)
    assert stalled.ok
    assert response.ok


async def test_long_routes_shorten_the_buffer(stage):
    alerts = feed.AlertBuffer()
    stage.start()
    [alert] = stage.apply(edge("delete", "a", "b"))
    stage.live.listeners.append(alerts.add)
    stage.announce([dataclasses.replace(alert, route=["a"] * (feed.MAX_ROUTE_VERTICES // 4))] * 10)
    assert (alerts.start, alerts.end) == (6, 10)


async def test_the_stream_ends_when_the_network_moves_away(client, stage, monkeypatch):
    monkeypatch.setattr(alert_stream, "KEEPALIVE_SECONDS", 0.02)
    response = await client.get("/v1/alerts")
    stage.live.enter(Phase.STANDBY)
    assert set(await response.text()) == set(":\n")
    assert (await client.get("/v1/alerts")).status == 503
