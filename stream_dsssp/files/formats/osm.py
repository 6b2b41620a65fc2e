"""OpenStreetMap extracts, PBF or XML, through the optional osmium.

Handing each node to Python would take most of the time. So osmium joins the roads to their nodes' positions
and writes them in its own line format, OPL, whose numbers NumPy reads in bulk:

    w7 Thighway=residential,name=Mill%20%Lane Nn1x24.9y60.1,n2xy
"""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from stream_dsssp.errors import InputError, needing_map_extra, quoted
from stream_dsssp.files.maps.profiles import TAGS, read_tags
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.foreign import OSM_PBF
from stream_dsssp.files.text.source import BLOCK_BYTES, Source
from stream_dsssp.graph.building.lines import Segments, labels_of, time_in_seconds
from stream_dsssp.graph.draft import Draft, Floats, Listing, add_integers, joined
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.summary import counted

_XML = re.compile(rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*+>\s*+)*+<osm\b")
_TAG = re.compile(f",({'|'.join(sorted(TAGS))})=([^,]*)")
_NAME, _REF = re.compile(",name=([^,]*)"), re.compile(",ref=([^,]*)")
_ESCAPE = re.compile("%([0-9a-f]+)%")
_TO_BLANKS = str.maketrans("Nnxy,", "     ")
_NOWHERE = 999
_OPL = "opl,add_metadata=false,locations_on_ways=true"


def is_osm(source: Source) -> bool:
    return bool(OSM_PBF.match(source.head) or _XML.match(source.head))


def read_osm(source: Source, options: ReadOptions) -> Draft:
    profile = options.profile or "car"
    try:
        with _scratch_file() as path:
            _write_roads(source, path)
            ways, names, points, sizes = _read_roads(path, profile)
    except OSError as error:
        raise InputError(f"reading a map needs room for a temporary file ({error})") from None
    if len(points) and (points[:, 0].min() < 0 or points[:, 0].max() >= 2**53):
        raise InputError("some node ids are negative or huge, as in an editor's file; run `osmium renumber`")

    lines = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    is_placed = points[:, 1] != _NOWHERE
    is_segment, is_whole = lines[:-1] == lines[1:], is_placed[:-1] & is_placed[1:]
    clipped = lines[:-1][is_segment & ~is_whole]
    starts = np.flatnonzero(is_segment & is_whole)
    if not len(starts):
        raise InputError(f"this map has no road, with its nodes, that the {profile} profile may use")
    is_used = np.zeros(len(points), np.bool_)
    is_used[starts] = is_used[starts + 1] = True
    ids, vertices = VertexIds(), np.zeros(len(points), np.int32)
    vertices[is_used] = add_integers(ids, points[is_used, 0].astype(np.int64))
    coordinates = np.empty((len(ids), 2))
    coordinates[vertices[is_used]] = points[is_used, 1:]
    del points

    segments = Segments(
        ids, coordinates, np.column_stack((vertices[starts], vertices[starts + 1])), lines[starts]
    )
    draft = segments.draft(
        "OpenStreetMap", Listing.DIRECTED, ways[:, :2], labels_of(names), ways[:, 2].astype(np.uint8)
    )
    time_in_seconds(draft, profile)
    draft.details["Ways"] = f"{len(sizes):,} open to the {profile} profile"
    if len(clipped):
        draft.assumptions.append(
            f"{counted(len(clipped), 'segment')} of {counted(len(np.unique(clipped)), 'clipped way')} "
            "skipped, for nodes that the extract lacks"
        )
    return draft


@contextmanager
def _scratch_file() -> Iterator[Path]:
    """In memory on Linux, since a container may have nowhere to write."""
    if sys.platform == "linux":
        with open(os.memfd_create("roads")) as file:
            yield Path(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "roads")


def _write_roads(source: Source, path: Path) -> None:
    with needing_map_extra("reading OpenStreetMap"):
        import osmium
    extract = osmium.io.FileBuffer(b"".join(source.blocks()), "pbf" if OSM_PBF.match(source.head) else "osm")
    positions = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    positions.ignore_errors()
    try:
        # Two passes, as Overpass may list the ways first.
        with osmium.io.Reader(extract, osmium.osm.NODE) as nodes:
            if nodes.header().has_multiple_object_versions:
                raise InputError("this is a history file; take one moment from it with `osmium time-filter`")
            osmium.apply(nodes, positions)
        with (
            osmium.io.Reader(extract, osmium.osm.WAY) as ways,
            osmium.SimpleWriter(osmium.io.File(path, _OPL), overwrite=True) as out,
        ):
            osmium.apply(ways, osmium.filter.KeyFilter("highway"), positions, out)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"this OpenStreetMap file cannot be read: {quoted(str(error), 200)}") from None


def _read_roads(path: Path, profile: str) -> tuple[Floats, list[str], Floats, list[int]]:
    """Of the usable ways: what their tags say, their names, rows of node id, x and y, and their sizes."""

    @cache
    def meaning(*tags: tuple[str, str]) -> tuple[float, float, int] | None:
        said = read_tags({key: _unescaped(value) for key, value in tags}, profile)
        return None if np.isnan(said[:2]).all() else said

    ways, names, points, sizes = [], [], [], []
    with path.open(encoding="utf-8", errors="replace", newline="\n") as file:
        while lines := file.readlines(BLOCK_BYTES):
            kept = []
            for line in lines:
                _, tags, nodes = line.split(" ")
                tags = "," + tags[1:]
                if way := meaning(*_TAG.findall(tags)):
                    name = _NAME.search(tags) or _REF.search(tags)
                    ways.append(way)
                    names.append(name[1] if name else "")
                    sizes.append(nodes.count("n"))
                    kept.append(nodes)
            numbers = "".join(kept).replace("xy", f" {_NOWHERE} {_NOWHERE}").translate(_TO_BLANKS)
            points += [np.fromstring(numbers, sep=" ")] if numbers.strip() else []
    names = list(map(cache(_unescaped), names))
    return np.array(ways, np.float64), names, joined(points, np.float64).reshape(-1, 3), sizes


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text).encode(errors="replace").decode()
