"""Alerts, risks and latency in words."""

from collections.abc import Mapping
from typing import Any

from stream_dsssp.errors import escape_controls
from stream_dsssp.simulation.demo.backbone import Backbone
from stream_dsssp.simulation.verify import alert_key
from stream_dsssp.web.metrics.totals import Histogram, Totals

EVENT_WORDS = {"delete": "failed", "increase": "slowed", "restore": "is back"}
PHASES = {"start": "began", "end": "ended"}


def alert_line(backbone: Backbone, alert: Mapping[str, Any]) -> str:
    distance, previous, limit = alert["distance"], alert["previous"], alert.get("limit")
    news = "unreachable" if distance is None else f"{distance:,.0f} km"
    change = f"{distance / previous - 1:+.0%}" if distance and previous else ""
    standing = "" if limit is None else f"{'OVER' if alert['breached'] else 'limit'} {limit:,.0f}"
    return _line(backbone, alert, news, change, standing, _why(backbone, alert))


def risk_line(backbone: Backbone, risk: Mapping[str, Any], moment: str) -> str:
    """A row of /v1/risks, for a reachable watch whose worst failure is that of a link."""
    link = backbone.link_name(risk["failure"][0]["u"], risk["failure"][0]["v"])
    worst = "cut off" if risk["worst"] is None else f"{risk['worst']:,.0f} km"
    standing = "AT RISK" if risk["at_risk"] else "safe"
    note = f"{worst} if {link} fails; limit {risk['limit']:,.0f}"
    return _line(backbone, risk, f"{risk['distance']:,.0f} km", moment, standing, note)


def _line(
    backbone: Backbone, row: Mapping[str, Any], distance: str, change: str, standing: str, note: str
) -> str:
    name = backbone.watch_name(alert_key(row))
    return escape_controls(f"  {name:<27}{distance:>12} {change:>6}  {standing:<12} {note}")


def _why(backbone: Backbone, alert: Mapping[str, Any]) -> str:
    distance, previous, cause = alert["distance"], alert["previous"], alert["cause"]
    if cause is None:
        return "at the start"
    if "count" in cause:
        return f"{cause.get('id', cause['op'])}: {cause['count']} changes at once"
    if cause["op"] == "incident":
        return f"incident {cause['id']} {PHASES.get(cause.get('phase'), 'reported')}"
    if "u" not in cause:
        return str(cause["op"])
    if distance and previous and (distance < previous) != (cause["op"] == "restore"):
        return "small changes have added up"
    return f"{backbone.link_name(cause['u'], cause['v'])} {EVENT_WORDS.get(cause['op'], 'changed')}"


def latency_lines(totals: Totals) -> list[str]:
    return [
        f"{totals.events.total():,} events gave {totals.alerts.total():,} alerts. Latency:",
        f"  engine, per update:  {_percentiles(totals.all_durations(), 1e6, 'us')}",
        f"  produce to commit:   {_percentiles(totals.latency, 1e3, 'ms')}",
    ]


def _percentiles(histogram: Histogram, scale: float, unit: str) -> str:
    median, slow = (scale * (histogram.quantile(share) or 0.0) for share in (0.5, 0.99))
    return f"median {median:.1f} {unit}, p99 {slow:.1f} {unit}"
