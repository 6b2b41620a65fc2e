"""/metrics: the totals in Prometheus's terms. Nothing here runs until a scrape."""

import time
from collections.abc import Collection, Iterator
from itertools import accumulate

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from stream_dsssp.service.live import Phase
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.metrics.families import counter, gauge
from stream_dsssp.web.metrics.totals import Histogram
from stream_dsssp.web.metrics.watches import watch_metrics
from stream_dsssp.web.view import NetworkView

TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


class Metrics(Collector):
    def __init__(self, views: Collection[NetworkView]) -> None:
        self._views = views
        self._registry = CollectorRegistry(auto_describe=False)
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/metrics", self._scrape)]

    async def _scrape(self, request: web.Request) -> web.Response:
        # With many networks, writing the text takes long enough to hold up health checks and heartbeats.
        families = list(self._registry.collect())
        body = await off_loop(lambda: generate_latest(_Collected(families)))
        return web.Response(body=body, headers={"Content-Type": TEXT_FORMAT})

    def collect(self) -> Iterator[Metric]:
        yield from self._histograms()
        yield from self._counters()
        yield from self._phases()
        yield from self._owner_gauges()
        yield from watch_metrics(self._views)
        yield from self._stored_state()

    def _histograms(self) -> Iterator[Metric]:
        durations = HistogramMetricFamily(
            "dsssp_update_duration_seconds", "Engine time of every update.", labels=["network", "op"]
        )
        latency = HistogramMetricFamily(
            "dsssp_event_latency_seconds", "Time from a record's timestamp to its commit.", labels=["network"]
        )
        for view in self._views:
            for op, histogram in view.totals.durations.items():
                _add_histogram(durations, [view.live.name, op], histogram)
            _add_histogram(latency, [view.live.name], view.totals.latency)
        yield from (durations, latency)

    def _counters(self) -> Iterator[Metric]:
        events = counter("events", "Committed input records.", "op", "outcome")
        alerts = counter("alerts", "Committed alerts.", "kind")
        dead_letters = counter("dead_letters", "Records sent to the dead-letter topic.", "reason")
        split_edges = counter(
            "split_edges", "Edges seen on two partitions, whose events have no certain order."
        )
        commits = counter("commits", "Committed batches.")
        for view in self._views:
            name, totals = view.live.name, view.totals
            for (op, outcome), count in totals.events.items():
                events.add_metric([name, op, outcome], count)
            for kind, count in totals.alerts.items():
                alerts.add_metric([name, kind], count)
            for reason, count in totals.rejections.items():
                dead_letters.add_metric([name, reason], count)
            split_edges.add_metric([name], totals.split_edges)
            commits.add_metric([name], totals.commits)
        yield from (events, alerts, dead_letters, split_edges, commits)

    def _phases(self) -> Iterator[Metric]:
        ready = gauge("ready", "1 while this worker runs the network and is in touch with the broker.")
        phases = gauge("phase", "1 for the phase the network is in on this worker, else 0.", "phase")
        for view in self._views:
            ready.add_metric([view.live.name], int(view.live.phase is Phase.RUNNING))
            for phase in Phase:
                phases.add_metric([view.live.name, phase.value], int(view.live.phase is phase))
        yield from (ready, phases)

    def _owner_gauges(self) -> Iterator[Metric]:
        """Only the worker that runs a network reports these. A standby's old values would raise alarms."""
        lag = gauge("consumer_lag_records", "Input records not yet committed.", "partition")
        held = gauge("held_back_records", "Input records behind an open upstream transaction.", "partition")
        held_for = gauge(
            "held_back_seconds",
            "How long an open upstream transaction has blocked the partition.",
            "partition",
        )
        last_commit = gauge("last_commit_timestamp_seconds", "When a batch last committed; 0 before any.")
        watched = gauge("watched_vertices", "Vertices on the watch list.")
        unreachable = gauge("unreachable_watched_vertices", "Watched vertices with no route.")
        prunable = gauge(
            "prunable_edges", "Edges and links that were inserted and then removed, until a prune."
        )
        incidents = gauge("incidents", "Incidents that are active, or planned.", "state")
        for view in self._views:
            if not view.owned:
                continue
            name = view.live.name
            prunable.add_metric([name], view.totals.prunable)
            for state, count in view.totals.incidents.items():
                incidents.add_metric([name, state], count)
            for partition, records in sorted(view.live.lag.items()):
                labels, hold = [name, str(partition)], view.live.holds.get(partition)
                lag.add_metric(labels, records)
                held.add_metric(labels, len(hold.offsets) if hold else 0)
                held_for.add_metric(labels, time.monotonic() - hold.since if hold else 0)
            last_commit.add_metric([name], view.totals.last_commit or 0)
            for family, count in zip((watched, unreachable), view.watch_counts(), strict=True):
                family.add_metric([name], count)
        yield from (lag, held, held_for, last_commit, prunable, incidents, watched, unreachable)

    def _stored_state(self) -> Iterator[Metric]:
        recoveries = counter(
            "recoveries", "Recoveries of the network on this worker, including its first start."
        )
        checkpoints = counter("checkpoints", "Checkpoints completed.")
        size = gauge("checkpoint_bytes", "Size of this worker's last checkpoint; 0 before any.")
        for live in (view.live for view in self._views):
            recoveries.add_metric([live.name], live.recoveries)
            checkpoints.add_metric([live.name], live.checkpoints)
            size.add_metric([live.name], live.checkpoint_bytes)
        yield from (recoveries, checkpoints, size)


class _Collected(Collector):
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families


def _add_histogram(family: HistogramMetricFamily, labels: list[str], histogram: Histogram) -> None:
    bounds = [*map(floatToGoString, histogram.bounds), "+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts.tolist()), strict=True))
    family.add_metric(labels, buckets, histogram.seconds)
