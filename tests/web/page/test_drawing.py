import asyncio
import json
import struct
import threading
import tracemalloc

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from stream_dsssp.files.graphs import read_graph
from stream_dsssp.graph.graph import Graph
from stream_dsssp.web.page import drawing, map_data, page
from stream_dsssp.web.page.colouring import CUT_OFF, FIRST_REACHABLE, NEVER_REACHABLE
from stream_dsssp.web.page.live_data import STATES
from tests.support.stage import Stage, edge


async def fetch_map(client):
    body = await (await client.get("/page/map")).read()
    vertices, links = struct.unpack_from("<II", body)
    return np.frombuffer(body, "<u4", 2 * links, 8 + 8 * vertices), json.loads(
        body[8 + 12 * links + 8 * vertices :]
    )


async def test_the_map_is_built_once_while_the_stream_and_metrics_go_on(client, stage, monkeypatch):
    release, builds, pack = threading.Event(), [], drawing.pack_map

    def held(graph):
        builds.append(graph)
        assert release.wait(20)
        return pack(graph)

    monkeypatch.setattr(drawing, "pack_map", held)
    pages = asyncio.gather(*(fetch_map(client) for _ in range(3)))
    await asyncio.sleep(0.05)
    await stage.commit(edge("delete", "a", "b"))
    assert (await client.get("/metrics")).ok
    assert not pages.done()
    release.set()
    assert [text["ids"] for _, text in await pages] == [list("abcd")] * 3
    assert len(builds) == 1


async def test_a_network_reloaded_from_another_graph_is_drawn_again(client, stage):
    await fetch_map(client)
    stage.live.processor = Stage(Graph.from_edges([("a", "c", 1)])).processor
    assert (await fetch_map(client))[1]["ids"] == ["a", "c"]


async def fetch_live(client):
    body = await (await client.get("/page/live")).read()
    (links,) = struct.unpack_from("<I", body)
    return [STATES[state] for state in body[4 : 4 + links]], json.loads(body[4 + links :])


async def test_a_dense_graph_sends_only_its_lightest_links_and_those_that_fail(connect, monkeypatch):
    monkeypatch.setattr(map_data, "ITEMS_PER_PART", 64)
    tails, heads = np.triu_indices(200, 1)
    weights = np.random.default_rng(1).permutation(len(tails))
    stage = Stage(Graph.from_arrays(tails, heads, weights), "0", {})
    client = await connect(stage)
    ends, text = await fetch_map(client)
    assert ends.tolist() == np.column_stack([tails, heads])[weights < 6600].ravel().tolist()
    assert (text["hidden"], text["ids"]) == (len(tails) - 6600, [*map(str, range(200))])
    heaviest = str(tails[weights.argmax()]), str(heads[weights.argmax()])
    await stage.commit(edge("delete", *heaviest))
    states, live = await fetch_live(client)
    assert states == ["normal"] * 6600
    assert live["undrawn"] == [[*heaviest, STATES.index("failed")]]


async def test_the_live_data_tells_what_differs_from_the_graph(client, stage, monkeypatch):
    monkeypatch.setattr(drawing, "REST_FACTOR", 0)
    assert (await fetch_live(client))[0] == ["normal"] * 4
    await stage.commit(
        edge("delete", "a", "b"),
        edge("set", "a", "d", 1),
        edge("insert", "c", "e", 2),
        {"op": "incident", "id": "fog", "edges": [["b", "c"]], "factor": 2},
        {"op": "disable", "vertex": "d"},
    )
    states, live = await fetch_live(client)
    assert states == ["failed", "slowed", "improved", "normal"]
    assert live["undrawn"] == [["c", "e", STATES.index("improved")]]
    assert [(row["u"], row["v"]) for row in live["down"]] == [("a", "b")]
    assert live["disabled"] == ["d"]


async def test_looking_at_an_edge_leaves_its_next_measurement_alone(client, stage):
    [seen] = await (await client.get("/page/edges?u=a&v=b")).json()
    assert seen["links"] == [{"id": None, "measured": 4, "original": 4, "incidents": []}]
    stage.processor.engine.set("a", "b", 7)
    assert [row.weight for row in stage.processor.conditions.save().edges] == [7]
    assert await (await client.get("/page/edges?u=a&v=c")).json() == []


async def test_the_live_data_makes_no_object_for_each_changed_edge(connect):
    tails = np.arange(100_000)
    stage = Stage(Graph.from_arrays(tails, tails + 1), "0", {})
    stage.processor.engine.set_many(tails, tails + 1, np.full(len(tails), 2.0))
    client = await connect(stage)
    tracemalloc.start()
    try:
        await client.get("/page/live")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 80 * len(tails)
    assert (await fetch_live(client))[1]["counts"]["slowed"] == len(tails)


