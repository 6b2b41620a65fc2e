"""Lets networks that name the same file and options share one graph, which none of them can change."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from weakref import ref

from stream_dsssp.files.formats.vertex_file import companion
from stream_dsssp.files.identity import GraphFiles, Stamps
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.graph.graph import Graph


@dataclass
class _Entry:
    reading: threading.Lock = field(default_factory=threading.Lock)
    graph: Callable[[], Graph | None] = lambda: None  # weak, so that the last network to let go frees it
    stamps: Stamps = field(default_factory=dict)


class SharedGraphs:
    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}

    def get(self, path: Path, options: ReadOptions, read: Callable[[], Graph]) -> Graph:
        """Calls `read`, unless the graph is still in memory and its files are unchanged. For any thread."""
        key = repr([path.resolve(), *(getattr(options, option.name) for option in fields(ReadOptions))])
        entry = self._entries.setdefault(key, _Entry())
        with entry.reading:
            stamps = GraphFiles(path.resolve(), options).stamps()
            graph = entry.graph()
            if graph is None or None in stamps.values() or stamps | _beside(path, graph) != entry.stamps:
                graph = read()
                entry.graph, entry.stamps = ref(graph), stamps | _beside(path, graph)
            return graph


def _beside(path: Path, graph: Graph) -> Stamps:
    """The stamp of a vertex file that is read without being named."""
    found = companion(path, graph.summary.format)
    return GraphFiles(found.resolve(), ReadOptions()).stamps() if found else {}
