"""The coming periods in which planned incidents would cut off a watch, or take it over its limit.

Each period costs one step on the exact copy, and a reading of every watch that is fine now.
"""

import math
from collections.abc import Callable
from typing import Any

from stream_dsssp.events.watch_keys import in_order
from stream_dsssp.limits import MAX_OUTLOOK_PERIODS
from stream_dsssp.processing.questions.exact_copy import ExactCopy, is_fine

INF = math.inf
# A period lists at most this many watches and this many incidents, and only counts the rest.
MOST_LISTED = 1000
# The answer also ends once its periods list this many watches and incidents in all.
MOST_ROWS = 100_000


def outlook(copy: ExactCopy, pause: Callable[[], None] | None = None) -> dict[str, Any]:
    """A period lasts from one moment at which incidents begin or end to the next.

    If there are too many, `until` says how far the answer looks. `pause` is called after each period.
    """
    incidents, periods = copy.conditions.incidents, []
    if incidents.next_due() == INF:
        return {"periods": []}
    fine = [key for key, distance in copy.distances().items() if is_fine(distance, copy.limits[key])]
    copy.keep_only(sorted(fine, key=in_order))
    listed = 0
    for _ in range(MAX_OUTLOOK_PERIODS):
        if (start := incidents.next_due()) == INF or listed >= MOST_ROWS:
            break
        incidents.take_due()
        distances = copy.distances()
        harmed = [key for key, limit in copy.limits.items() if not is_fine(distances[key], limit)]
        if harmed:
            active = [entry.id for entry in incidents.schedule if entry.is_active]
            rows = [copy.describe(key, {"distance": distances[key]}) for key in harmed[:MOST_LISTED]]
            listed += len(rows) + min(len(active), MOST_LISTED)
            period = {"start": round(start), "end": _moment(incidents.next_due())}
            periods.append(
                period | _listed("incidents", active, len(active)) | _listed("watches", rows, len(harmed))
            )
        if pause:
            pause()
    until = _moment(incidents.next_due())
    return {"periods": periods} | ({} if until is None else {"until": until})


def _moment(time: float) -> int | None:
    return None if time == INF else round(time)


def _listed(name: str, items: list[Any], count: int) -> dict[str, Any]:
    return {name: items[:MOST_LISTED]} | (
        {f"more_{name}": count - MOST_LISTED} if count > MOST_LISTED else {}
    )
