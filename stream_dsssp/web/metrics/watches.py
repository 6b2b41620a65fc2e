"""The metrics about watches: their distances, their risks and their planned breaches."""

import math
from collections.abc import Collection, Iterator

from prometheus_client.core import Metric

from stream_dsssp.events.breach import is_over
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_WATCH_METRICS
from stream_dsssp.web.metrics.families import counter, gauge
from stream_dsssp.web.view import NetworkView

# A plain watch gives no value for `source`, so its series lack that label.
WATCH = ("vertex", "source")


def watch_metrics(views: Collection[NetworkView]) -> Iterator[Metric]:
    yield from _distances(views)
    yield from _names(views)
    yield from _risks(views)
    yield from _planned_breaches(views)


def _distances(views: Collection[NetworkView]) -> Iterator[Metric]:
    distances = gauge("watch_distance", "A watch's distance; +Inf with no route.", *WATCH)
    reachable = gauge("watch_reachable", "1 if the watch has a route, else 0.", *WATCH)
    limits = gauge("watch_limit", "The limit of a watch that has one.", *WATCH)
    breached = gauge("watch_breached", "1 if the watch is over its limit or has no route, else 0.", *WATCH)
    breached_for = counter("watch_breached_seconds", "Time spent over the limit or with no route.", *WATCH)
    omitted = gauge("omitted_watches", "Watches past the maximum of --watch-metrics, with no series.")
    for view in views:
        view.breach_times.update(view.live)
        if view.live.readings is None:
            continue
        omitted.add_metric([view.live.name], max(0, view.watch_counts()[0] - MAX_WATCH_METRICS))
        for key, limit, distance in view.live.readings:
            labels = _labels(view, key)
            distances.add_metric(labels, distance)
            reachable.add_metric(labels, int(distance < math.inf))
            if limit is not None:
                limits.add_metric(labels, limit)
                breached.add_metric(labels, int(is_over(distance, limit)))
                breached_for.add_metric(labels, view.breach_times.seconds.get(key, 0.0))
    yield from (distances, reachable, limits, breached, breached_for, omitted)


def _names(views: Collection[NetworkView]) -> Iterator[Metric]:
    info = gauge("watch_info", "Always 1. Its labels give the names and the unit that messages use.")
    for view in views:
        if view.live.processor is None:
            continue
        graph = view.live.processor.engine.graph
        for key in _keys(view):
            labels = dict(zip(("network", *WATCH), _labels(view, key), strict=False))
            labels["name"] = _name(graph, labels["vertex"])
            if "source" in labels:
                labels["source_name"] = _name(graph, labels["source"])
            if graph.unit:
                labels["unit"] = graph.unit
            info.add_sample(info.name, labels, 1)
    yield info


def _risks(views: Collection[NetworkView]) -> Iterator[Metric]:
    count = gauge("watches_at_risk", "Watches that one failure would cut off, or take over their limits.")
    age = gauge("risks_age_seconds", "How long the risks have been out of date; 0 if they are current.")
    at_risk = gauge("watch_at_risk", "1 if one failure would cut the watch off or breach it, else 0.", *WATCH)
    worst = gauge("watch_worst_distance", "The greatest distance after one failure; +Inf if cut off.", *WATCH)
    for view in views:
        if view.risks is None or not view.owned:
            continue
        age.add_metric([view.live.name], view.risks.age())
        if (report := view.risks.latest()) is None:
            continue
        count.add_metric([view.live.name], report.value.at_risk)
        for key in _keys(view):
            if row := report.value.rows.get(key):
                at_risk.add_metric(_labels(view, key), int(row["at_risk"]))
                worst.add_metric(_labels(view, key), _distance(row["worst"]))
    yield from (count, age, at_risk, worst)


def _planned_breaches(views: Collection[NetworkView]) -> Iterator[Metric]:
    first = gauge("next_planned_breach_timestamp_seconds", "When planned incidents first harm a watch.")
    age = gauge("outlook_age_seconds", "How long the outlook has been out of date; 0 if it is current.")
    starts = gauge(
        "watch_planned_breach_timestamp_seconds", "When planned incidents first harm this watch.", *WATCH
    )
    distances = gauge("watch_planned_distance", "The watch's distance at its first planned breach.", *WATCH)
    for view in views:
        if not view.owned:
            continue
        age.add_metric([view.live.name], view.outlook.age())
        if (outlook := view.outlook.latest()) is None or not outlook.value.first_breaches:
            continue
        first.add_metric([view.live.name], outlook.value.fields["periods"][0]["start"] / 1000)
        for key in _keys(view):
            if key in outlook.value.first_breaches:
                start, row = outlook.value.first_breaches[key]
                starts.add_metric(_labels(view, key), start / 1000)
                distances.add_metric(_labels(view, key), _distance(row["distance"]))
    yield from (first, age, starts, distances)


def _keys(view: NetworkView) -> list[WatchKey]:
    """The watches that have series of their own."""
    return [key for key, _, _ in view.live.readings or ()]


def _labels(view: NetworkView, key: WatchKey) -> list[str]:
    return [view.live.name, key] if isinstance(key, str) else [view.live.name, key[1], key[0]]


def _name(graph: Graph, vertex: str) -> str:
    if graph.names is None or (index := graph.ids.find(vertex)) < 0:
        return vertex
    return graph.names[index] or vertex


def _distance(value: float | None) -> float:
    return math.inf if value is None else value
