"""Everything the web layer keeps about one network."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.service.batch import Batch
from stream_dsssp.service.live import LiveNetwork, Phase
from stream_dsssp.service.threads import off_loop
from stream_dsssp.web.api.alert_buffer import AlertBuffer
from stream_dsssp.web.api.forecasts import NOTHING_PLANNED, OUTLOOK_QUESTION, risks_question
from stream_dsssp.web.api.pacing import Allowance
from stream_dsssp.web.api.queries import Queries
from stream_dsssp.web.api.ration import Ration
from stream_dsssp.web.api.standing import Standing
from stream_dsssp.web.metrics.breach_times import BreachTimes
from stream_dsssp.web.metrics.totals import Totals
from stream_dsssp.web.page.recent_rates import RecentRates

T = TypeVar("T")


class NetworkView:
    def __init__(self, live: LiveNetwork, ration: Ration, allowance: Allowance) -> None:
        self.live = live
        self.totals = Totals()
        self.history = RecentRates(self.totals)
        self.alerts = AlertBuffer()
        self.queries = Queries(live)
        self.ration = ration
        self.breach_times = BreachTimes()
        self.outlook = Standing(OUTLOOK_QUESTION, live, self.queries, allowance)
        self.risks = None
        if live.risk_options is not None:
            self.risks = Standing(risks_question(live.risk_options), live, self.queries, allowance)
        self._allowance = allowance
        self._watch_counts = (0, 0)
        live.listeners.append(self._on_commit)

    @property
    def owned(self) -> bool:
        return self.live.phase is not Phase.STANDBY

    @property
    def lag(self) -> int:
        return sum(self.live.lag.values()) if self.owned else 0

    async def ask_copy(self, question: Callable[[ExactCopy], T]) -> T:
        """Waits for a turn, and calls `question` on a thread with an exact copy of committed state."""
        async with self.ration.turn():
            copy = await self.queries.ask(ExactCopy)
            return await off_loop(lambda: question(copy))

    def revision(self) -> object:
        """A value that changes whenever committed state may have changed."""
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
        self.alerts.close()
        self.queries.close()
        self.outlook.close()
        if self.risks is not None:
            self.risks.close()

    def _on_commit(self, commit: Batch) -> None:
        self.totals.add(commit)
        self.alerts.add(commit)
        self._watch_counts = commit.watched, commit.unreachable
        self.breach_times.update(self.live)
        self._allowance.note_commit()
        self.outlook.note_change(None if commit.planned_incidents else NOTHING_PLANNED)
        if self.risks is not None:
            self.risks.note_change()


def open_views(networks: Mapping[str, LiveNetwork]) -> dict[str, NetworkView]:
    """A worker's networks share one ration for costly requests, and one allowance for background work."""
    ration, allowance = Ration(), Allowance(list(networks.values()))
    return {name: NetworkView(live, ration, allowance) for name, live in networks.items()}
