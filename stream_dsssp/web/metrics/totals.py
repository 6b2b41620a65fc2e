"""Running totals over a network's commits, which the metrics, the API and the page all read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream_dsssp.events.alert import KINDS
from stream_dsssp.events.event import WATCH_OPERATIONS
from stream_dsssp.processing.tally import DURATION_BUCKETS, OPS
from stream_dsssp.service.batch import Batch

LATENCY_BUCKETS = (
    *(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5),
    *(1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0),
)
OPERATIONS = OPS[:-1]
UPDATES = tuple(op for op in OPERATIONS if op not in WATCH_OPERATIONS)
REJECTION_REASONS = (
    *("malformed", "unknown_op", "bad_weight", "unknown_edge"),
    *("unknown_vertex", "too_large", "not_an_increase", "edge_deleted"),
)


@dataclass(slots=True)
class Histogram:
    """`counts[i]` values lie in (bounds[i - 1], bounds[i]]; one more count holds the rest."""

    bounds: Sequence[float]
    counts: NDArray[np.int64]
    seconds: float = 0.0

    @classmethod
    def empty(cls, bounds: Sequence[float]) -> "Histogram":
        return cls(bounds, np.zeros(len(bounds) + 1, np.int64))

    def add(self, counts: ArrayLike, seconds: float) -> None:
        self.counts = self.counts + np.asarray(counts, np.int64)
        self.seconds += seconds

    def observe(self, values: NDArray[np.float64]) -> None:
        buckets = np.searchsorted(self.bounds, values)
        self.add(np.bincount(buckets, minlength=len(self.counts)), float(values.sum()))

    def since(self, earlier: "Histogram") -> "Histogram":
        return Histogram(self.bounds, self.counts - earlier.counts, self.seconds - earlier.seconds)

    def quantile(self, share: float) -> float | None:
        """Interpolate within a bucket, as Prometheus does. None if nothing was observed."""
        below = np.cumsum(self.counts)
        if below[-1] == 0:
            return None
        rank = share * below[-1]
        bucket = int(np.searchsorted(below, rank))
        if bucket == len(self.bounds):
            return self.bounds[-1]
        low, high = self.bounds[bucket - 1] if bucket else 0.0, self.bounds[bucket]
        return float(high - (high - low) * (below[bucket] - rank) / self.counts[bucket])


class Totals:
    """Every count starts at zero rather than absent, so that `rate()` sees its first rise."""

    def __init__(self) -> None:
        outcomes = ("applied", "unchanged", "rejected")
        self.events = Counter({(op, outcome): 0 for op in OPERATIONS for outcome in outcomes})
        self.events.update({("unknown", "rejected"): 0, ("unknown", "tombstone"): 0})
        self.alerts = Counter(dict.fromkeys(KINDS, 0))
        self.rejections = Counter(dict.fromkeys(REJECTION_REASONS, 0))
        self.durations = {op: Histogram.empty(DURATION_BUCKETS) for op in UPDATES}
        self.latency = Histogram.empty(LATENCY_BUCKETS)
        self.rejected_in_a_row = 0  # records since the last batch that accepted an event
        self.last_rejection = ""
        self.split_edges = 0
        self.prunable = 0
        self.incidents = {"active": 0, "planned": 0}
        self.commits = 0
        self.last_commit: float | None = None

    def add(self, commit: Batch) -> None:
        events = commit.tally.events()
        self.events.update(events)
        if any(count for (_, outcome), count in events.items() if outcome in ("applied", "unchanged")):
            self.rejected_in_a_row = 0
        elif rejections := +Counter(commit.tally.rejections):
            self.rejected_in_a_row += rejections.total()
            self.last_rejection = rejections.most_common(1)[0][0]
        self.alerts.update(alert.kind for alert in commit.alerts)
        self.rejections.update(commit.tally.rejections)
        for op, (counts, seconds) in commit.tally.durations().items():
            self.durations[op].add(counts, seconds)
        self.latency.observe(event_latencies(commit))
        self.split_edges += commit.tally.split_edges
        self.prunable = commit.prunable
        self.incidents = {"active": commit.active_incidents, "planned": commit.planned_incidents}
        self.commits += 1
        self.last_commit = commit.time

    def all_durations(self) -> Histogram:
        merged = Histogram.empty(DURATION_BUCKETS)
        for histogram in self.durations.values():
            merged.add(histogram.counts, histogram.seconds)
        return merged


def event_latencies(commit: Batch) -> NDArray[np.float64]:
    """Seconds from each record's timestamp to the commit."""
    times = np.asarray(commit.record_times, np.float64)
    # Kafka marks a missing timestamp with -1, and a producer's clock may run ahead of ours.
    return np.maximum(commit.time - times[times > 0], 0.0)
