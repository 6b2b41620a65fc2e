"""Shortest-path distances that keep up with a changing network.

These names are the library. Everything else in the package is internal, and may change.
"""

from stream_dsssp.engine.engine import Engine
from stream_dsssp.errors import InputError, UpdateError
from stream_dsssp.files.graphs import read_graph
from stream_dsssp.graph.graph import Graph
from stream_dsssp.monitor import Monitor

__version__ = "0.3.0"
__all__ = ["Engine", "Graph", "InputError", "Monitor", "UpdateError", "read_graph"]
