"""The last two minutes of rate, latency and lag, so that a page opens with its charts filled."""

import time
from collections import deque
from dataclasses import replace

from stream_dsssp.web.metrics.totals import Totals

SAMPLE_SECONDS = 1.0
SAMPLES_KEPT = 120


class RecentRates:
    def __init__(self, totals: Totals) -> None:
        self.samples: deque[dict[str, float | None]] = deque(maxlen=SAMPLES_KEPT)
        self._totals = totals
        self._mark()

    def sample(self, lag: int) -> None:
        totals = self._totals
        durations = totals.all_durations().since(self._durations)
        latency = totals.latency.since(self._latency)
        self.samples.append(
            {
                "rate": (totals.events.total() - self._events) / max(time.monotonic() - self._time, 1e-3),
                "update_p50": durations.quantile(0.5),
                "update_p99": durations.quantile(0.99),
                "latency_p50": latency.quantile(0.5),
                "latency_p99": latency.quantile(0.99),
                "lag": lag,
            }
        )
        self._mark()

    def _mark(self) -> None:
        self._time = time.monotonic()
        self._events = self._totals.events.total()
        self._durations = self._totals.all_durations()
        self._latency = replace(self._totals.latency)
