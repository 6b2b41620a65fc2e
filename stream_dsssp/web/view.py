"""Everything the web layer keeps about one network."""

from stream_dsssp.service.live import Commit, LiveNetwork, Phase
from stream_dsssp.web.api.alert_buffer import AlertBuffer
from stream_dsssp.web.api.queries import Queries
from stream_dsssp.web.metrics.totals import Totals
from stream_dsssp.web.page.recent_rates import RecentRates


class NetworkView:
    def __init__(self, live: LiveNetwork) -> None:
        self.live = live
        self.totals = Totals()
        self.history = RecentRates(self.totals)
        self.feed = AlertBuffer()
        self.queries = Queries(live)
        self._watch_counts = (0, 0)
        live.listeners.append(self._on_commit)

    @property
    def owned(self) -> bool:
        return self.live.phase is not Phase.STANDBY

    @property
    def lag(self) -> int:
        return sum(self.live.lag.values()) if self.owned else 0

    def revision(self) -> object:
        """Differs whenever committed state may differ."""
        return self.totals.commits, id(self.live.processor)

    def watch_counts(self) -> tuple[int, int]:
        """How many vertices are watched, and how many of them are unreachable. Never waits."""
        processor = self.live.processor
        # A restart that repeats no alert commits nothing, so commits alone would leave these at zero.
        if processor is not None and not self.live.lock.locked():
            self._watch_counts = processor.watch_count, processor.unreachable_count
        return self._watch_counts

    def close(self) -> None:
        self.live.listeners.remove(self._on_commit)
        self.feed.close()
        self.queries.close()

    def _on_commit(self, commit: Commit) -> None:
        self.totals.add(commit)
        self.feed.add(commit)
        self._watch_counts = commit.watched, commit.unreachable
