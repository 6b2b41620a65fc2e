import asyncio
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from stream_dsssp.service.live import Phase
from stream_dsssp.web.metrics.totals import Histogram, Totals
from stream_dsssp.web.page.recent_rates import RecentRates
from tests.support.stage import Stage, edge


async def scrape_text(client):
    return await (await client.get("/metrics")).text()


async def scrape(client, network="default"):
    """Values by name and label values, the labels in alphabetical order."""
    return {
        (sample.name[6:], *(value for label, value in sorted(sample.labels.items()) if label != "network")): (
            sample.value
        )
        for family in text_string_to_metric_families(await scrape_text(client))
        for sample in family.samples
        if sample.labels.get("network") == network
    }


async def test_a_batch_is_counted_by_operation_outcome_kind_and_reason(client, stage):
    await stage.commit(edge("delete", "a", "b"), edge("delete", "a", "b"), edge("increase", "a", "d", 1))
    await stage.commit(b"junk", None, edge("delete", "d", "c"))
    values = await scrape(client)
    assert {key: value for key, value in values.items() if key[0].endswith("_total") and value} == {
        ("events_total", "delete", "applied"): 2,
        ("events_total", "delete", "unchanged"): 1,
        ("events_total", "increase", "rejected"): 1,
        ("events_total", "unknown", "rejected"): 1,
        ("events_total", "unknown", "tombstone"): 1,
        ("alerts_total", "initial"): 1,
        ("alerts_total", "changed"): 1,
        ("alerts_total", "unreachable"): 1,
        ("dead_letters_total", "not_an_increase"): 1,
        ("dead_letters_total", "malformed"): 1,
        ("commits_total",): 3,
    }
    assert values["update_duration_seconds_count", "delete"] == 3
    assert values["update_duration_seconds_sum", "delete"] > 0
    assert ("update_duration_seconds_bucket", "1e-06", "delete") in values
    assert values["watched_vertices",] == values["unreachable_watched_vertices",] == 1


async def test_latency_runs_from_timestamp_to_commit_and_ignores_missing_timestamps(client, stage):
    stage.announce([], record_times=[999.75, 997.0, 1004.0, -0.001], now=1000.0)
    values = await scrape(client)
    buckets = [values["event_latency_seconds_bucket", le] for le in ("0.001", "0.1", "0.25", "5.0", "+Inf")]
    assert buckets == [1, 1, 2, 3, 3]
    assert values["event_latency_seconds_sum",] == 3.25
    assert values["last_commit_timestamp_seconds",] == 1000


async def test_every_series_exists_before_the_first_commit_and_no_event_adds_one(connect, stage):
    client = await connect(stage, started=False)
    before = await scrape(client)
    stage.start()
    await stage.commit(
        *({"op": f"secret-{n}"} for n in range(20)),
        {"op": "watch", "vertex": "secret"},
        {"op": "disable", "vertex": "secret"},
        edge("insert", "secret", "a", 1),
        edge("set", "a", "b", -1),
        edge("delete", "a", "c"),
        edge("delete", "a", "b"),
        edge("increase", "a", "b", 9),
        b"{" + b" " * 70_000,
    )
    assert (await scrape(client)).keys() == before.keys()
    assert "secret" not in await scrape_text(client)


async def test_an_edge_on_two_partitions_is_counted(client, stage):
    await stage.commit(edge("delete", "a", "b"), partition=0)
    await stage.commit(edge("restore", "b", "a"), partition=1)
    assert (await scrape(client))["split_edges_total",] == 1


async def test_a_restart_that_commits_nothing_still_reports_its_watches(connect, stage):
    client = await connect(stage, started=False)
    stage.processor.start()
    stage.live.processor = stage.processor
    assert (await scrape(client))["watched_vertices",] == 1


async def test_a_scrape_during_a_batch_neither_waits_nor_shows_it(client, stage):
    async with stage.live.lock:
        stage.apply({"op": "disable", "vertex": "c"})
        assert (await scrape(client))["unreachable_watched_vertices",] == 0


async def test_a_standby_leaves_the_gauges_to_the_owner(connect):
    ours, theirs = Stage(name='o"urs'), Stage(name="theirs")
    client = await connect(ours, theirs)
    ours.live.lag = theirs.live.lag = {0: 7, 3: 0}
    theirs.live.enter(Phase.STANDBY)
    owner, standby = await scrape(client, 'o"urs'), await scrape(client, "theirs")
    assert (owner["ready",], owner["phase", "running"], owner["consumer_lag_records", "0"]) == (1, 1, 7)
    assert (standby["ready",], standby["phase", "running"], standby["phase", "standby"]) == (0, 0, 1)
    assert not {key[0] for key in standby} & {"consumer_lag_records", "watched_vertices"}


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
async def test_promtool_accepts_the_exposition(client):
    pipe = asyncio.subprocess.PIPE
    promtool = await asyncio.create_subprocess_exec("promtool", "check", "metrics", stdin=pipe, stderr=pipe)
    _, complaints = await promtool.communicate((await scrape_text(client)).encode())
    assert (promtool.returncode, complaints) == (0, b"")


async def test_the_manual_lists_exactly_the_exported_metrics(client):
    manual = await asyncio.to_thread((Path(__file__).parents[3] / "docs/metrics.md").read_text, "utf-8")
    exported = re.findall(r"^# TYPE (dsssp_\w+) (\w+)", await scrape_text(client), re.MULTILINE)
    assert set(re.findall(r"^\| `(dsssp_\w+)` \| (\w+)", manual, re.MULTILINE)) == set(exported)


def test_quantiles_interpolate_within_a_bucket():
    histogram = Histogram.empty([1.0, 2.0, 4.0])
    assert histogram.quantile(0.5) is None
    histogram.observe(np.array([0.5, 3.0, 3.0, 9.0]))
    assert [histogram.quantile(share) for share in (0.125, 0.5, 0.99)] == [0.5, 3.0, 4.0]


def test_a_history_sample_covers_only_the_time_since_the_last(stage):
    totals = Totals()
    history = RecentRates(totals)
    stage.live.listeners.append(totals.add)
    stage.start()
    stage.announce(stage.apply(edge("delete", "a", "b")), record_times=[997.0], now=1000.0)
    history.sample(lag=3)
    history.sample(lag=0)
    busy, idle = history.samples
    assert (busy["lag"], busy["latency_p50"], busy["rate"] > 0, busy["update_p50"] > 0) == (
        3,
        3.75,
        True,
        True,
    )
    assert (idle["rate"], idle["latency_p50"], idle["update_p99"]) == (0, None, None)
