"""Takes stored changes from one reading of a graph file over to a better reading of the same file.

Release 0.1.0 passed over directions and lost some headers, and stored state names the graph as it was read
then. `ReadOptions.first_reading` finds that graph again.
"""

from collections.abc import Iterable

import numpy as np

from stream_dsssp.engine.changes import EdgeChange
from stream_dsssp.graph.graph import Graph


def carried_over(
    edges: Iterable[EdgeChange], disabled: Iterable[str], old: Graph, new: Graph
) -> tuple[list[EdgeChange], list[str]]:
    """What happened to a two-way edge happens to each of its arcs. What `new` lacks is left out."""
    changes = list(edges)
    if new.directed and not old.directed:
        changes += [change._replace(u=change.v, v=change.u) for change in changes]
    tails, heads = new.tails.astype(np.int64), new.heads.astype(np.int64)
    arcs = tails << 32 | heads
    if not new.directed:
        arcs = np.concatenate((arcs, heads << 32 | tails))
    exists = np.isin([new.ids.find(change.u) << 32 | new.ids.find(change.v) for change in changes], arcs)
    kept = [change for change, is_there in zip(changes, exists, strict=True) if is_there or change.inserted]
    added = {end for change in kept if change.inserted for end in (change.u, change.v)}
    return kept, [vertex for vertex in disabled if vertex in new or vertex in added]
