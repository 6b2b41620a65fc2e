"""Takes the roads, the tagged nodes and the restrictions out of an OpenStreetMap file, through osmium.

Handing each node to Python would take most of the time. So osmium joins the roads to their nodes' positions
and writes them in its own line format, OPL, whose numbers NumPy reads in bulk:

    n2 Tbarrier=bollard x24.9 y60.2
    w7 Thighway=residential,name=Mill%20%Lane Nn1x24.9y60.1,n2xy
    r9 Ttype=restriction,restriction=no_left_turn Mw7@from,n2@via,w8@to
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
from stream_dsssp.files.maps.profiles import ACCESS_KEYS, TAGS, VEHICLES, Tags, read_tags
from stream_dsssp.files.maps.restrictions import Relation, Way
from stream_dsssp.files.text.foreign import OSM_PBF
from stream_dsssp.files.text.opening import BLOCK_BYTES, OpenedFile
from stream_dsssp.graph.draft import joined

NOWHERE = 999  # the coordinates of a node that the extract lacks
SIZE_LIMITS = ("maxheight", "maxwidth", "maxlength", "maxweight")
SPEED_ZONES = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")

_KEYS = sorted({key.partition(":")[0] for key in TAGS}.union(SIZE_LIMITS, ["duration"]) - {"cycleway"})
_TAG = re.compile(f",((?:{'|'.join(_KEYS)})(?::[a-z_:]+)?|cycleway|{'|'.join(SPEED_ZONES)})=([^,]*)")
_NAME, _REF = re.compile(",name=([^,]*)"), re.compile(",ref=([^,]*)")
_MEMBER = re.compile("([nwr])(-?[0-9]+)@([^,\n]*)")
_ESCAPE = re.compile("%([0-9a-f]+)%")
_TO_BLANKS = str.maketrans("Nnxy,", "     ")
_OPL = "opl,add_metadata=false,locations_on_ways=true"


class Extract:
    """Its ways are those that the profile may use. Ways with the same tags are of one *kind*."""

    def __init__(self, opened: OpenedFile, profile: str, with_signals: bool) -> None:
        self._profile = profile
        self.kind_tags: list[Tags] = []
        self._kind_meanings: list[tuple[float, float, int]] = []
        self.tagged_nodes: list[tuple[str, str]] = []
        """Each one's id, and its tags as `parse_tags` takes them."""
        self.relations: list[Relation] = []
        self._way_ids: list[str] = []
        self._closed_ids: list[str] = []
        try:
            with _scratch_file() as path:
                _write_opl(opened, path, with_signals)
                self._read_opl(path)
        except OSError as error:
            raise InputError(f"reading a map needs room for a temporary file ({error})") from None

    def restricted_ways(self) -> dict[int, Way]:
        """By id, the ways that the relations name and the extract has."""
        wanted = {f"w{number}" for one in self.relations for kind, number, _ in one.members if kind == "w"}
        if not wanted:
            return {}
        ways = {int(name[1:]): Way([], False, False) for name in wanted.intersection(self._closed_ids)}
        ends = np.cumsum(self.sizes)
        for way in [way for way, name in enumerate(self._way_ids) if name in wanted]:
            nodes = self.points[ends[way] - self.sizes[way] : ends[way], 0].astype(np.int64)
            ways[int(self._way_ids[way][1:])] = Way(nodes.tolist(), *(self.rates[way] > 0).tolist())
        return ways

    def _read_opl(self, path: Path) -> None:
        kind_of = cache(self._add_kind)
        kinds, names, points, sizes = [], [], [], []
        with path.open(encoding="utf-8", errors="replace", newline="\n") as file:
            while lines := file.readlines(BLOCK_BYTES):
                kept = []
                for line in lines:
                    name, tags, rest = line.split(" ", 2)
                    tags = "," + tags[1:]
                    if name[0] != "w":
                        self._add_other(name, tags, rest)
                    elif (kind := kind_of(*_TAG.findall(tags))) is None:
                        self._closed_ids.append(name)
                    else:
                        street = _NAME.search(tags) or _REF.search(tags)
                        self._way_ids.append(name)
                        kinds.append(kind)
                        names.append(street[1] if street else "")
                        sizes.append(rest.count("n"))
                        kept.append(rest)
                numbers = "".join(kept).replace("xy", f" {NOWHERE} {NOWHERE}").translate(_TO_BLANKS)
                points += [np.fromstring(numbers, sep=" ")] if numbers.strip() else []
        self.kinds, self.sizes = np.array(kinds, np.int32), np.array(sizes, np.int32)
        self.names = list(map(cache(_unescaped), names))
        meanings = np.array(self._kind_meanings, np.float64).reshape(-1, 3)[self.kinds]
        self.rates, self.traits = meanings[:, :2], meanings[:, 2].astype(np.uint8)
        self.points = joined(points, np.float64).reshape(-1, 3)
        """A row of node id, x and y for each node of each way."""

    def _add_kind(self, *written: tuple[str, str]) -> int | None:
        """None for a way that the profile may not use."""
        tags = {key: _unescaped(value) for key, value in written}
        meaning = read_tags(tags, self._profile)
        if not (meaning[0] > 0 or meaning[1] > 0):
            return None
        self.kind_tags.append(tags)
        self._kind_meanings.append(meaning)
        return len(self.kind_tags) - 1

    def _add_other(self, name: str, tags: str, rest: str) -> None:
        if name[0] == "n":
            self.tagged_nodes.append((name[1:], tags))
        else:
            members = [(kind, int(number), role) for kind, number, role in _MEMBER.findall(rest)]
            self.relations.append(Relation(int(name[1:]), parse_tags(tags), members))


