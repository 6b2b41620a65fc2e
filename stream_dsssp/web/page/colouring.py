"""Sorts the vertices into the classes by which the page colours the roads.

The body belongs to the page alone, and may change with it:

    uint32 vertices | uint8 class per vertex | UTF-8 JSON {by, bounds, counts}

Class 0 was never reachable, and class 1 is cut off now. The rest are ranges of distance, or sources.
"""

import math
import struct
import weakref
from typing import NamedTuple

import numpy as np

from stream_dsssp.engine.engine import Engine
from stream_dsssp.events.breach import highest_within
from stream_dsssp.events.event import Event
from stream_dsssp.graph.columns.units import unit_in
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.reach import reach
from stream_dsssp.processing.questions.what_if import what_if
from stream_dsssp.web.page.body import Body, as_json

NEVER_REACHABLE, CUT_OFF, FIRST_REACHABLE = range(3)
SCHEMES = ("distance", "source", "beyond")
DISTANCE_RANGES = 6
# A class is one byte, so further sources share the classes of the first.
SOURCE_CLASSES = 254
ROUND_SECONDS = (10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, 7200, 10800, 21600)
KEPT_BODIES = 4


class Scheme(NamedTuple):
    by: str
    beyond: float | None = None  # a middling distance is chosen if none is given


class Baseline:
    """What the graph file alone gives. The ranges come from it, so that they stay put as events arrive."""

    def __init__(self, engine: Engine) -> None:
        graph = engine.graph
        self._made_for = weakref.ref(graph), engine.sources, engine.reverse
        distances = Engine(graph, engine.sources, epsilon=0, reverse=engine.reverse).distance_array()
        self.is_reachable = distances < math.inf
        # A few remote vertices would otherwise squeeze all the rest into the first range.
        far = float(np.quantile(distances[self.is_reachable], 0.95))
        unit = unit_in(graph.unit_name)
        width = _round_width(far / DISTANCE_RANGES, unit is not None and unit.name == "seconds")
        self.bounds = [float(f"{width * count:.6g}") for count in range(1, DISTANCE_RANGES)]

    def is_of(self, engine: Engine) -> bool:
        graph, sources, reverse = self._made_for
        return graph() is engine.graph and (sources, reverse) == (engine.sources, engine.reverse)


class Colouring:
    def __init__(self, copy: ExactCopy, baseline: Baseline, changes: list[tuple[str, Event]]) -> None:
        """Of the network after the changes. Raises `UpdateError` if one cannot be applied."""
        if changes:
            copy.keep_only([])
            what_if(copy, changes)
        self._baseline = baseline
        self._distances, nearest, _ = reach(copy)
        sources = [copy.engine.graph.ids.find(source) for source in copy.engine.sources]
        class_of_source = np.zeros(len(nearest), np.uint8)
        class_of_source[sources] = FIRST_REACHABLE + np.arange(len(sources)) % SOURCE_CLASSES
        self._source_classes = class_of_source[nearest]
        self._bodies: dict[Scheme, Body] = {}

    def pack(self, scheme: Scheme) -> Body:
        if (body := self._bodies.get(scheme)) is None:
            body = self._pack(scheme)
            self._bodies = dict([*self._bodies.items(), (scheme, body)][-KEPT_BODIES:])
        return body

    def _pack(self, scheme: Scheme) -> Body:
        bounds = self._baseline.bounds
        if scheme.by == "beyond":
            bounds = [bounds[len(bounds) // 2] if scheme.beyond is None else scheme.beyond]
        if scheme.by == "source":
            classes = self._source_classes.copy()
        else:
            classes = np.full(len(self._distances), FIRST_REACHABLE, np.uint8)
            for bound in bounds:
                classes += self._distances > highest_within(bound)
        is_unreachable = self._distances == math.inf
        classes[is_unreachable] = NEVER_REACHABLE
        classes[is_unreachable & self._baseline.is_reachable] = CUT_OFF
        facts = {"by": scheme.by, "bounds": bounds, "counts": np.bincount(classes).tolist()}
        return Body.of([struct.pack("<I", len(classes)), classes.tobytes(), as_json(facts)])


def _round_width(least: float, is_seconds: bool) -> float:
    """The smallest round number that is not below `least`."""
    if not 1e-300 < least < 1e300:
        return 1.0
    if is_seconds and 5 < least <= ROUND_SECONDS[-1]:
        return next(seconds for seconds in ROUND_SECONDS if seconds >= least)
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * digit for digit in (1, 1.5, 2, 3, 4, 5, 10, 20) if power * digit >= least)
