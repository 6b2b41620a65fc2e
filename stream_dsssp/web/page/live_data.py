"""How the network now differs from its graph file, in one binary body that belongs to the page alone.

    uint32 links | uint8 state per drawn link | UTF-8 JSON {undrawn, counts, down, incidents, watches, ...}

Each link takes one byte, however many have changed. The page fetches a link's weight only when it needs it.
"""

import math
import struct
import time
from typing import Any

import numpy as np

from stream_dsssp.graph.graph import ends_of
from stream_dsssp.processing.processor import Processor
from stream_dsssp.web.page.body import Body, as_json
from stream_dsssp.web.page.map_data import drawn_edges
from stream_dsssp.web.page.troubles import describe_edge, describe_incidents, describe_watch

# A weakened edge is open, though one of its parallel links is down.
STATES = ("normal", "improved", "slowed", "weakened", "failed")
NORMAL, IMPROVED, SLOWED, WEAKENED, FAILED = range(len(STATES))
MAX_DRAWN_WATCHES = 2000
MAX_LISTED_DOWN = 200


class LiveData:
    def __init__(self, processor: Processor) -> None:
        """Copies what it needs from the processor, so that `pack` can run while the stream goes on."""
        self._graph = graph = processor.engine.graph
        changes = processor.engine.changes()
        loaded = int(changes.indexes.searchsorted(np.int32(graph.edge_count)))
        self._inserted = list(changes.edges(loaded))
        edges, weights = changes.indexes[:loaded], changes.weights[:loaded]
        self._states = states = np.zeros(graph.edge_count + len(self._inserted), np.uint8)
        states[edges] = np.where(weights > graph.weights[edges], np.uint8(SLOWED), np.uint8(IMPROVED))
        states[graph.edge_count :] = [
            SLOWED if row.weight > row.original else IMPROVED for row in self._inserted
        ]
        states[processor.conditions.effective.edges_with_a_link_down()] = WEAKENED
        states[changes.indexes[changes.weights == math.inf]] = FAILED

        down = [
            edge for state in (FAILED, WEAKENED) for edge in np.flatnonzero(states == state)[:MAX_LISTED_DOWN]
        ]
        self._facts: dict[str, Any] = {
            "down": [describe_edge(processor, *self._ends(edge)) for edge in down[:MAX_LISTED_DOWN]],
            "read_at": 1000 * time.time(),
            "disabled": changes.disabled,
            "reverse": processor.engine.reverse,
            "incidents": describe_incidents(processor),
            "incident_count": len(processor.incidents.schedule),
            "watches": [
                describe_watch(processor, *watch) for watch in processor.watches(0, MAX_DRAWN_WATCHES)
            ],
            "more_watches": processor.watch_count > MAX_DRAWN_WATCHES,
        }

    def pack(self) -> Body:
        states, drawn = self._states, drawn_edges(self._graph)
        is_undrawn = states >= WEAKENED
        is_undrawn[drawn], is_undrawn[self._graph.edge_count :] = False, True
        facts = self._facts | {
            "undrawn": [(*self._ends(edge), int(states[edge])) for edge in np.flatnonzero(is_undrawn)],
            "counts": {name: int(np.count_nonzero(states == state)) for state, name in enumerate(STATES)},
        }
        return Body.of([struct.pack("<I", len(drawn)), states[drawn].tobytes(), as_json(facts)])

    def _ends(self, edge: int | np.integer) -> tuple[str, str]:
        graph = self._graph
        if edge >= graph.edge_count:
            return self._inserted[edge - graph.edge_count][:2]
        return ends_of(graph, int(edge))
