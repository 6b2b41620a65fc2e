"""POST /v1/events."""

import asyncio

import msgpack
import pytest

from stream_dsssp.limits import MAX_RECORD_BYTES
from stream_dsssp.processing.questions.what_if import MAX_CHANGES
from tests.support.stage import Stage, edge

CUT = {"events": [edge("delete", "a", "b")]}


@pytest.fixture
def stage():
    return Stage(accepts_events=True, epsilon=0)


async def post(client, *events):
    response = await client.post("/v1/events", json={"events": events})
    assert response.status == 200
    return await response.json()


async def test_events_are_one_step_however_many_they_are(connect, stage):
    flapping = [edge(op, "a", "b") for op in ("delete", "restore")] * 1000
    answer = await post(await connect(stage), *flapping, edge("set", "b", "c", 7))
    assert [(alert["vertex"], alert["distance"]) for alert in answer["alerts"]] == [("c", 11)]
    assert answer["rejected"] == []


async def test_each_rejection_is_named_and_counted_and_the_rest_apply(connect, stage):
    client = await connect(stage)
    rows = {"op": "set_many", "u": ["a", "a"], "v": ["c", "b"], "weight": [1, 5]}
    odd = [7, None, {"op": "melt"}, edge("set", "a", "b", 10**400), edge("delete", "a", "\ud800")]
    answer = await post(client, *[edge("delete", "a", "c")] * 30, rows, *odd)
    assert [row["index"] for row in answer["rejected"]] == list(range(36))
    assert {row["reason"] for row in answer["rejected"][:31]} == {"unknown_edge"}
    assert all(row["message"] for row in answer["rejected"])
    assert answer["rejected"][30]["members"] == [0]
    assert [alert["distance"] for alert in answer["alerts"]] == [10]
    metrics = await (await client.get("/metrics")).text()
    counts = [
        line.split()[-1] for line in metrics.splitlines() if line.startswith("dsssp_dead_letters_total")
    ]
    assert sum(map(float, counts)) == 36


async def test_each_client_gets_its_own_alerts(connect, stage):
    client = await connect(stage)
    answers = await asyncio.gather(*(post(client, edge("set", "b", "c", weight)) for weight in (1, 2, 3, 4)))
    assert [[alert["distance"] for alert in one["alerts"]] for one in answers] == [[5], [6], [7], [8]]


async def test_msgpack_and_no_events_at_all(connect, stage):
    client = await connect(stage)
    assert await post(client) == {"alerts": [], "rejected": []}
    answer = await (await client.post("/v1/events", data=msgpack.packb(CUT))).json()
    assert answer["alerts"][0]["distance"] == 12.5


@pytest.mark.parametrize(
    ("request_parts", "status"),
    [
        ({"json": CUT, "headers": {"Origin": "http://elsewhere.example"}}, 403),
        ({"json": CUT, "headers": {"Host": "elsewhere.example"}}, 403),
        ({"json": CUT | {"padding": "x" * MAX_RECORD_BYTES}}, 413),
        ({"json": {"events": CUT["events"] * (MAX_CHANGES + 1)}}, 413),
        ({"json": CUT["events"][0]}, 400),
        ({"data": b""}, 400),
    ],
    ids=["origin", "host", "bytes", "count", "bare", "empty"],
)
@pytest.mark.filterwarnings("ignore:Sending a large body")
async def test_a_refused_request_changes_nothing(connect, stage, request_parts, status):
    client = await connect(stage)
    assert (await client.post("/v1/events", **request_parts)).status == status
    assert stage.processor.answer("c").distance == 9


async def test_the_token_is_needed(connect, stage):
    client = await connect(stage, token="open-sesame")
    assert (await client.post("/v1/events", json=CUT)).status == 401
    assert stage.processor.answer("c").distance == 9
    response = await client.post("/v1/events", json=CUT, headers={"Authorization": "Bearer open-sesame"})
    assert response.status == 200


async def test_it_does_not_exist_where_events_come_through_kafka(connect):
    assert (await (await connect(Stage())).post("/v1/events", json=CUT)).status == 404
