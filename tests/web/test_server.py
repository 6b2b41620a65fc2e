import socket

import aiohttp
import pytest

from stream_dsssp.errors import InputError
from stream_dsssp.events.event import Event
from stream_dsssp.service.live import Phase
from stream_dsssp.web.server import serve
from tests.support.stage import Stage, edge

GUARDED = [
    *(f"/v1/{name}?vertex=c" for name in ("distance", "route", "watches", "status", "alerts")),
    *(f"/page/{name}" for name in ("map", "live", "history", "colours?by=distance")),
]
OPEN = ["/", "/static/main.js", "/metrics", "/healthz", "/readyz"]


async def statuses(client, paths, **headers):
    return {(await client.get(path, headers=headers)).status for path in paths}


@pytest.mark.parametrize(
    ("phase", "status"),
    [(Phase.STARTING, 503), (Phase.DISCONNECTED, 503), (Phase.STOPPED, 503), (Phase.STANDBY, 200)],
)
async def test_readiness_names_each_network_and_its_reason(connect, phase, status):
    east, west = Stage(name="east"), Stage(name="west")
    client = await connect(east, west)
    west.live.enter(phase, "for this\nreason")
    response = await client.get("/readyz")
    assert (response.status, await response.text()) == (
        status,
        f"east: running\nwest: {phase}: for this reason\n",
    )
    assert await statuses(client, ["/healthz", "/readyz?network=east"]) == {200}
    assert await statuses(client, ["/readyz?network=west"]) == {503}


async def test_a_taken_port_is_one_clear_error(stage):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"127.0.0.1:{port}.*already in use"):
            await serve({"default": stage.live}, "127.0.0.1", port).__aenter__()
    assert stage.live.listeners == []


async def test_leaving_ends_open_streams_cleanly(stage):
    async with aiohttp.ClientSession() as session:
        async with serve({"default": stage.live}, "127.0.0.1", 0) as url:
            response = await session.get(f"{url}/v1/alerts")
        assert (await response.text()).startswith(":")


async def test_a_token_guards_the_data_but_not_probes_or_metrics(connect, stage):
    client = await connect(stage, token="s3cret")
    assert await statuses(client, OPEN) == {200}
    assert await statuses(client, GUARDED) == {401}
    assert await statuses(client, GUARDED, Authorization="bearer s3cret", Host="dsssp.example") == {200}
    for wrong in ("Bearer s3cre", "Bearer s3cret2", "Basic s3cret", "Bearer ", "s3cret", "Bearer sécret"):
        assert await statuses(client, ["/v1/status"], Authorization=wrong) == {401}


@pytest.mark.parametrize("token", ["", "two words", "sécret"])
async def test_a_token_no_client_could_send_is_refused(served, stage, token):
    with pytest.raises(InputError, match="printable ASCII"):
        await served(stage, token=token)


async def test_without_a_token_data_goes_only_to_requests_for_a_local_name(client):
    assert await statuses(client, GUARDED, Host="localhost.example:9464") == {403}
    assert await statuses(client, OPEN, Host="prometheus.example") == {200}
    for host in ("localhost:9464", "[::1]:9464", "127.0.0.1"):
        assert await statuses(client, GUARDED, Host=host) == {200}


async def test_the_service_takes_no_writes(client):
    for path in ("/page/link", "/v1/distance", "/v1/watches", "/"):
        assert (await client.post(path, json=edge("delete", "a", "b"))).status in (404, 405)


async def test_the_demo_takes_only_link_events_and_only_from_its_own_page(connect, stage):
    sent = []

    async def send_event(event):
        sent.append(event)

    client = await connect(stage, send_event=send_event)
    failure = edge("delete", "a", "b")
    refused = [
        await client.post("/page/link", json=failure, headers={"Origin": "http://other.example"}),
        await client.post("/page/link", json=failure, headers={"Origin": "null"}),
        await client.post(
            "/page/link", json=failure, headers={"Host": "a.example", "Origin": "http://a.example"}
        ),
        await client.post("/page/link", data='{"op": "delete", "u": "a", "v": "b"}'),
        await client.options("/page/link"),
        await client.post("/page/link", json=edge("insert", "a", "z", 1)),
        await client.post("/page/link", json={"op": "delete"}),
        await client.post("/page/link", json=edge("delete", "a", "b" * 20_000)),
    ]
    assert [response.status for response in refused] == [403, 403, 403, 415, 405, 400, 400, 413]
    assert (await client.post("/page/link", json=failure)).status == 202
    assert sent == [Event("delete", "a", "b")]


async def test_the_page_is_compressed_revalidated_and_confined(client):
    page = await client.get("/")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert "unsafe" not in page.headers["Content-Security-Policy"]
    assert page.headers["Content-Encoding"] == "gzip"
    plain = await client.get("/", headers={"Accept-Encoding": "identity"}, auto_decompress=False)
    assert await plain.read() == await page.read()
    assert (await client.get("/", headers={"If-None-Match": page.headers["ETag"]})).status == 304
