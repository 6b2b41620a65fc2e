import asyncio
import json
import struct
import threading

import numpy as np

from stream_dsssp.graph.graph import Graph
from stream_dsssp.web import drawing
from tests.support.stage import Stage, edge


async def fetch_geometry(client):
    body = await (await client.get("/page/geometry")).read()
    vertices, links = struct.unpack_from("<II", body)
    return np.frombuffer(body, "<f8", links, 8), json.loads(body[8 + 16 * links + 8 * vertices :])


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


async def test_a_dense_graph_sends_only_its_lightest_links(connect):
    tails, heads = np.triu_indices(200, 1)
    graph = Graph.from_arrays(tails, heads, np.random.default_rng(1).permutation(len(tails)))
    weights, text = await fetch_geometry(await connect(Stage(graph, "0", {})))
    assert sorted(weights) == list(range(6600))
    assert text["hidden"] == len(tails) - 6600


async def test_the_overlay_lists_what_differs_from_the_graph(client, stage, monkeypatch):
    monkeypatch.setattr(drawing, "REST_FACTOR", 0)
    assert (await (await client.get("/page/overlay")).json())["links"] == []
    await stage.commit(
        edge("delete", "a", "b"), edge("insert", "c", "e", 2), {"op": "disable", "vertex": "d"}
    )
    overlay = await (await client.get("/page/overlay")).json()
    assert overlay["links"] == [["a", "b", None, 4, 0], ["c", "e", 2, 2, 1]]
    assert overlay["disabled"] == ["d"]
