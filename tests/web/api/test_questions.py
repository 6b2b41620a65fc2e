"""Pairs, risks, the outlook and why, as a client sees them."""

import asyncio
import time

import pytest

from stream_dsssp.processing.questions.risks import RiskOptions
from tests.support.program import dsssp
from tests.support.stage import Stage, edge
from tests.web.api.test_alert_stream import next_event
from tests.web.api.test_conditions import what_if
from tests.web.api.test_distances import ask

HOUR = 3_600_000
TONIGHT = round(1000 * time.time()) + 10 * HOUR
PAIR = {"vertex": "c", "source": "b", "pair": True}
BOTH = {"c": 13.0, ("b", "c"): 6.0}


def works(name, u, v, start, end):
    times = {"start": TONIGHT + start * HOUR, "end": TONIGHT + end * HOUR}
    return {"op": "incident", "id": name, "edges": [[u, v]]} | times


async def test_a_pair_is_told_apart_from_the_plain_watch_on_its_vertex(connect):
    stage = Stage(watches=BOTH, epsilon=0)
    client = await connect(stage)
    stream = await client.get("/v1/alerts?source=b&source=a")
    assert (await ask(client, "/v1/watches"))["watches"] == [
        {"vertex": "c", "distance": 9, "limit": 13, "breached": False},
        PAIR | {"distance": 5, "limit": 6, "breached": False},
    ]
    assert await what_if(client, edge("delete", "b", "c")) == [
        {"vertex": "c", "before": 9, "after": 12.5, "limit": 13, "breached": False},
        PAIR | {"before": 5, "after": 16.5, "limit": 6, "breached": True},
    ]
    await stage.commit(edge("delete", "b", "c"))
    assert PAIR.items() <= (await next_event(stream))["data"].items()
    route = await ask(client, "/v1/route", vertex="d", source="b")
    assert (route["distance"], route["route"], route["pair"]) == (10, ["b", "a", "d"], True)
    await stage.commit(edge("delete", "a", "b"))
    cut_off = await ask(client, "/v1/distance", vertex="c", source="b")
    assert (cut_off["distance"], cut_off["source"]) == (None, "b")


async def test_any_one_of_several_sources_can_be_asked_from(connect):
    client = await connect(Stage(sources=["b", "d"]))
    answers = [await ask(client, "/v1/distance", vertex="c", source=source) for source in "bd"]
    assert [answer["distance"] for answer in answers] == [5, 6.5]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/v1/distance?vertex=c", 400, "add source="),
        ("/v1/why?vertex=c", 400, "add source="),
        ("/v1/route?vertex=c&source=", 400, "exactly one source"),
        ("/v1/route?vertex=c&source=d", 404, "'d' is neither a source"),
        ("/v1/why?vertex=c&source=z", 404, "no vertex 'z'"),
        ("/v1/why?vertex=z&source=b", 404, "no vertex 'z'"),
        ("/v1/risks", 404, "--risks links"),
    ],
)
async def test_a_question_that_has_no_answer_is_refused(connect, path, status, words):
    client = await connect(Stage(sources=(), watches={("b", "c"): None}))
    assert words in (await ask(client, path, status))["message"]


async def test_a_spare_link_s_failure_moves_nothing_but_puts_the_site_at_risk(connect):
    stage = Stage(watches=BOTH, risks=RiskOptions())
    client = await connect(stage)
    assert (await ask(client, "/v1/status"))["networks"][0]["risks"] == ["links"]
    rows = (await ask(client, "/v1/risks"))["watches"]
    assert [(row["worst"], row["at_risk"]) for row in rows] == [(12.5, False), (16.5, True)]
    assert (await ask(client, "/v1/risks", at_risk="true"))["watches"] == rows[1:]
    assert (await ask(client, "/v1/risks", source="b"))["watches"] == rows[1:]
    assert (await ask(client, "/v1/risks", vertex="d"))["watches"] == []
    before = 1000 * time.time()
    assert await stage.commit(edge("delete", "a", "d")) == []
    answer = await ask(client, "/v1/risks")
    plain = answer["watches"][0]
    assert (answer["as_of"] >= before - 1, answer["age_seconds"]) == (True, 0)
    assert (plain["distance"], plain["worst"], plain["at_risk"]) == (9, None, True)
    assert (await what_if(client, *plain["failure"]))[0]["after"] is None


