"""Checks the demo's alerts against Dijkstra, given the events that were sent."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from stream_dsssp.events.event import Event, parse_event
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.simulation.demo.backbone import Backbone
from stream_dsssp.simulation.mirror import Mirror
from stream_dsssp.simulation.situation import Situation
from stream_dsssp.simulation.verify import OVER, ROUNDING, BrokenPromise, alert_key


def largest_error(
    backbone: Backbone, events: Iterable[Event], alerts: Iterable[Mapping[str, Any]], epsilon: float
) -> float:
    """The largest relative error of any watch's last alert, after events that are not bundles.

    Raises `BrokenPromise` if an alert is outside the tolerance, or on the wrong side of its limit.
    """
    mirror = _mirror_after(backbone, events)
    latest: dict[WatchKey, float] = defaultdict(lambda: math.nan)
    latest.update(
        (alert_key(alert), math.inf if alert["distance"] is None else alert["distance"]) for alert in alerts
    )
    worst = 1.0
    for key, limit in backbone.watches.items():
        said, truth = latest[key], mirror.distance(key)
        ratio = 1.0 if said == truth else max(said / truth, truth / said)
        if not ratio <= (1 + epsilon) * ROUNDING or (said > limit * OVER) != (truth > limit * OVER):
            raise BrokenPromise(f"{backbone.watch_name(key)} is at {truth}, but its last alert says {said}")
        worst = max(worst, ratio)
    return worst - 1


def check_risk(backbone: Backbone, events: Iterable[Event], risk: Mapping[str, Any]) -> None:
    """Raises `BrokenPromise` unless the failure in a row of /v1/risks gives the row's worst distance."""
    key = alert_key(risk)
    truth = _mirror_after(backbone, [*events, *map(parse_event, risk["failure"])]).distance(key)
    said = math.inf if risk["worst"] is None else risk["worst"]
    if not math.isclose(said, truth):
        raise BrokenPromise(f"{backbone.watch_name(key)} would be at {truth}, but its risk says {said}")


def _mirror_after(backbone: Backbone, events: Iterable[Event]) -> Mirror:
    mirror, situation = Mirror(backbone.graph, [backbone.source]), Situation(backbone.graph)
    situation.clock = 1000 * time.time()
    for event in events:
        situation.apply(event)
    mirror.follow(*situation.take_changes())
    return mirror