async def fetch_colours(client, **query):
    body = await (await client.get("/page/colours", params=query)).read()
    (vertices,) = struct.unpack_from("<I", body)
    return list(body[4 : 4 + vertices]), json.loads(body[4 + vertices :])


@pytest.mark.parametrize("reverse", [False, True])
async def test_colours_agree_with_dijkstra_after_every_event(connect, monkeypatch, reverse):
    monkeypatch.setattr(drawing, "REST_FACTOR", 0)
    random = np.random.default_rng(3)
    weights = np.where(random.random((40, 40)) < 0.06, random.uniform(1, 9, (40, 40)), 0)
    np.fill_diagonal(weights, 0)
    tails, heads = weights.nonzero()
    edges = zip(tails.tolist(), heads.tolist(), weights[tails, heads], strict=True)
    graph = Graph.from_edges(edges, directed=True, vertices=range(41))
    ids = np.array([int(vertex) for vertex in graph.ids])
    weights = np.pad(weights, (0, 1))
    stage = Stage(graph, ["7", "2"], {}, reverse=reverse)
    client = await connect(stage)
    seen, usual = set(), None
    for lost in random.permutation(len(tails))[:25]:
        from_each = dijkstra(weights.T if reverse else weights, indices=[7, 2])[:, ids]
        distances = from_each.min(0)
        usual = distances if usual is None else usual
        unreachable = np.where(usual < np.inf, CUT_OFF, NEVER_REACHABLE)
        for query in ({"by": "distance"}, {"by": "beyond", "beyond": "12.5"}, {"by": "source"}):
            classes, facts = await fetch_colours(client, **query)
            ranges = np.searchsorted([12.5] if "beyond" in query else facts["bounds"], distances)
            ranks = from_each.argmin(0) if query["by"] == "source" else ranges
            assert classes == np.where(distances < np.inf, FIRST_REACHABLE + ranks, unreachable).tolist()
            seen.update(classes)
        weights[tails[lost], heads[lost]] = 0
        await stage.commit(edge("delete", str(tails[lost]), str(heads[lost])))
    assert seen >= set(range(7))


async def test_colours_can_suppose_events_and_rounding_is_not_beyond(connect):
    client = await connect(Stage(Graph.from_edges([("a", "b", 1.1), ("b", "c", 2.2)])))
    outage = json.dumps([{"op": "disable", "vertex": "b"}])
    assert (await fetch_colours(client, by="beyond", beyond="3.3", events=outage))[0] == [2, CUT_OFF, CUT_OFF]
    assert (await fetch_colours(client, by="beyond", beyond="3.3"))[0] == [2, 2, 2]
    assert (await fetch_colours(client, by="beyond", beyond="3.29"))[0] == [2, 2, 3]


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("colours?by=mood", "by must be one of"),
        ("colours?by=beyond&beyond=nan", "0 or more"),
        ("colours?by=beyond&beyond=far", "0 or more"),
        ("colours?by=source&events=[1]", "event 0"),
        ("detour?vertex=c&events={", "JSON"),
        ("detour?vertex=c&source=z&events=[]", "no vertex 'z'"),
    ],
)
async def test_a_bad_request_is_told_what_is_wrong(client, path, words):
    response = await client.get(f"/page/{path}")
    assert response.status in (400, 404)
    assert words in (await response.json())["message"]


async def test_a_place_comes_with_its_road_and_its_ties_are_not_drawn_as_roads(connect, tmp_path):
    nodes = "".join(f'<node id="{number}" lat="50" lon="{8 + number / 100}"/>' for number in (1, 2, 3))
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="highway" v="residential"/></way>'
    (tmp_path / "lane.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    (tmp_path / "farm.csv").write_text("name,lat,lon\nFarm,50.0002,8.026\n")
    graph = read_graph(tmp_path / "lane.osm", places=tmp_path / "farm.csv")
    ends, facts = await fetch_map(await connect(Stage(graph, "1", {})))
    assert {facts["ids"][end] for end in ends} == {"1", "2", "3"}
    assert [{facts["ids"][end] for end in road} for road in facts["places"]] == [{"2", "3"}]
    assert facts["hidden"] == 0


async def test_colours_that_lag_behind_the_stream_give_their_time(client, stage, monkeypatch):
    monkeypatch.setattr(drawing, "REST_FACTOR", 1e9)
    monkeypatch.setattr(page, "MAX_SILENT_DELAY_SECONDS", 0)
    assert "X-As-Of" not in (await client.get("/page/colours?by=distance")).headers
    await stage.commit(edge("delete", "a", "b"))
    assert "X-As-Of" in (await client.get("/page/colours?by=distance")).headers
