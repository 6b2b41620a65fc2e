import asyncio
import json

import pytest

from stream_dsssp.processing.questions.what_if import MAX_CHANGES
from tests.support.program import dsssp
from tests.support.stage import Stage, edge

WORKS = {"op": "incident", "id": "works", "edges": [["a", "b"]]}
CUT_OFF = {"vertex": "c", "before": 9, "after": None, "limit": 10, "breached": True}


async def what_if(client, *events, status=200, **options):
    response = await client.post("/v1/what-if", json={"events": events}, **options)
    assert response.status == status
    answer = await response.json()
    return answer.get("changes", answer)


async def test_what_if_is_exact_starts_from_the_live_state_and_leaves_it_alone(client, stage):
    await stage.commit(edge("set", "a", "b", 4.1), edge("set", "a", "d", 3.6))
    engine = stage.processor.engine
    before = engine.distances(), engine.stats(), list(stage.processor.conditions.save().events())
    tonight = WORKS | {"start": "2999-01-01T00:00:00Z"}
    assert await what_if(client, tonight) == [CUT_OFF | {"before": 9.1, "after": 10.1}]
    assert await what_if(client, edge("set", "b", "c", 5.01)) == [
        CUT_OFF | {"before": 9.1, "after": 4.1 + 5.01, "breached": False}
    ]
    assert await what_if(client, edge("insert", "a", "new", 1), {"op": "watch", "vertex": "new"}) == [
        {"vertex": "new", "before": None, "after": 1, "limit": None, "breached": None}
    ]
    assert await what_if(client, edge("delete", "d", "c")) == await what_if(client) == []
    assert (engine.distances(), engine.stats(), list(stage.processor.conditions.save().events())) == before
    assert "new" not in engine


async def test_what_if_sees_incidents_and_a_step_that_is_still_settling(connect):
    stage = Stage(settle=60)
    client = await connect(stage)
    await stage.commit(WORKS, edge("set", "a", "b", 1))
    assert await what_if(client, {"op": "clear", "id": "works"}) == [
        CUT_OFF | {"before": 12.5, "after": 6, "breached": False}
    ]
    assert len(stage.processor.incidents.schedule) == 1


@pytest.mark.parametrize(
    ("events", "status", "error", "words"),
    [
        ([edge("delete", "a", "b"), edge("delete", "a", "z")], 400, "unknown_edge", "event 1: no edge"),
        ([[edge("delete", "a", "b"), {"op": "melt"}]], 400, "unknown_op", "event 0, member 1"),
        ([edge("delete", "a", "b")] * (MAX_CHANGES + 1), 413, "too_large", "10,000 changes"),
        (["x" * 2**21], 413, "too_large", "bytes"),
    ],
    ids=range(4),
)
async def test_a_bad_question_is_refused_by_place(client, events, status, error, words):
    answer = await what_if(client, *events, status=status)
    assert answer["error"] == error
    assert words in answer["message"]


async def test_what_if_is_guarded(connect):
    client = await connect(Stage(), token="secret")
    own = {"Authorization": "Bearer secret"}
    await what_if(client, status=401)
    await what_if(client, status=403, headers=own | {"Origin": "http://elsewhere.example"})
    assert await what_if(client, {"op": "disable", "vertex": "c"}, headers=own) == [CUT_OFF]


async def test_a_flood_of_questions_is_turned_away_while_the_stream_goes_on(client, stage):
    flood = asyncio.gather(*(client.post("/v1/what-if", json={"events": [WORKS]}) for _ in range(40)))
    assert len(await stage.commit(edge("delete", "a", "b"))) == 1
    assert {response.status for response in await flood} == {200, 503}


async def test_incidents_are_listed_and_changes_replay_to_the_same_distances(client, stage, tmp_path):
    fog = {"op": "incident", "id": 7, "vertices": ["d"], "factor": 2.0}
    planned = WORKS | {"start": 32472144000000}
    await stage.commit(
        fog, planned, edge("delete", "b", "c"), edge("set", "a", "d", 1), edge("insert", "c", "e", 2)
    )
    assert (await (await client.get("/v1/incidents")).json())["incidents"] == [
        {"id": 7, "state": "active", "factor": 2, "start": None, "end": None, "vertices": ["d"]},
        {
            "id": "works",
            "state": "planned",
            "factor": None,
            "start": 32472144000000,
            "end": None,
            "edges": [["a", "b"]],
        },
    ]
    (tmp_path / "graph.csv").write_text("u,v,weight\na,b,4\nb,c,5\na,d,6\nd,c,6.5\n")
    (tmp_path / "changes.jsonl").write_bytes(await (await client.get("/v1/changes")).read())
    replayed = dsssp(
        "distances", tmp_path / "graph.csv", "--source=a", "--strict", "--events", tmp_path / "changes.jsonl"
    )
    assert replayed.stdout.split() == ["vertex,distance", "a,0.0", "b,4.0", "c,15.0", "d,2.0", "e,17.0"]


async def test_the_command_asks_the_same(served):
    url = await served(Stage())
    answered = await asyncio.to_thread(dsssp, "what-if", "disable", "c", "--url", url)
    assert json.loads(answered.stdout) == CUT_OFF
    refused = await asyncio.to_thread(dsssp, "what-if", "disable", "z", "--url", url)
    assert (refused.returncode, "event 0: the graph has no vertex 'z'" in refused.stderr) == (2, True)
