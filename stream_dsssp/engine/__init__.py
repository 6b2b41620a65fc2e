"""The shortest-path engine, which does no I/O.

`engine.py` is the library's class, and `indexed.py` is the same engine by vertex and edge number. A change
is written to `live_graph.py`, and `core.py` takes it through `folding.py` to `routing_graph.py`. Each
`search.py` then has its `solver.py` repair the distances.

A *label* is an upper bound on a vertex's distance. An *arc* is one direction of an edge. A *node* is a
vertex or a copy of one (`graph/copies.py`). *Work* is a count of the arcs looked at, and a *scan* is the
work of looking at the whole graph once. To *refresh* is to compute all labels again with Dijkstra.
"""
