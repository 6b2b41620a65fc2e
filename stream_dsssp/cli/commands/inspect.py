"""`stream-dsssp inspect`: shows what was understood of a graph file."""

from itertools import islice
from pathlib import Path
from typing import Any

import click
import numpy as np

from stream_dsssp.cli.options.graph import GraphFile, graph_options
from stream_dsssp.errors import escape_controls, quoted
from stream_dsssp.graph.graph import Graph

EXAMPLES = """\b
Examples:
  stream-dsssp inspect roads.csv
  stream-dsssp inspect streets.graphml --weight travel_time
"""


@click.command(epilog=EXAMPLES)
@click.argument("graph", type=click.Path(path_type=Path))
@graph_options
def command(graph: Path, **parameters: Any) -> None:
    """Show how GRAPH is read: its format, size, direction, weights and first edges."""
    for label, text in _findings(GraphFile.take(graph, parameters).read()):
        click.echo(escape_controls(f"{label + ':' if label else '':<13}{text}"))


def _findings(graph: Graph) -> list[tuple[str, str]]:
    summary, weights = graph.summary, graph.weights
    findings = [
        ("Format", summary.format),
        *((label.capitalize(), text) for label, text in summary.details),
        ("Vertices", f"{graph.vertex_count:,}"),
        ("Edges", f"{graph.edge_count:,} ({summary.cleaning})"),
        ("Direction", f"{'directed' if graph.directed else 'undirected'} ({summary.direction_reason})"),
    ]
    if summary.weight_origin is None:
        findings.append(("Weights", "none, so 1 each"))
    elif len(weights):
        span = f"{weights.min():g} to {weights.max():g}, median {np.median(weights):g}"
        findings.append(("Weights", f"from {summary.weight_origin}: {span}"))
    if graph.names is not None:
        findings.append(("Names", f"for {sum(name is not None for name in graph.names):,} vertices"))
    if graph.coordinates is not None:
        kind = "longitude and latitude" if graph.geographic else "x and y"
        findings.append(
            ("Coordinates", f"{kind} for {np.isfinite(graph.coordinates).all(axis=1).sum():,} vertices")
        )
    link = "->" if graph.directed else "--"
    for index, (u, v, weight) in enumerate(islice(graph.edges(), 3)):
        findings.append(("" if index else "First edges", f"{quoted(u)} {link} {quoted(v)}  {weight:g}"))
    for index, landing in enumerate(graph.places):
        street, vertex = landing.street and quoted(landing.street), quoted(graph.ids.name(landing.vertex))
        at_vertex = f"{vertex} on {street}" if street else vertex
        road = f"{street or 'a road'}, near {vertex}" if landing.edge >= 0 else at_vertex
        gap = f"{landing.distance:,.0f} m" if graph.geographic else f"{landing.distance:g}"
        findings.append(("" if index else "Places", f"{quoted(landing.place.name)} is {gap} from {road}"))
    findings += [(label, text) for label, text in (("Unit", graph.unit), ("Credit", graph.credit)) if text]
    findings += [("Unused", warning) for warning in summary.unused]
    return findings + [("Assumed", assumption) for assumption in summary.assumptions]
