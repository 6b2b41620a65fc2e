"""Checks the demo's alerts against Dijkstra, from what the topics hold."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from stream_dsssp.events.event import Event
from stream_dsssp.simulation.demo.backbone import Backbone
from stream_dsssp.simulation.mirror import Mirror
from stream_dsssp.simulation.situation import Situation
from stream_dsssp.simulation.verify import OVER, ROUNDING, BrokenPromise


def largest_error(
    backbone: Backbone, events: Iterable[Event], alerts: Iterable[Mapping[str, Any]], epsilon: float
) -> float:
    """Of each watch's last alert, once these single events are in. Limits must be exact."""
    mirror = Mirror(backbone.graph, [backbone.source])
    situation = Situation(backbone.graph)
    situation.clock = 1000 * time.time()
    for event in events:
        situation.apply(event)
    mirror.follow(*situation.take_changes())
    latest: dict[str, float] = defaultdict(lambda: math.nan)
    latest.update(
        (alert["vertex"], math.inf if alert["distance"] is None else alert["distance"]) for alert in alerts
    )
    worst = 1.0
    for vertex, limit in backbone.watches.items():
        said, truth = latest[vertex], mirror.distance(vertex)
        ratio = 1.0 if said == truth else max(said / truth, truth / said)
        if not ratio <= (1 + epsilon) * ROUNDING or (said > limit * OVER) != (truth > limit * OVER):
            raise BrokenPromise(f"{backbone.name(vertex)} is at {truth}, but its last alert says {said}")
        worst = max(worst, ratio)
    return worst - 1
