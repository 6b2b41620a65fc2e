"""Recognises GeoJSON, reads its features, and turns its lines into a graph."""

import re
from itertools import islice, pairwise
from typing import Any

import numpy as np

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.files.formats.node_link import parsed_json
from stream_dsssp.files.maps.profiles import TAGS, read_tags
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.files.text.decoding import Text
from stream_dsssp.graph.building.attributed import AttributedGraph, Choices
from stream_dsssp.graph.building.lines import Segments, labels_of, time_in_seconds
from stream_dsssp.graph.columns.measures import NO_WEIGHTS
from stream_dsssp.graph.columns.names import find_named, is_weight_name, listed
from stream_dsssp.graph.draft import Draft, Floats, Listing
from stream_dsssp.graph.geo.shapes import checked_geometry, parts_of
from stream_dsssp.graph.ids import VertexIds
from stream_dsssp.graph.summary import counted
from stream_dsssp.unused import Unused, unread

Feature = dict[str, Any]

_NAMES = ("name", "street", "streetname", "ref")
_READ_MEMBERS = {("features", name) for name in ("type", "bbox", "geometry", "properties")} | {
    (name,) for name in ("type", "bbox", "geometry", "properties")
}
_KINDS = {
    f"{multi}{kind}".lower(): multi + kind
    for multi in ("", "Multi")
    for kind in ("Point", "LineString", "Polygon")
}
_GEOJSON_SIGN = re.compile(
    rb'"type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[\s*\{|"\w*feed_info"\s*:'
)
_OTHER_JSON_SIGN = re.compile(rb'"(op|nodes|vertices|edges|links)"\s*:')


def is_geojson(text: Text) -> bool:
    """Reads as few lines as possible, because the next line of a pipe may be slow to come."""
    opening = b""
    for _, line in islice(text.peek(), 500):
        opening = (opening + line).lstrip()
        if opening[:1] not in b"{":
            return False
        sign, other = _GEOJSON_SIGN.search(opening), _OTHER_JSON_SIGN.search(opening)
        if other:
            before = opening[: other.start()]
            return sign is not None and (b'"features"' in before or b'"FeatureCollection"' in before)
        if sign or (opening == line and line.rstrip().endswith(b"}")):
            return sign is not None
    return False


def read_features(text: Text) -> tuple[dict[str, Any], list[Feature]]:
    """The document and its features. A feature without `properties` is given empty ones."""
    document = parsed_json(text.whole())
    is_one = isinstance(document, dict) and document.get("type") == "Feature"
    features = [document] if is_one else document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError("GeoJSON needs a list of 'features'")
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"feature {number}: expected an object with properties, not {quoted(feature)}")
        feature["properties"] = feature.get("properties") or {}
        if (kind := _KINDS.get(str(_kind(feature)).lower())) is not None:
            feature["geometry"]["type"] = kind
    return document, features


