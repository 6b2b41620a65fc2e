"""Bernstein's algorithm (2017), called "the paper" here. Only dense, undirected graphs need it.

Start with `ladder.py`, which holds one `scale.py` for each range of distances. `handover.py` decides when
they replace the base tree. In this package, n counts vertices and m counts edges.
"""
