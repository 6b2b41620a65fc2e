"""OpenStreetMap extracts, PBF or XML, as the roads that one profile may use and the times that they take."""

import re
from collections import Counter
from functools import cache

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.formats.osm_extract import NOWHERE, SIZE_LIMITS, SPEED_ZONES, Extract, parse_tags
from stream_dsssp.files.maps import profiles
from stream_dsssp.files.maps.restrictions import add_restrictions
from stream_dsssp.files.maps.speed_limits import speed_limit
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.foreign import OSM_PBF
from stream_dsssp.files.text.opening import OpenedFile
from stream_dsssp.graph.building.lines import Segments, labels_of, time_in_seconds
from stream_dsssp.graph.draft import Draft, Indexes, Listing, Trait, add_integers
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.summary import counted

_XML = re.compile(rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*+>\s*+)*+<osm\b")
_MOST_TAGS_NAMED = 12


def is_osm(opened: OpenedFile) -> bool:
    return bool(OSM_PBF.match(opened.head) or _XML.match(opened.head))


def read_osm(opened: OpenedFile, options: ReadOptions) -> Draft:
    profile = options.profile or "car"
    extract = Extract(opened, profile, bool(options.signal_delay))
    restricted_ways = extract.restricted_ways()
    segments, clipped = _segments(extract, profile)
    untimed = _time_ferries(extract, segments, clipped)
    draft = segments.draft(
        "OpenStreetMap", Listing.DIRECTED, extract.rates, labels_of(extract.names), extract.traits
    )
    time_in_seconds(draft, profile)
    draft.details["Ways"] = f"{len(extract.kinds):,} open to the {profile} profile"
    if len(clipped):
        draft.assumptions.append(
            f"{counted(len(clipped), 'segment')} of {counted(len(np.unique(clipped)), 'clipped way')} "
            "skipped, for nodes that the extract lacks"
        )
    if untimed:
        draft.assumptions.append(
            f"{counted(untimed, 'ferry', 'ferries')} taken to sail at {profiles.FERRY_SPEED} km/h, "
            "as the extract lacks the duration or a part of the crossing"
        )
    nodes = [(vertex, tags) for node, tags in extract.tagged_nodes if (vertex := draft.ids.find(node)) >= 0]
    _add_barriers(draft, nodes, profile)
    if options.signal_delay:
        _add_signals(draft, nodes, segments, extract, options.signal_delay)
    add_restrictions(draft, extract.relations, restricted_ways.get, profile)
    _name_unused_tags(draft, extract, nodes, profile)
    return draft


def _segments(extract: Extract, profile: str) -> tuple[Segments, Indexes]:
    """Also gives the way of each segment that lacks a node. It frees the extract's points."""
    points = extract.points
    del extract.points
    if len(points) and (points[:, 0].min() < 0 or points[:, 0].max() >= 2**53):
        raise InputError("some node ids are negative or huge, as in an editor's file; run `osmium renumber`")
    ways = np.repeat(np.arange(len(extract.sizes), dtype=np.int32), extract.sizes)
    is_placed = points[:, 1] != NOWHERE
    is_segment, is_whole = ways[:-1] == ways[1:], is_placed[:-1] & is_placed[1:]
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
    ends = np.column_stack((vertices[starts], vertices[starts + 1]))
    return Segments(ids, coordinates, ends, ways[starts]), ways[:-1][is_segment & ~is_whole]


def _time_ferries(extract: Extract, segments: Segments, clipped: Indexes) -> int:
    """Spreads each ferry's duration along its way, and returns how many ferries have none to spread."""
    ferries = np.flatnonzero(extract.traits & Trait.FERRY)
    if not len(ferries):
        return 0
    metres = np.bincount(segments.lines, segments.metres, len(extract.kinds))
    untimed = 0
    for way in ferries[metres[ferries] > 0]:
        seconds = profiles.duration_seconds(extract.kind_tags[extract.kinds[way]].get("duration", ""))
        if seconds and way not in clipped:
            extract.rates[way, extract.rates[way] > 0] = seconds / metres[way]
        else:
            untimed += 1
    return untimed


def _add_barriers(draft: Draft, nodes: list[tuple[int, str]], profile: str) -> None:
    is_barrier = cache(lambda tags: profiles.is_barrier(parse_tags(tags), profile))
    draft.impassable = sorted({vertex for vertex, tags in nodes if is_barrier(tags)})
    if draft.impassable:
        draft.details["Barriers"] = f"{counted(len(draft.impassable), 'node')} that no route passes through"


def _add_signals(
    draft: Draft, nodes: list[tuple[int, str]], segments: Segments, extract: Extract, delay: float
) -> None:
    """The wait belongs to each edge that leads up to a signal."""
    is_signal = np.zeros((len(draft.ids), 2), np.bool_)
    for vertex, tags in nodes:
        is_signal[vertex] = profiles.signal_sides(parse_tags(tags))
    meets_signal = is_signal[segments.ends[:, ::-1], (0, 1)]
    delays = draft.delays = np.where(meets_signal[(extract.rates > 0)[segments.lines]], float(delay), 0.0)
    assert draft.weights is not None
    draft.weights += delays
    draft.details["Signals"] = f"{is_signal.any(axis=1).sum():,}, with a wait of {delay:g} s at each"


def _name_unused_tags(draft: Draft, extract: Extract, nodes: list[tuple[int, str]], profile: str) -> None:
    """Counts the tags on usable roads that could have changed a route or its time."""
    keys = (*profiles.VEHICLES[profile], "access", "maxspeed", *["oneway"] * (profile != "foot"))
    sizes, zones = (SIZE_LIMITS, SPEED_ZONES) if "motorcar" in keys else ((), ())

    def unused(tags: profiles.Tags) -> set[str]:
        limits = [profiles.written_limit(tags, side) for side in profiles.SIDES]
        found = {f"maxspeed={limit}" for limit in limits if speed_limit(limit) is None}
        if "highway" in tags and not all(limits):
            # A zone is written like DE:urban. Other values, such as "sign", state no speed.
            found.update(key for key in zones if ":" in tags.get(key, ""))
        conditional = (key for key in tags if key.endswith(":conditional") and key.split(":")[0] in keys)
        return found.union(conditional, (key for key in sizes if key in tags))

    counts = Counter[str]()
    for tags, count in zip(extract.kind_tags, np.bincount(extract.kinds).tolist(), strict=True):
        counts.update(dict.fromkeys(unused(tags), count))
    for written, count in Counter(tags for _, tags in nodes).items():
        counts.update(dict.fromkeys(unused(parse_tags(written)), count))
    if counts:
        commonest = sorted(counts, key=lambda tag: (-counts[tag], tag))[:_MOST_TAGS_NAMED]
        named = ", ".join(f"{quoted(tag)} ({counts[tag]:,})" for tag in commonest)
        rest = f", and {len(counts) - len(commonest):,} more" * (len(counts) > len(commonest))
        draft.unused.append(f"these tags were not used, on so many ways and nodes: {named}{rest}")
