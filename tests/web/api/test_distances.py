import asyncio

import pytest

from stream_dsssp.graph.graph import Graph
from stream_dsssp.service.live import NotReadyError, Phase
from stream_dsssp.web.api import queries
from tests.support.stage import Stage, edge


async def ask(client, path, status=200, **query):
    response = await client.get(path, params=query)
    assert response.status == status
    return await response.json()


async def test_distance_and_route_follow_the_commits(client, stage):
    first = await ask(client, "/v1/distance", vertex="c")
    assert first.pop("lower") <= 9 <= first.pop("upper") <= 9 * 1.05
    assert first == {"network": "default", "vertex": "c", "distance": 9, "epsilon": 0.05, "source": "a"}
    await stage.commit(edge("delete", "a", "b"))
    detour = await ask(client, "/v1/route", vertex="c")
    assert (detour["distance"], detour["route"]) == (12.5, ["a", "d", "c"])
    await stage.commit(edge("delete", "a", "d"))
    cut_off = await ask(client, "/v1/route", vertex="c")
    assert [cut_off[field] for field in ("distance", "lower", "upper", "source", "route")] == [None] * 5


@pytest.mark.parametrize("vertex", ["007", "a b&c=d/+%", "<b>Zürich 東京</b>", "🛣" * 256], ids=ascii)
async def test_any_id_can_be_asked_for_even_one_inserted_later(client, stage, vertex):
    assert (await ask(client, "/v1/distance", 404, vertex=vertex))["error"] == "unknown_vertex"
    await stage.commit(edge("insert", "a", vertex, 2))
    answer = await ask(client, "/v1/distance", vertex=vertex)
    assert (answer["vertex"], answer["distance"]) == (vertex, 2)


@pytest.mark.parametrize(
    ("path", "status", "error", "words"),
    [
        ("/v1/distance", 400, "bad_request", "vertex"),
        ("/v1/route?vertex=", 400, "bad_request", "vertex"),
        ("/v1/route?vertex=a&vertex=b", 400, "bad_request", "exactly one"),
        ("/v1/distance?vertex=%FF%00", 404, "unknown_vertex", r"\x00"),
        ("/v1/distance?vertex=" + "x" * 2000, 404, "unknown_vertex", "xxx..."),
        ("/v1/distance?vertex=a&network=other", 404, "unknown_network", "'default'"),
        ("/v1/watches?count=-1", 400, "bad_request", "count"),
        ("/v1/watches?count=10001", 400, "bad_request", "10000"),
        ("/v1/watches?start=" + "9" * 5000, 400, "bad_request", "start"),
        ("/v1/alerts?recent=²", 400, "bad_request", "recent"),
        ("/v1/nothing", 404, "not_found", "/v1/nothing"),
        ("/static/..%2Fserver.py", 404, "not_found", "server.py"),
    ],
    ids=lambda value: str(value)[:32],
)
async def test_a_bad_request_is_told_what_is_wrong(client, path, status, error, words):
    answer = await ask(client, path, status)
    assert answer["error"] == error
    assert words in answer["message"]


async def test_watches_are_paged_and_carry_their_limits(connect):
    stage = Stage(watches={"b": None, "c": 10.0, "d": 10.0})
    client = await connect(stage)
    await stage.commit(edge("delete", "a", "b"), edge("delete", "b", "c"))
    first, rest = await ask(client, "/v1/watches", count=2), await ask(client, "/v1/watches", start=2)
    assert (first["total"], len(first["watches"])) == (3, 2)
    assert first["watches"] + rest["watches"] == [
        {"vertex": "b", "distance": None, "limit": None, "breached": None},
        {"vertex": "c", "distance": 12.5, "limit": 10, "breached": True},
        {"vertex": "d", "distance": 6, "limit": 10, "breached": False},
    ]


async def test_several_networks_are_told_apart_by_name(connect):
    east, west = Stage(name="east"), Stage(Graph.from_edges([("a", "c", 1)]), name="west")
    client = await connect(east, west)
    assert "'east', 'west'" in (await ask(client, "/v1/distance", 400, vertex="c"))["message"]
    assert (await ask(client, "/v1/distance", vertex="c", network="west"))["distance"] == 1
    west.live.processor = None
    west.live.enter(Phase.STANDBY, "another worker has it")
    east.live.lag = {0: 2, 1: 3}
    await east.commit(edge("delete", "a", "b"), b"junk")
    refusal = await ask(client, "/v1/distance", 503, vertex="c", network="west")
    assert refusal == {"error": "not_ready", "message": "another worker has it"}
    running, standby = (await ask(client, "/v1/status"))["networks"]
    assert running["graph"] == {"vertices": 4, "edges": 4, "directed": False}
    assert [running[field] for field in ("lag", "events", "alerts", "dead_letters")] == [5, 2, 2, 1]
    assert [standby[field] for field in ("phase", "graph", "watched", "lag")] == ["standby", None, None, None]


@pytest.mark.parametrize("path", ["/v1/distance?vertex=c", "/v1/watches", "/page/live"])
async def test_a_batch_whose_commit_fails_is_never_shown(client, stage, path):
    async with stage.live.lock:
        stage.apply(edge("delete", "a", "b"))
        asking = asyncio.create_task(ask(client, path, 503))
        await asyncio.sleep(0.05)
        assert not asking.done()
        stage.live.processor = None
        stage.live.enter(Phase.DISCONNECTED, "the commit failed")
    assert (await asking)["message"] == "the commit failed"


async def test_a_hanging_commit_fails_queries_but_not_status(client, stage, monkeypatch):
    monkeypatch.setattr(queries, "PATIENCE_SECONDS", 0.05)
    async with stage.live.lock:
        assert (await ask(client, "/v1/distance", 503, vertex="c"))["error"] == "not_ready"
        assert (await ask(client, "/v1/status"))["networks"][0]["watched"] == 1


async def test_a_batch_waits_for_one_turn_however_many_queries_are_queued(stage, monkeypatch):
    clock = iter(range(10**6))
    monkeypatch.setattr(queries, "monotonic", lambda: next(clock) * queries.TURN_SECONDS / 10.5)
    stage.start()
    answered = []
    desk = queries.Queries(stage.live)
    async with stage.live.lock:
        asking = asyncio.gather(*(desk.ask(answered.append) for _ in range(1001)), return_exceptions=True)
        await asyncio.sleep(0.01)
    await stage.commit(edge("delete", "a", "b"))
    assert len(answered) == 10
    assert [type(outcome) for outcome in await asking] == [type(None)] * 1000 + [NotReadyError]