async def test_two_harmless_works_that_overlap_are_found(connect):
    stage = Stage(watches={"c": 13.0})
    client = await connect(stage)
    north, south = works("north", "a", "b", 0, 2), works("south", "a", "d", 1, 3)
    await stage.commit(north)
    assert (await ask(client, "/v1/outlook"))["periods"] == []

    async def asked(status=200, **fields):
        response = await client.post("/v1/what-if", json={"events": [south]} | fields)
        assert response.status == status
        return await response.json()

    assert await asked() == {"network": "default", "changes": [], "overlaps": ["north"]}
    [change] = (await asked(at=TONIGHT + HOUR))["changes"]
    assert (change["before"], change["after"]) == (12.5, None)
    assert "no zone" in (await asked(400, at="2999-01-01T00:00"))["message"]
    await stage.commit(south)
    assert (await ask(client, "/v1/outlook"))["periods"] == [
        {
            "start": TONIGHT + HOUR,
            "end": TONIGHT + 2 * HOUR,
            "incidents": ["north", "south"],
            "watches": [{"vertex": "c", "distance": None, "limit": 13, "breached": True}],
        }
    ]
    await stage.commit({"op": "clear", "id": "north"}, {"op": "clear", "id": "south"})
    assert (await ask(client, "/v1/outlook"))["periods"] == []


async def test_why_names_the_fault_on_the_route_and_the_one_on_the_detour(client, stage):
    await stage.commit(edge("delete", "a", "b"), edge("set", "a", "d", 8))
    answer = await ask(client, "/v1/why", vertex="c")
    assert (answer["distance"], answer["usual"]) == (14.5, 9)
    assert [(cause["kind"], cause["v"], cause["detour"]) for cause in answer["causes"]] == [
        ("failure", "b", 0),
        ("slowdown", "d", 1),
    ]
    pair = await ask(client, "/v1/why", vertex="c", source="b")
    assert (pair["source"], pair["distance"], pair["causes"]) == ("b", 5, [])


async def test_why_explains_planned_works_at_their_time(client, stage):
    works = {"op": "incident", "id": "works", "edges": [["a", "b"]]}
    await stage.commit(works | {"start": "2090-01-06T22:00Z", "end": "2090-01-07T04:00Z"})
    for at in ("2090-01-06T23:00Z", "3787426800000"):
        answer = await ask(client, "/v1/why", vertex="c", at=at)
        assert (answer["distance"], [cause["id"] for cause in answer["causes"]]) == (12.5, ["works"])
    assert (await ask(client, "/v1/why", vertex="c", at="2090-01-08T00:00Z"))["causes"] == []
    assert (await ask(client, "/v1/why", vertex="c"))["causes"] == []
    for at in ("2001-01-01T00:00Z", "tonight", "9" * 400):
        assert (await client.get("/v1/why", params={"vertex": "c", "at": at})).status == 400


async def test_the_command_warns_of_overlaps_and_names_its_own_flag(served):
    east = Stage(name="east", watches={"c": 13.0})
    url = await served(east, Stage(name="west"))
    await east.commit(works("north", "a", "b", 0, 2))
    south = str(works("south", "a", "d", 1, 3)).replace("'", '"')

    def command(*flags):
        return asyncio.to_thread(dsssp, "what-if", south, "--url", url, *flags)

    assert "--network NAME" in (await command()).stderr
    assert "same time ('north')" in (await command("--network=east")).stderr
    assert '"after":null' in (await command("--network=east", f"--at={TONIGHT + HOUR}")).stdout.replace(
        " ", ""
    )
