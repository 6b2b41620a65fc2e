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
from stream_dsssp.files.text.source import shown_path
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_UNPACKED_MIB, MAX_UNPACKED_RATIO

logger = logging.getLogger(__name__)

_TEXT_OPTIONS = (
    click.option(
        "--decimal",
        type=click.Choice(DECIMAL_MARKS),
        help="The decimal mark. The other mark then groups thousands.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="The code page of text that is not Unicode, such as cp1250."
    ),
    click.option(
        "--max-unpacked",
        type=click.IntRange(min=1),
        metavar="MIB",
        help=f"What a packed file may unpack to, where that is over {MAX_UNPACKED_RATIO} times its size.  "
        f"[default: {MAX_UNPACKED_MIB}]",
    ),
)
_OPTIONS = (
    click.option(
        "--weight",
        metavar="NAME",
        help="The column (name or number) or attribute that holds the weights; 'none' for 1 each; "
        "'great-circle' for the metres between an edge's ends.",
    ),
    click.option(
        "--directed/--undirected",
        default=None,
        help="Whether edges are one-way. By default the file decides; one that does not say is undirected.",
    ),
    click.option("--graph-format", type=click.Choice(FORMATS), help="By default the content decides."),
    click.option("--from-column", metavar="NAME", help="The column (name or number) where an edge starts."),
    click.option("--to-column", metavar="NAME", help="The column (name or number) where an edge ends."),
    click.option("--header/--no-header", default=None, help="Whether a table's first row names its columns."),
    click.option(
        "--delimiter", metavar="NAME", help="What separates cells: comma, semicolon, tab, pipe or space."
    ),
    *_TEXT_OPTIONS,
    click.option(
        "--matrix-zero",
        type=click.Choice(ZERO_MEANINGS),
        help="What a 0 off a full matrix's diagonal means: an edge that costs nothing, or none.",
    ),
    click.option("--id-attribute", metavar="NAME", help="The vertex attribute to use as id, such as label."),
    click.option(
        "--link-column",
        metavar="NAME",
        help="The column or attribute that identifies a link, so that parallel links keep their own state.",
    ),
    click.option(
        "--vertex-file",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Coordinates and names: a DIMACS .co file, or a table with id, name, lon, lat or x, y.",
    ),
    click.option(
        "--profile",
        type=click.Choice(PROFILES),
        help="Whose travel times an OpenStreetMap extract gives.  [default: car]",
    ),
    click.option(
        "--places",
        type=click.Path(path_type=Path),
        metavar="FILE",
        multiple=True,
        help="A table or GeoJSON points with name, lat and lon. Each becomes a vertex, tied to a road.",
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
    click.option("--unit", metavar="NAME", help="What distances are labelled with, such as min."),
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
