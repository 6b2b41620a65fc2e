"""Finds each watch's worst distance after any single failure, and the failures that do most harm.

The cost is at most one repair for each link or vertex on the watches' routes (see `failures.py`).
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.events.watch_keys import WatchKey, in_order, key_fields, source_and_vertex
from stream_dsssp.processing.questions.exact_copy import ExactCopy, finite, is_fine, is_longer
from stream_dsssp.processing.questions.failures import Effect, Failure, SingleFailures

INF = math.inf
RISK_KINDS = ("links", "vertices", "sources")
MOST_NAMED_WATCHES = 20  # for each failure

# This is called every few milliseconds with the watches done and their total. It may wait, or raise.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class RiskOptions:
    kinds: frozenset[str] = frozenset({"links"})
    ignore_within: float = 0.0  # failures wholly this close to the watch or its source are ignored

    @classmethod
    def checked(cls, kinds: Iterable[str] | str, ignore_within: float | None = None) -> "RiskOptions":
        chosen = frozenset([kinds] if isinstance(kinds, str) else kinds)
        unknown = chosen.difference(RISK_KINDS)
        if unknown or not chosen:
            given = quoted(next(iter(unknown), None))
            raise InputError(f"what may fail is one or more of {', '.join(RISK_KINDS)}, not {given}")
        if ignore_within is not None and not 0 <= ignore_within < INF:
            raise InputError(f"the distance to ignore failures within must be 0 or more, not {ignore_within}")
        return cls(chosen, float(ignore_within or 0))


@dataclass(slots=True)
class _Watch:
    key: WatchKey
    limit: float | None
    distance: float = INF
    source: str | None = None
    worst: float = INF
    failure: Failure | None = None


@dataclass(slots=True)
class _Harm:
    """What one failure does. It *harms* a watch that is fine now, and would not be."""

    harmed: int = 0
    cut_off: int = 0
    moved: int = 0
    added: float = 0.0  # the total rise in distance, over the watches that are not cut off
    named: list[WatchKey] = field(default_factory=list)

    def add(self, other: "_Harm") -> "_Harm":
        counts = self.harmed + other.harmed, self.cut_off + other.cut_off, self.moved + other.moved
        return _Harm(*counts, self.added + other.added, (self.named + other.named)[:MOST_NAMED_WATCHES])


class Risks:
    def __init__(self, copy: ExactCopy, options: RiskOptions, progress: Progress | None = None) -> None:
        """Finds each watch's worst case, which can skip most failures. `by_failure` later tries them all."""
        self._within = options.ignore_within
        self._failures = SingleFailures(copy, options.kinds)
        self._watches = {key: _Watch(key, limit) for key, limit in copy.limits.items()}
        self._progress, self._groups = progress or (lambda done, total: None), copy.by_source()
        self._try_failures(only_worst=True)

    def by_watch(self) -> list[dict[str, Any]]:
        """In order of vertex id."""
        return [self._watch_row(self._watches[key]) for key in sorted(self._watches, key=in_order)]

    def by_failure(self) -> list[dict[str, Any]]:
        """Every failure that moves a watch, those that harm the most first."""
        self._try_failures(only_worst=False)
        ranked = sorted(
            self._harms.items(), key=lambda item: (-item[1].harmed, -item[1].cut_off, -item[1].added)
        )
        return [
            {
                "failure": self._failures.events(failure),
                "harmed": harm.harmed,
                "cut_off": harm.cut_off,
                "moved": harm.moved,
                "added_distance": harm.added,
                "watches": [key_fields(key) for key in sorted(harm.named, key=in_order)],
            }
            for failure, harm in ranked
        ]

    def _try_failures(self, only_worst: bool) -> None:
        self._harms: dict[Failure, _Harm] = {}
        self._done, self._only_worst = 0, only_worst
        for source, keys in self._groups.items():
            self._try_from(source, keys)
        self._progress(self._done, len(self._watches))

    def _try_from(self, source: str | None, keys: dict[str, WatchKey]) -> None:
        watches, harms = {}, {}
        for number, (vertex, distance, nearest) in self._failures.start_from(source, list(keys)).items():
            watch = watches[number] = self._watches[keys[vertex]]
            watch.distance, watch.worst, watch.source = distance, distance, nearest
            if self._only_worst:
                self._failures.ignore_up_to(number, distance)
        self._done += len(keys) - len(watches)
        for part in self._failures.route_parts(list(watches)):
            last_moved, harm = None, _Harm()
            for effect in self._failures.along(part):
                # The links of one chain do the same harm, unless `ignore_within` tells them apart.
                if effect.moved is not last_moved or self._within or effect.failure.vertex >= 0:
                    self._progress(self._done, len(self._watches))
                    harm = self._weigh(effect, watches)
                    last_moved = effect.moved if effect.failure.vertex < 0 else None
                if harm.moved and not self._only_worst:
                    harms[effect.failure] = harm
            self._done += 1
        for failure, harm in harms.items():
            self._harms[failure] = self._harms[failure].add(harm) if failure in self._harms else harm

    def _weigh(self, effect: Effect, watches: dict[int, _Watch]) -> _Harm:
        """Sums up the harm of one failure, and updates each watch's worst case."""
        harm = _Harm()
        for number, distance in effect.moved.items():
            watch = watches[number]
            if number == effect.failure.vertex or not is_longer(distance, watch.distance):
                continue
            if self._within and self._is_close(effect, watch):
                continue
            if distance > watch.worst:
                watch.worst, watch.failure = distance, effect.failure
                if self._only_worst:
                    self._failures.ignore_up_to(number, distance)
            harm.moved += 1
            if distance == INF:
                harm.cut_off += 1
            else:
                harm.added += distance - watch.distance
            if not is_fine(distance, watch.limit) and is_fine(watch.distance, watch.limit):
                harm.harmed += 1
                if len(harm.named) < MOST_NAMED_WATCHES:
                    harm.named.append(watch.key)
        return harm

    def _is_close(self, effect: Effect, watch: _Watch) -> bool:
        if effect.stretch is None:
            return False
        nearer, farther = effect.stretch
        beyond = max(watch.distance, farther)  # a road goes on past a place that lies along it
        return not (is_longer(farther, self._within) and is_longer(beyond, nearer + self._within))

    def _watch_row(self, watch: _Watch) -> dict[str, Any]:
        source, vertex = source_and_vertex(watch.key)
        return (
            {"vertex": vertex, "source": watch.source if source is None else source}
            | key_fields(watch.key)
            | {
                "distance": finite(watch.distance),
                "limit": watch.limit,
                "worst": finite(watch.worst),
                "at_risk": is_fine(watch.distance, watch.limit) and not is_fine(watch.worst, watch.limit),
                "failure": [] if watch.failure is None else self._failures.events(watch.failure),
            }
        )