def read_geojson(text: Text, options: ReadOptions) -> Draft:
    document, features = read_features(text)
    is_line = ["LineString" in str(_kind(feature)) for feature in features]
    if not any(is_line):
        raise InputError("this GeoJSON has no lines to be roads; points go in --places")
    properties = [
        feature["properties"] if line else {} for feature, line in zip(features, is_line, strict=True)
    ]
    traits = np.zeros(len(features), np.uint8)
    if options.profile:
        tagged = [
            {key: str(value).lower() for key, value in one.items() if value is not None} for one in properties
        ]
        values = np.array([read_tags(tags, options.profile) for tags in tagged])
        rates, traits = values[:, :2], values[:, 2].astype(np.uint8)
    else:
        rates, stated = _stated_weights(properties, is_line, options)
    segments = _segments(features, ~np.isnan(rates).all(axis=1))
    if not len(segments.ends):
        raise InputError(
            "no line here is open to traffic; --profile needs OpenStreetMap's tags, such as highway"
        )
    if not options.profile and stated.weights is not None:
        rates /= np.maximum(np.bincount(segments.lines, segments.metres, len(rates)), 1e-9)[:, None]

    listing = Listing.DIRECTED if options.profile else stated.listing
    draft = segments.draft("GeoJSON", listing, rates, labels_of(list(map(_name, properties))), traits)
    if options.profile:
        time_in_seconds(draft, options.profile)
        others = (name for one in properties for name in _without_name(one) if name not in TAGS)
        draft.unused = Unused().warnings_for("property", others, "the profile does not read such tags")
    else:
        draft.unused = stated.unused
        draft.details, draft.assumptions, draft.has_weight_choice = stated.details, stated.assumptions, True
        draft.weight_origin, draft.weight_name = stated.weight_origin, stated.weight_name
        if options.weight is None:
            draft.weight_origin, draft.weight_name, draft.unit = (
                "the lines' lengths, in metres",
                "length_m",
                "m",
            )
        elif stated.weights is None:
            draft.weights = None
    members = (".".join(path) for path, _ in unread(document, _READ_MEMBERS))
    draft.unused += Unused().warnings_for("member", members)
    if not all(is_line):
        draft.assumptions.append(f"{counted(is_line.count(False), 'feature')} other than lines skipped")
    return draft


def _stated_weights(
    properties: list[Feature], is_line: list[bool], options: ReadOptions
) -> tuple[Floats, Draft]:
    """Each line's weight forwards and backwards. Its properties are read like an edge's attributes."""
    choices = Choices(weight=options.weight or NO_WEIGHTS, directed=options.directed, decimal=options.decimal)
    gathered, lines = AttributedGraph("GeoJSON", choices, "feature", "feature"), np.flatnonzero(is_line)
    for line in lines.tolist():
        values = _without_name(properties[line], options.weight)
        gathered.add_edge(f"start {line + 1}", f"end {line + 1}", values, line + 1)
    stated = gathered.finish(Listing.UNSTATED)
    weights = np.full((len(properties), 2), np.nan)
    weights[lines[stated.tails // 2], stated.tails % 2] = 1 if stated.weights is None else stated.weights
    names = list(properties[lines[0]])
    if options.weight is None and (rivals := [n for n in names if is_weight_name(n) or n == "highway"]):
        stated.assumptions.append(
            f"lengths are the weights, not {listed(rivals)} (see --weight and --profile)"
        )
    return weights, stated


def _segments(features: list[Feature], is_wanted: Any) -> Segments:
    """Lines meet where they share a point, to seven decimals, which is about a centimetre."""
    vertices: dict[tuple[float, float], int] = {}
    ends: list[tuple[int, int]] = []
    lines: list[int] = []
    for line in np.flatnonzero(is_wanted).tolist():
        try:
            parts = parts_of(checked_geometry(features[line]["geometry"]))[1]
        except InputError as error:
            raise InputError(f"feature {line + 1}: {error}") from None
        for part in parts:
            points = ((round(x, 7) + 0.0, round(y, 7) + 0.0) for x, y in part)
            ends += pairwise(vertices.setdefault(point, len(vertices)) for point in points)
        lines += [line] * (len(ends) - len(lines))
    ids = VertexIds(f"{x!r}_{y!r}" for x, y in vertices)
    return Segments(ids, np.array(list(vertices)), np.array(ends, np.int32), np.array(lines, np.int32))


def _kind(feature: Feature) -> object:
    return feature["geometry"].get("type") if isinstance(feature.get("geometry"), dict) else None


def _without_name(properties: Feature, weight: str | None = None) -> Feature:
    """The properties except the street's name. It stays if `weight` is a number, which counts them all."""
    found = None if weight and weight.isdecimal() else find_named(list(properties), _NAMES)
    return {
        name: value
        for index, (name, value) in enumerate(properties.items())
        if index != found or not isinstance(value, str) or name == weight
    }


def _name(properties: Feature) -> str:
    found = find_named(list(properties), _NAMES)
    name = None if found is None else list(properties.values())[found]
    return name.encode(errors="replace").decode() if isinstance(name, str) else ""
