"""Maps vertex ids to the engine's numbers, which keep each subtree together in memory."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from stream_dsssp.engine.arrays import Ints, ints
from stream_dsssp.engine.base_tree import BaseTree
from stream_dsssp.engine.checks import repeated_edge
from stream_dsssp.engine.network import Network
from stream_dsssp.engine.tripwires import Tripwires
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.ids import vertex_id

LEAST_INTEGER, GREATEST_INTEGER = -(2**63), 2**63 - 1


class Numbering:
    def __init__(self, graph: Graph, source_indexes: list[int], reverse: bool) -> None:
        self.graph, self.reverse = graph, reverse
        self.ids = graph.ids
        self.loaded_count = graph.vertex_count
        self.added_numbers: dict[str, int] = {}
        self.added_ids: list[str] = []
        in_order = np.arange(self.loaded_count, dtype=np.int32)
        self.number: Ints = in_order.data
        sources = np.array(source_indexes, np.int32).data
        self.number = BaseTree(self.build_network(), sources, 0.0, Tripwires(0)).preorder()
        index = np.empty_like(in_order)
        index[np.asarray(self.number)] = in_order
        self.index = index.data

    def copy(self) -> "Numbering":
        twin = Numbering.__new__(Numbering)
        twin.graph, twin.ids, twin.loaded_count = self.graph, self.ids, self.loaded_count
        twin.number, twin.index = self.number, self.index
        twin.added_numbers, twin.added_ids = dict(self.added_numbers), list(self.added_ids)
        return twin

    def build_network(self) -> Network:
        graph, number = self.graph, np.asarray(self.number)
        weights = np.ascontiguousarray(graph.weights, np.float64).data
        tails, heads = number[graph.tails].data, number[graph.heads].data
        if self.reverse:
            tails, heads = heads, tails
        network = Network(self.loaded_count, tails, heads, weights, graph.directed)  # type: ignore[arg-type]
        if network.repeated_edge >= 0:
            raise repeated_edge(graph, network.repeated_edge)
        return network

    def find(self, vertex: object) -> int:
        """-1 if there is no such vertex."""
        if type(vertex) is str:
            index = self.ids.find(vertex)
        elif type(vertex) is int and LEAST_INTEGER <= vertex <= GREATEST_INTEGER:
            index = self.ids.find_integer(vertex)
        else:
            index = self.ids.find(vertex_id(vertex))
        if 0 <= index < self.loaded_count:
            return self.number[index]
        return self.added_numbers.get(vertex if type(vertex) is str else vertex_id(vertex), -1)

    def find_all(self, vertices: Iterable[object]) -> Ints:
        """`find` for a column. An array of integers is looked up without making an object of each."""
        if not _holds_integers(vertices):
            listed = vertices.tolist() if hasattr(vertices, "tolist") else list(vertices)
            numbers = ints(len(listed))
            for row in range(len(numbers)):
                numbers[row] = self.find(listed[row])
            return numbers
        integers = np.ascontiguousarray(vertices, np.int64).data
        numbers = ints(len(integers))
        for row in range(len(integers)):
            index = self.ids.find_integer(integers[row])
            numbers[row] = self.number[index] if 0 <= index < self.loaded_count else self.find(integers[row])
        return numbers

    def renumber(self, indexes: Ints, count: int) -> None:
        for row in range(count):
            indexes[row] = self.number[indexes[row]] if 0 <= indexes[row] < self.loaded_count else -1

    def add(self, text: str, number: int) -> None:
        self.added_numbers[text] = number
        self.added_ids.append(text)

    def name(self, number: int) -> str:
        if number >= self.loaded_count:
            return self.added_ids[number - self.loaded_count]
        return self.ids.name(self.index[number])

    def all_ids(self) -> list[str]:
        """The graph's in its order, then those added."""
        return [*islice(self.ids, self.loaded_count), *self.added_ids]

    def all_numbers(self) -> Ints:
        added = np.arange(self.loaded_count, self.loaded_count + len(self.added_ids), dtype=np.int32)
        return np.concatenate((self.number, added)).data


def _holds_integers(column: object) -> bool:
    is_flat_array = type(column) is np.ndarray and column.ndim == 1
    return is_flat_array and column.dtype.kind in "iu" and np.can_cast(column.dtype, np.int64)  # type: ignore[attr-defined]
