"""Reads a graph file."""

import gzip
import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from stream_dsssp.errors import InputError
from stream_dsssp.graph.draft import Listing
from stream_dsssp.graph.graph import Graph
from stream_dsssp.graph.objects import draft_from_edges


def read_graph(
    path: str | os.PathLike[str],
    *,
    weight: str | None = None,
    directed: bool | None = None,
    progress: Callable[[int, int | None], None] | None = None,
    **_: object,
) -> Graph:
    """Read a clean edge list, DIMACS or node-link JSON file, plain or gzipped."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    text = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode()
    if text.startswith("{"):
        document = json.loads(text)
        nodes, links = document["nodes"], document.get("edges") or document["links"]
        edges = [(e["source"], e["target"], e.get(weight or "weight", e.get("dist", 1))) for e in links]
        return replace(
            Graph.from_edges(edges, vertices=[node["id"] for node in nodes], directed=bool(directed)),
            names=[node.get("name") for node in nodes],
            coordinates=np.array([node.get("pos", (np.nan, np.nan)) for node in nodes]),
            geographic=True,
        )
    rows = [line.replace(",", " ").split() for line in text.splitlines() if line.strip()]
    dimacs = ".gr" in Path(path).suffixes
    if dimacs:
        rows = [row[1:] for row in rows if row[0] == "a"]
    elif rows[0][-1].isalpha():
        del rows[0]
    draft = draft_from_edges(((u, v, float(length)) for u, v, length in rows), ())
    draft.listing = Listing.ARCS if dimacs else Listing.UNSTATED
    return Graph._from_draft(draft, directed)
