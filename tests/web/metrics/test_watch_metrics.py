"""Series for each watch, from real batches."""

import math
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_WATCH_METRICS
from stream_dsssp.service.live import Phase
from stream_dsssp.web.metrics import breach_times
from tests.support.stage import Stage, edge


async def watched(connect, stage):
    """Gives a function that commits events, and returns the series by name and label."""
    client = await connect(stage)

    async def after(*events):
        if events:
            await stage.commit(*events)
        return {
            (
                sample.name[6:],
                *(value for name, value in sample.labels.items() if name != "network"),
            ): sample.value
            for family in text_string_to_metric_families(await (await client.get("/metrics")).text())
            for sample in family.samples
            if sample.name.startswith(("dsssp_watch_", "dsssp_omitted", "dsssp_incidents"))
        }

    return after


async def test_series_follow_the_watches_and_leave_with_the_network(connect):
    stage = Stage(watch_metrics=True)
    after = await watched(connect, stage)
    planned = {"op": "incident", "vertices": ["b"], "start": "2999-01-01T00:00Z"}
    assert await after(edge("delete", "a", "b"), {"op": "watch", "vertex": "moon"}, planned | {"id": 1}) == {
        ("watch_distance", "c"): 12.5,
        ("watch_reachable", "c"): 1,
        ("watch_limit", "c"): 10,
        ("watch_breached", "c"): 1,
        ("watch_breached_seconds_total", "c"): pytest.approx(0, abs=5),
        ("watch_info", "c", "c"): 1,
        ("watch_info", "moon", "moon"): 1,
        ("watch_distance", "moon"): math.inf,
        ("watch_reachable", "moon"): 0,
        ("omitted_watches",): 0,
        ("incidents", "active"): 0,
        ("incidents", "planned"): 1,
    }
    assert not any("c" in key for key in await after({"op": "unwatch", "vertex": "c"}))
    stage.live.enter(Phase.STANDBY)
    assert await after() == {}


async def test_distances_move_even_where_only_limits_alert(connect):
    after = await watched(connect, Stage(watch_metrics=True, alert_on="limits", epsilon=0))
    series = await after(edge("set", "a", "b", 5))
    assert (series["watch_distance", "c"], series["watch_breached", "c"]) == (10, 0)


async def test_no_state_inside_a_step_shows(connect):
    after = await watched(connect, Stage(watch_metrics=True, alert_on="limits", settle=3600))
    series = await after({"op": "disable", "vertex": "c"}, {"op": "watch", "vertex": "c", "limit": 1})
    assert (series["watch_distance", "c"], series["watch_breached", "c"]) == (9, 0)


async def test_watches_past_the_limit_are_counted_and_move_up_when_there_is_room(connect):
    leaves = [str(number) for number in range(MAX_WATCH_METRICS + 3)]
    stage = Stage(
        Graph.from_edges([("a", leaf, 1) for leaf in leaves]),
        watch_metrics=True,
        watches=dict.fromkeys(leaves),
    )
    series = await (await watched(connect, stage))({"op": "unwatch", "vertex": "0"})
    assert [key[1] for key in series if key[0] == "watch_distance"] == leaves[1:-2]
    assert series["omitted_watches",] == 2


async def test_a_pair_s_series_have_its_source_and_a_plain_watch_s_have_none(connect):
    after = await watched(connect, Stage(watch_metrics=True, watches={"c": 10.0, ("b", "c"): 6.0}))
    series = await after(edge("set", "b", "c", 7))
    assert {key: value for key, value in series.items() if key[0] in ("watch_distance", "watch_info")} == {
        ("watch_distance", "c"): 11,
        ("watch_distance", "b", "c"): 7,
        ("watch_info", "c", "c"): 1,
        ("watch_info", "c", "b", "b", "c"): 1,
    }


async def test_time_over_the_limit_adds_up_but_not_across_a_handover(connect, monkeypatch):
    stage = Stage(watch_metrics=True)
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(breach_times, "monotonic", lambda: clock.now)
    after = await watched(connect, stage)

    async def total_at(now, *events):
        clock.now = now
        return (await after(*events))["watch_breached_seconds_total", "c"]

    assert await total_at(10, edge("delete", "a", "b")) == 0
    assert await total_at(13) == 3
    assert await total_at(14, edge("restore", "a", "b")) == 4
    assert await total_at(50, {"op": "disable", "vertex": "c"}) == 4
    stage.live.recoveries += 1
    assert await total_at(90) == 4
    assert await total_at(92) == 6
