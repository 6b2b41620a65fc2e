import asyncio
import json
import struct
import threading
import tracemalloc

import numpy as np

from stream_dsssp.graph.graph import Graph
from stream_dsssp.web.page import drawing
from stream_dsssp.web.page import map_data as geometry
from stream_dsssp.web.page.live_data import STATES
from tests.support.stage import Stage, edge


async def fetch_geometry(client):
    body = await (await client.get("/page/geometry")).read()
    vertices, links = struct.unpack_from("<II", body)
    return np.frombuffer(body, "<u4", 2 * links, 8 + 8 * vertices), json.loads(
        body[8 + 12 * links + 8 * vertices :]
    )


async def test_geometry_is_built_once_while_the_stream_and_metrics_go_on(client, stage, monkeypatch):
    release, builds, pack = threading.Event(), [], drawing.pack_geometry

    def held(graph):
        builds.append(graph)
        assert release.wait(20)
        return pack(graph)

    monkeypatch.setattr(drawing, "pack_geometry", held)
    pages = asyncio.gather(*(fetch_geometry(client) for _ in range(3)))
    await asyncio.sleep(0.05)
    await stage.commit(edge("delete", "a", "b"))
    assert (await client.get("/metrics")).ok
    assert not pages.done()
    release.set()
    assert [text["ids"] for _, text in await pages] == [list("abcd")] * 3
    assert len(builds) == 1


async def test_a_network_reloaded_from_another_graph_is_drawn_again(client, stage):
    await fetch_geometry(client)
    stage.live.processor = Stage(Graph.from_edges([("a", "c", 1)])).processor
    assert (await fetch_geometry(client))[1]["ids"] == ["a", "c"]


async def fetch_overlay(client):
    body = await (await client.get("/page/overlay")).read()
    (links,) = struct.unpack_from("<I", body)
    return [STATES[state] for state in body[4 : 4 + links]], json.loads(body[4 + links :])


async def test_a_dense_graph_sends_only_its_lightest_links_and_those_that_fail(connect, monkeypatch):
    monkeypatch.setattr(geometry, "ITEMS_PER_PART", 64)
    tails, heads = np.triu_indices(200, 1)
    weights = np.random.default_rng(1).permutation(len(tails))
    stage = Stage(Graph.from_arrays(tails, heads, weights), "0", {})
    client = await connect(stage)
    ends, text = await fetch_geometry(client)
    assert ends.tolist() == np.column_stack([tails, heads])[weights < 6600].ravel().tolist()
    assert (text["hidden"], text["ids"]) == (len(tails) - 6600, [*map(str, range(200))])
    heaviest = str(tails[weights.argmax()]), str(heads[weights.argmax()])
    await stage.commit(edge("delete", *heaviest))
    states, overlay = await fetch_overlay(client)
    assert states == ["normal"] * 6600
    assert overlay["undrawn"] == [[*heaviest, STATES.index("failed")]]


async def test_the_overlay_tells_what_differs_from_the_graph(client, stage, monkeypatch):
    monkeypatch.setattr(drawing, "REST_FACTOR", 0)
    assert (await fetch_overlay(client))[0] == ["normal"] * 4
    await stage.commit(
        edge("delete", "a", "b"),
        edge("set", "a", "d", 1),
        edge("insert", "c", "e", 2),
        {"op": "incident", "id": "fog", "edges": [["b", "c"]], "factor": 2},
        {"op": "disable", "vertex": "d"},
    )
    states, overlay = await fetch_overlay(client)
    assert states == ["failed", "slowed", "improved", "normal"]
    assert overlay["undrawn"] == [["c", "e", STATES.index("improved")]]
    assert [(row["u"], row["v"]) for row in overlay["down"]] == [("a", "b")]
    assert overlay["disabled"] == ["d"]


async def test_looking_at_an_edge_leaves_its_next_measurement_alone(client, stage):
    [seen] = await (await client.get("/page/edges?u=a&v=b")).json()
    assert seen["links"] == [{"id": None, "measured": 4, "original": 4, "incidents": []}]
    stage.processor.engine.set("a", "b", 7)
    assert [row.weight for row in stage.processor.conditions.save().edges] == [7]
    assert await (await client.get("/page/edges?u=a&v=c")).json() == []


async def test_the_overlay_makes_no_object_for_each_changed_edge(connect):
    tails = np.arange(100_000)
    stage = Stage(Graph.from_arrays(tails, tails + 1), "0", {})
    stage.processor.engine.set_many(tails, tails + 1, np.full(len(tails), 2.0))
    client = await connect(stage)
    tracemalloc.start()
    try:
        await client.get("/page/overlay")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 80 * len(tails)
    assert (await fetch_overlay(client))[1]["counts"]["slowed"] == len(tails)
