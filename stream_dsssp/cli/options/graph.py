"""The options of every command that reads a graph."""

import logging
from collections.abc import MutableMapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import click

from stream_dsssp.cli.options.measuring import Command, with_options
from stream_dsssp.cli.progress import reading_progress
from stream_dsssp.files.graphs import read_graph_as
from stream_dsssp.files.maps.profiles import PROFILES
from stream_dsssp.files.options import (
    DECIMAL_MARKS,
    FORMATS,
    SNAP_DISTANCE,
    ZERO_MEANINGS,
    ReadOptions,
    TextOptions,
)
from stream_dsssp.files.text.opening import shown_path
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_UNPACKED_MIB, MAX_UNPACKED_RATIO

logger = logging.getLogger(__name__)

_TEXT_OPTIONS = (
    click.option(
        "--decimal",
        type=click.Choice(DECIMAL_MARKS),
        help="The decimal mark in numbers. The other mark is then read as a thousands separator.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="The encoding of files that are not Unicode, such as cp1250."
    ),
    click.option(
        "--max-unpacked",
        type=click.IntRange(min=1),
        metavar="MIB",
        help=f"A compressed file may expand to this many MiB, or to {MAX_UNPACKED_RATIO} times its size if "
        f"that is more.  [default: {MAX_UNPACKED_MIB}]",
    ),
)
_OPTIONS = (
    click.option(
        "--weight",
        metavar="NAME",
        help="The column (name or number) or attribute that holds the weights. 'none' gives every edge"
        " the weight 1, and 'great-circle' uses the metres between its ends.",
    ),
    click.option(
        "--directed/--undirected",
        default=None,
        help="Whether edges are one-way. If neither you nor the file says, they are two-way.",
    ),
    click.option(
        "--graph-format",
        type=click.Choice(FORMATS),
        help="The graph file's format. By default it is detected from the content.",
    ),
    click.option("--from-column", metavar="NAME", help="The column (name or number) where an edge starts."),
    click.option("--to-column", metavar="NAME", help="The column (name or number) where an edge ends."),
    click.option("--header/--no-header", default=None, help="Whether a table's first row names its columns."),
    click.option(
        "--delimiter", metavar="NAME", help="The column separator: comma, semicolon, tab, pipe or space."
    ),
    *_TEXT_OPTIONS,
    click.option(
        "--matrix-zero",
        type=click.Choice(ZERO_MEANINGS),
        help="In an adjacency matrix, whether 0 means an edge that costs nothing, or no edge.",
    ),
    click.option("--id-attribute", metavar="NAME", help="The vertex attribute to use as id, such as label."),
    click.option(
        "--link-column",
        metavar="NAME",
        help="The column or attribute that holds each link's id, so that parallel links can fail separately.",
    ),
    click.option(
        "--vertex-file",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A file with the vertices' names and coordinates: a DIMACS .co file, or a table with id, "
        "name, and lon, lat or x, y.",
    ),
    click.option(
        "--profile",
        type=click.Choice(PROFILES),
        help="The mode of travel on an OpenStreetMap extract.  [default: car]",
    ),
    click.option(
        "--places",
        type=click.Path(path_type=Path),
        metavar="FILE",
        multiple=True,
        help="Named places, as GeoJSON points or a table with name, lat and lon. Each becomes a vertex"
        " on the nearest road.",
    ),
    click.option(
        "--snap-distance",
        type=float,
        metavar="METRES",
        help=f"How far a place may lie from a road.  [default: {SNAP_DISTANCE:g}]",
    ),
    click.option(
        "--signal-delay",
        type=float,
        metavar="SECONDS",
        help="The wait at each traffic signal of an OpenStreetMap extract.  [default: 0]",
    ),
    click.option(
        "--unit", metavar="NAME", help="The unit to show with distances, such as min. It converts nothing."
    ),
)


def graph_options(command: Command) -> Command:
    """Adds the options, which reach the command under the names of `GraphFile`'s fields."""
    return with_options(command, *_OPTIONS)


def text_options(command: Command) -> Command:
    """Adds only those of `TextOptions`, for a command that reads tables but no graph."""
    return with_options(command, *_TEXT_OPTIONS)


@dataclass(frozen=True)
class GraphFile(ReadOptions):
    """A graph file and how to read it."""

    path: Path

    @classmethod
    def take(cls, path: str | Path, parameters: MutableMapping[str, Any]) -> Self:
        """Made from a command's parameters, out of which it removes those that `graph_options` added."""
        return cls(
            Path(path), **{field.name: parameters.pop(field.name, None) for field in fields(ReadOptions)}
        )

    @property
    def text_settings(self) -> dict[str, Any]:
        """What also holds for the watch and event files that go with the graph."""
        return {field.name: getattr(self, field.name) for field in fields(TextOptions)}

    def read(self) -> Graph:
        """With progress on a terminal."""
        with reading_progress(self.path) as progress:
            return read_graph_as(self.path, self, progress)

    def load(self) -> Graph:
        """Reads the graph, and warns of each guess and of what was not used."""
        graph = self.read()
        for warning in graph.summary.warnings:
            logger.warning("%s: %s", shown_path(self.path), warning)
        return graph
