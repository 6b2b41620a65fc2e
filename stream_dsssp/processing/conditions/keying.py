"""Warns of edges whose events arrive on more than one partition, since Kafka does not keep their order."""

import logging

import cython

from stream_dsssp.engine.arrays import grown, ints, roomier
from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import quoted

if not cython.compiled:
    from stream_dsssp.engine.arrays import prefetch

logger = logging.getLogger(__name__)

MOST_WARNINGS = 10


class Keying:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.split_edges = 0
        self.warnings = 0
        self.partition_of = ints(engine.graph.edge_count)  # partition + 1; 0 before the edge's first event

    def warm(self, edge: int) -> None:
        if edge < len(self.partition_of):
            prefetch(self.partition_of[edge])

    def note(self, edge: int, partition: int) -> None:
        if edge >= len(self.partition_of):
            self.partition_of = grown(self.partition_of, roomier(edge))
        earlier = self.partition_of[edge] - 1
        self.partition_of[edge] = partition + 1
        if earlier < 0 or earlier == partition:
            return
        self.split_edges += 1
        if self.warnings < MOST_WARNINGS:
            self.warnings += 1
            logger.warning(
                "the edge from %s to %s has events on partitions %d and %d, "
                "so their order is not kept; key events by edge",
                *map(quoted, self.engine.edge_names(edge)),
                earlier,
                partition,
            )