def parse_tags(written: str) -> Tags:
    pairs = (tag.partition("=") for tag in written.split(",")[1:])
    return {key: _unescaped(value) for key, _, value in pairs}


@contextmanager
def _scratch_file() -> Iterator[Path]:
    """In memory on Linux, since a container may have nowhere to write."""
    if sys.platform == "linux":
        with open(os.memfd_create("roads")) as file:
            yield Path(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "roads")


def _write_opl(opened: OpenedFile, path: Path, with_signals: bool) -> None:
    with needing_map_extra("reading OpenStreetMap"):
        import osmium
    extract = osmium.io.FileBuffer(b"".join(opened.blocks()), "pbf" if OSM_PBF.match(opened.head) else "osm")
    positions = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    positions.ignore_errors()
    types = ("restriction", *(f"restriction:{key}" for keys in VEHICLES.values() for key in keys))
    tagged = osmium.filter.KeyFilter("barrier", *ACCESS_KEYS - {"emergency"}, *["highway"] * with_signals)
    roads = osmium.filter.KeyFilter("highway", "route")
    roads.enable_for(osmium.osm.WAY)
    restrictions = osmium.filter.TagFilter(*(("type", name) for name in types))
    restrictions.enable_for(osmium.osm.RELATION)
    try:
        with osmium.SimpleWriter(osmium.io.File(path, _OPL), overwrite=True) as out:
            # Two passes, as Overpass may list the ways first.
            with osmium.io.Reader(extract, osmium.osm.NODE) as nodes:
                if nodes.header().has_multiple_object_versions:
                    raise InputError(
                        "this is a history file; take one moment from it with `osmium time-filter`"
                    )
                osmium.apply(nodes, positions, tagged, out)
            with osmium.io.Reader(extract, osmium.osm.WAY | osmium.osm.RELATION) as others:
                osmium.apply(others, roads, restrictions, positions, out)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise InputError(f"this OpenStreetMap file cannot be read: {quoted(str(error), 200)}") from None


def _unescaped(text: str) -> str:
    if "%" not in text:
        return text
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text).encode(errors="replace").decode()
