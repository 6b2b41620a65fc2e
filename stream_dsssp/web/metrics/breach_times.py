"""How long each watch has been over its limit. It is counted at commits, so no short breach is missed."""

from time import monotonic

from stream_dsssp.events.breach import is_over
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.limits import MAX_WATCH_METRICS
from stream_dsssp.service.live import LiveNetwork


class BreachTimes:
    def __init__(self) -> None:
        self.seconds: dict[WatchKey, float] = {}
        self._breached: list[WatchKey] = []
        self._updated_at = 0.0
        self._recoveries = 0

    def update(self, live: LiveNetwork) -> None:
        """Adds the time since the last call to the watches that were then over their limits."""
        now, readings = monotonic(), live.readings or ()
        # Across a handover, that time was another worker's to count.
        if live.readings is not None and live.recoveries == self._recoveries:
            for key in self._breached:
                self.seconds[key] = self.seconds.get(key, 0.0) + now - self._updated_at
        self._updated_at, self._recoveries = now, live.recoveries
        self._breached = [
            key
            for key, limit, distance in readings
            if limit is not None and distance > limit and is_over(distance, limit)
        ]
        if len(self.seconds) > 2 * MAX_WATCH_METRICS:
            self.seconds = {key: self.seconds[key] for key, _, _ in readings if key in self.seconds}
