from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely.geometry import shape

from stream_dsssp import Graph
from tests.support.maps import at
from tests.support.stage import Stage, edge

ONE_WAY = replace(
    Graph.from_edges([("a", "b", 10), ("b", "c", 10)], directed=True),
    coordinates=np.array([at(0, 0), at(1000, 0), at(2000, 0)]),
    geographic=True,
)


async def held(client, query, *metres_east):
    """Each feature's properties, and whether it holds those points of the road."""
    response = await client.get(f"/v1/coverage?{query}")
    assert (response.status, response.content_type) == (200, "application/geo+json")
    points = np.array([at(east, 0) for east in metres_east])
    return [
        (feature["properties"], shapely.contains_xy(shape(feature["geometry"]), points).tolist())
        for feature in (await response.json())["features"]
    ]


async def test_areas_are_exact_and_follow_the_live_state(connect):
    stage = Stage(ONE_WAY, epsilon=1)
    client = await connect(stage)
    assert await held(client, "within=5&within=15", 490, 510, 1490, 1510) == [
        ({"within": 15}, [True, True, True, False]),
        ({"within": 5}, [True, False, False, False]),
    ]
    await stage.commit(edge("set", "a", "b", 12))
    assert await held(client, "within=15&by_source=true", 1290, 1310) == [
        ({"within": 15, "source": "a"}, [True, False])
    ]


async def test_a_reversed_network_is_measured_to_its_source(connect):
    client = await connect(Stage(ONE_WAY, "c", reverse=True))
    assert await held(client, "within=13", 690, 710) == [({"within": 13}, [False, True])]


@pytest.mark.parametrize(
    ("query", "words"),
    [("", "from 1 to 20 distances"), ("within=soon", "not 'soon'"), ("within=3", "has no coordinates")],
)
async def test_a_bad_question_is_refused_with_its_cause(client, query, words):
    response = await client.get(f"/v1/coverage?{query}")
    assert response.status == 400
    assert words in (await response.json())["message"]
