"""Tells a file's format by its content and hands it to that format's reader."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from stream_dsssp.errors import InputError, quoted, speaking_of_keywords
from stream_dsssp.files.formats import geojson, gml, matrix_market, osm, parquet, tntp
from stream_dsssp.files.formats.dimacs import looks_like_dimacs, read_dimacs
from stream_dsssp.files.formats.edge_layout import edge_header_test, split_edges
from stream_dsssp.files.formats.edge_list import read_edge_list
from stream_dsssp.files.formats.graphml import declared_encoding, read_graphml
from stream_dsssp.files.formats.matrix import find_matrix, read_matrix
from stream_dsssp.files.formats.networkx_edges import looks_like_networkx_edges, read_networkx_edges
from stream_dsssp.files.formats.node_link import read_node_link
from stream_dsssp.files.formats.vertex_file import companion, read_vertex_file
from stream_dsssp.files.frames import as_paths
from stream_dsssp.files.maps.places import read_places, with_places
from stream_dsssp.files.options import FORMATS, ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.files.text.foreign import refuse_foreign_graph
from stream_dsssp.files.text.opening import FilePath, OpenedFile, Progress, naming, open_file, shown_path
from stream_dsssp.graph.columns.measures import NO_WEIGHTS, asks_for_great_circle
from stream_dsssp.graph.columns.names import vocabulary
from stream_dsssp.graph.columns.units import unit_in
from stream_dsssp.graph.draft import Draft
from stream_dsssp.graph.geo.great_circle import weigh_by_great_circle
from stream_dsssp.graph.graph import Graph, finished

_SUFFIXES = {".gr": "dimacs", ".mtx": "matrix-market", ".graphml": "graphml", ".gml": "gml", ".json": "json"}
_LIKELY_PARTS = vocabulary("edge edges edgelist link links arcs net network graph roads gr mtx graphml gml")
_TABLES = ("edge list", "matrix")
# The formats in which each option means something.
_OPTION_FORMATS = {
    "from_column": ("edge list", "Parquet", "node-link JSON"),
    "id_attribute": ("GraphML", "GML", "node-link JSON"),
    "header": _TABLES,
    "delimiter": _TABLES,
    "profile": ("OpenStreetMap", "GeoJSON"),
    "matrix_zero": ("matrix", "Matrix Market"),
}
_XML = re.compile(rb"<(\?xml|!--|!DOCTYPE|(\w+:)?graphml\b|\w+\s+\w+=)")
_JSON = re.compile(rb'\{\s*["}]|\[\s*[{\[\]]')
_COORDINATES = re.compile(rb"(c\s.*\n)*+p\s+aux\s", re.IGNORECASE)
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_OPENING_BYTES = 4096


@speaking_of_keywords
def read_graph(
    path: FilePath,
    *,
    weight: str | None = None,
    directed: bool | None = None,
    graph_format: str | None = None,
    from_column: str | None = None,
    to_column: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    matrix_zero: str | None = None,
    id_attribute: str | None = None,
    link_column: str | None = None,
    vertex_file: FilePath | None = None,
    profile: str | None = None,
    places: Any = (),
    signal_delay: float = 0,
    snap_distance: float | None = None,
    unit: str | None = None,
    max_unpacked: int | None = None,
    progress: Progress | None = None,
) -> Graph:
    """Read a map, edge list, matrix, DIMACS, Matrix Market, GraphML, GML, JSON, TNTP or Parquet file.

    It may be an Excel sheet, or packed with gzip, bzip2, xz or zip. A file that is faulty or ambiguous raises
    `InputError`, whose message names the place and any keyword that would help.
    What was only guessed, or was not used, is logged as a warning and kept in the graph's `summary`.

    Args:
        weight: The column (name, or number from 1) or attribute of the weights, or "none" for 1 each, or
            "great-circle" for the metres between each edge's ends.
        directed: Overrides what the file says. An edge list that says nothing is undirected.
        graph_format: "edges", "matrix", "dimacs", "matrix-market", "graphml", "gml", "json", "parquet",
            "tntp", "osm" or "geojson".
        from_column, to_column: The columns of an edge's two ends.
        header: Whether a table's first row names its columns.
        delimiter: "comma", "semicolon", "tab", "pipe" or "space", or that character.
        decimal: The decimal mark, "point" or "comma". The other mark then groups thousands.
        encoding: The code page of text that is not Unicode.
        matrix_zero: Whether 0 off a full matrix's diagonal is an "edge" or "no-edge".
        id_attribute: The vertex attribute to use as id in GraphML, GML or JSON.
        link_column: The column or attribute that identifies a link, which keeps parallel ones apart.
        vertex_file: A DIMACS .co file, or a table of ids, names and coordinates.
        profile: Whose travel times an OpenStreetMap extract gives: "car", "emergency", "bike" or "foot".
        places: Files or DataFrames of names and coordinates. Each place becomes a vertex, tied to a road.
        signal_delay: The seconds that are added at each traffic signal of an OpenStreetMap extract.
        snap_distance: How many metres a place may lie from a road; 500 unless given.
        unit: What distances are labelled with.
        max_unpacked: The MiB that a packed file may unpack to, where that is over 100 times its size.
        progress: Called as reading goes on, with the bytes read and the file's size if known.
    """
    options = ReadOptions(
        weight=weight,
        directed=directed,
        graph_format=graph_format,
        from_column=from_column,
        to_column=to_column,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        matrix_zero=matrix_zero,
        id_attribute=id_attribute,
        link_column=link_column,
        vertex_file=vertex_file,
        profile=profile,
        places=as_paths(places, "places"),
        signal_delay=signal_delay,
        snap_distance=snap_distance,
        unit=unit,
        max_unpacked=max_unpacked,
    )
    graph = read_graph_as(path, options, progress)
    graph.summary.log_for_library(shown_path(path))
    return graph


def read_graph_as(path: FilePath, options: ReadOptions, progress: Progress | None = None) -> Graph:
    files = [read_places(file, options) for file in options.places or ()]
    warnings = [warning for _, warnings in files for warning in warnings]
    graph = _read_network(path, options, progress, warnings)
    if options.snap_distance is not None:
        graph = replace(graph, snap_distance=float(options.snap_distance))
    return with_places(graph, [place for places, _ in files for place in places])


def _read_network(
    path: FilePath, options: ReadOptions, progress: Progress | None, about_places: list[str]
) -> Graph:
    with open_file(path, options, _LIKELY_PARTS, progress) as opened:
        draft = _read_draft(opened, options)
        if not len(draft.ids):
            raise InputError("; ".join(("there are no edges in this file", *draft.unused)))
        draft.format_notes += opened.packing
        _check_options_apply(draft, options)
    if vertex_file := options.vertex_file or companion(path, draft.format):
        read_vertex_file(vertex_file, draft, options)
    draft.unused += about_places
    with naming(path):
        weigh_by_great_circle(draft, options.weight)
        _label(draft, options.unit)
        return finished(Graph, draft, options.directed)


def _read_draft(opened: OpenedFile, options: ReadOptions) -> Draft:
    if options.graph_format == "parquet" or opened.head.startswith(parquet.MAGIC):
        return parquet.read_parquet(opened, options)
    if options.graph_format == "osm" or (osm.is_osm(opened) and not opened.is_sheet):
        return osm.read_osm(opened, options)
    text = Text(opened, options.encoding or declared_encoding(opened.head))
    kind = options.graph_format or ("edges" if opened.is_sheet else _detect_format(text))
    draft = _READERS[kind](text, options)
    draft.format_notes.append(text.encoding)
    draft.assumptions += text.assumptions
    return draft


def _check_options_apply(draft: Draft, options: ReadOptions) -> None:
    """An option that would have changed the ids is refused, and the others get a warning."""
    for name, formats in _OPTION_FORMATS.items():
        if getattr(options, name) is not None and draft.format not in formats:
            problem = f"--{name.replace('_', '-')} does not apply to this format ({draft.format})"
            if name in ("from_column", "id_attribute"):
                raise InputError(f"{problem}; leave it out")
            draft.assumptions.append(f"{problem}, and was ignored")
    if options.signal_delay and draft.delays is None:
        draft.assumptions.append(
            f"--signal-delay does not apply to this format ({draft.format}), and was ignored"
        )
    if options.link_column is not None and draft.links is None and len(draft.tails):
        raise InputError(f"--link-column does not apply to this format ({draft.format}); leave it out")
    if options.weight is not None and not draft.has_weight_choice:
        if options.weight.lower() == NO_WEIGHTS:
            draft.weights = draft.weight_origin = draft.weight_name = draft.unit = None
        elif not asks_for_great_circle(options.weight):
            draft.assumptions.append("--weight was ignored, as this format offers no choice")


def _label(draft: Draft, unit: str | None) -> None:
    if unit is None:
        return
    stated = unit_in(draft.weight_name or "") or unit_in(draft.unit or "")
    if stated and unit_in(unit, draft.weight_name or "") not in (None, stated):
        raise InputError(
            f"the weights are in {stated.name}, and --unit {quoted(unit)} would only mislabel them"
        )
    draft.unit = unit


def _detect_format(text: Text) -> str:
    start = b""
    for _, line in text.peek():
        start = (start + line[:_OPENING_BYTES]).lstrip()
        if len(start) >= _OPENING_BYTES:
            break
    if not start:
        raise InputError("the file is empty")
    refuse_foreign_graph(start)
    if len(_CONTROL_BYTES.findall(start)) > max(4, len(start) // 20):
        raise InputError(f"this is not a graph in a format that can be read: {', '.join(FORMATS)}")
    if _COORDINATES.match(start):
        raise InputError("these are a graph's coordinates; give the graph, and pass these as --vertex-file")
    if tntp.OPENING.match(start):
        return "tntp"
    if _XML.match(start):
        return "graphml"
    if _JSON.match(start):
        return "geojson" if geojson.is_geojson(text) else "json"
    if matrix_market.BANNER.match(start.decode(errors="replace")):
        return "matrix-market"
    if gml.OPENING.match(start):
        return "gml"
    if looks_like_dimacs(text):
        return "dimacs"
    return _SUFFIXES.get(text.opened.suffix, "edges")


def _read_table(text: Text, options: ReadOptions) -> Draft:
    if looks_like_networkx_edges(text):
        return read_networkx_edges(text, options)
    table = split_edges(text, options)
    if not table.sample:
        raise InputError("there are no edges in this file, only comments and empty rows")
    edges = (
        options.graph_format == "edges"
        or options.from_column
        or table.named_header(edge_header_test(options))
    )
    matrix = find_matrix(table, options) if options.graph_format == "matrix" or not edges else None
    return read_matrix(table, matrix, options) if matrix else read_edge_list(table, options)


_READERS: dict[str, Callable[[Text, ReadOptions], Draft]] = {
    "edges": _read_table,
    "matrix": _read_table,
    "dimacs": read_dimacs,
    "matrix-market": matrix_market.read_matrix_market,
    "graphml": read_graphml,
    "gml": gml.read_gml,
    "json": read_node_link,
    "geojson": geojson.read_geojson,
    "tntp": tntp.read_tntp,
}
