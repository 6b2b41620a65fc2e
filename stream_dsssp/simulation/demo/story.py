"""Alerts and latency in words."""

from collections.abc import Mapping
from typing import Any

from stream_dsssp.errors import escape_controls
from stream_dsssp.simulation.demo.backbone import Backbone
from stream_dsssp.web.totals import Histogram, Totals

HAPPENINGS = {"delete": "failed", "increase": "slowed", "restore": "is back"}


def alert_line(backbone: Backbone, alert: Mapping[str, Any]) -> str:
    distance, previous, cause = alert["distance"], alert["previous"], alert["cause"]
    news = "unreachable" if distance is None else f"{distance:,.0f} km"
    change = f"{distance / previous - 1:+.0%}" if distance and previous else ""
    why = "at the start" if cause is None else cause["op"]
    if cause is not None and "u" in cause:
        why = f"{backbone.name(cause['u'])} - {backbone.name(cause['v'])} {HAPPENINGS.get(why, 'changed')}"
        if distance and previous and (distance < previous) != (cause["op"] == "restore"):
            why = "small changes have added up"
    return escape_controls(f"  {backbone.name(alert['vertex']):<18}{news:>12} {change:>6}   {why}")


def latency_lines(totals: Totals) -> list[str]:
    return [
        f"{totals.events.total():,} events gave {totals.alerts.total():,} alerts. Latency:",
        f"  engine, per update:  {_percentiles(totals.all_durations(), 1e6, 'us')}",
        f"  produce to commit:   {_percentiles(totals.latency, 1e3, 'ms')}",
    ]


def _percentiles(histogram: Histogram, scale: float, unit: str) -> str:
    median, slow = (scale * (histogram.quantile(share) or 0.0) for share in (0.5, 0.99))
    return f"median {median:.1f} {unit}, p99 {slow:.1f} {unit}"
