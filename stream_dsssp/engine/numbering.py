"""Maps vertex ids to the engine's numbers, which keep each subtree together in memory."""

import numpy as np

from stream_dsssp.engine.arrays import Ints, grown
from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.tripwires import Tripwires
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id


class Numbering:
    def __init__(self, graph: Graph, source_indexes: list[int]) -> None:
        self.ids = graph.ids
        self.loaded_count = graph.vertex_count
        self.number = _tree_order(graph, np.array(source_indexes, np.int32).data)
        index = np.empty(graph.vertex_count, np.int32)
        index[np.asarray(self.number)] = np.arange(graph.vertex_count, dtype=np.int32)
        self.index = index.data
        self.added_numbers: dict[str, int] = {}
        self.added_ids: list[str] = []

    def build_network(self, graph: Graph) -> Network:
        number = np.asarray(self.number)
        tails, heads = number[graph.tails].data, number[graph.heads].data
        return Network(graph.vertex_count, tails, heads, graph.weights.data, graph.directed)  # type: ignore[arg-type]

    def find(self, vertex: object) -> int:
        """-1 if there is no such vertex."""
        text = vertex if type(vertex) is str else vertex_id(vertex)
        index = self.ids.find(text)
        return self.number[index] if index >= 0 else self.added_numbers.get(text, -1)

    def add(self, text: str, number: int) -> None:
        self.added_numbers[text] = number
        self.added_ids.append(text)

    def name(self, number: int) -> str:
        if number >= self.loaded_count:
            return self.added_ids[number - self.loaded_count]
        return self.ids.name(self.index[number])

    def in_graph_order(self) -> list[tuple[str, int]]:
        return [*zip(self.ids, np.asarray(self.number).tolist(), strict=True), *self.added_numbers.items()]


def _tree_order(graph: Graph, sources: Ints) -> Ints:
    tails, heads = grown(graph.tails, graph.edge_count), grown(graph.heads, graph.edge_count)
    network = Network(graph.vertex_count, tails, heads, graph.weights.data, graph.directed)  # type: ignore[arg-type]
    return BaseTree(network, sources, 0.0, Tripwires(0)).preorder()
