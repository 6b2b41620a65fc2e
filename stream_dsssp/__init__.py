"""Shortest-path distances that keep up with a changing network.

These names are the library. Everything else in the package is internal, and may change.
"""

from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import InputError, UpdateError
from stream_dsssp.files.graphs import read_graph
from stream_dsssp.graph.graph import Graph

__all__ = ["Engine", "Graph", "InputError", "UpdateError", "read_graph"]
