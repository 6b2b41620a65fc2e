"""The two standing questions, which warn of harm before it happens: risks and the outlook."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stream_dsssp.events.watch_keys import WatchKey, watch_key
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.outlook import outlook
from stream_dsssp.processing.questions.risks import RiskOptions, Risks
from stream_dsssp.web.api.standing import Question

Row = dict[str, Any]


@dataclass(frozen=True)
class RiskReport:
    rows: dict[WatchKey, Row]  # in order of vertex id
    at_risk: int


@dataclass(frozen=True)
class Outlook:
    fields: dict[str, Any]  # as /v1/outlook gives them
    # For each watch that a period harms: when the first such period starts, and the watch's row in it.
    first_breaches: dict[WatchKey, tuple[int, Row]]


NOTHING_PLANNED = Outlook({"periods": []}, {})


def risks_question(options: RiskOptions) -> Question[RiskReport]:
    def answer(copy: ExactCopy, pause: Callable[..., None]) -> RiskReport:
        rows = Risks(copy, options, pause).by_watch()
        return RiskReport({_key_of(row): row for row in rows}, sum(row["at_risk"] for row in rows))

    return Question("risks", answer)


def _look_ahead(copy: ExactCopy, pause: Callable[..., None]) -> Outlook:
    fields = outlook(copy, pause)
    first_breaches = {}
    for period in reversed(fields["periods"]):
        first_breaches.update({_key_of(row): (period["start"], row) for row in period["watches"]})
        pause()
    return Outlook(fields, first_breaches)


def _unless_planned(processor: Processor) -> Outlook | None:
    """An incident's end never lengthens a route, so only those that have not begun can do harm."""
    return NOTHING_PLANNED if all(entry.is_active for entry in processor.incidents.schedule) else None


def _key_of(row: Row) -> WatchKey:
    return watch_key(row["source"] if row.get("pair") else None, row["vertex"])


OUTLOOK_QUESTION = Question("planned incidents", _look_ahead, _unless_planned)
