"""A made-up town, drawn in metres east and north of a point, and written as OpenStreetMap XML."""

import math
from xml.sax.saxutils import quoteattr

METRES_A_DEGREE = math.radians(6_371_009)
NODES = {
    **{1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (300, 0), 5: (100, 100), 6: (100, -100), 7: (200, 100)},
    **{8: (50, 1), 9: (250, 1)},  # a tunnel under High Street
    **{10: (0, 400), 11: (300, 400)},  # a motorway
    **{12: (300, -300), 13: (340, -300)},  # an island
    **{14: (0, -200), 15: (200, -200), 16: (0, -212), 17: (200, -212)},  # two carriageways
}
WAYS = [
    ([1, 2, 3, 4], {"highway": "residential", "name": "High Street, Öst", "maxspeed": "36"}),
    ([6, 2, 5], {"highway": "residential", "name": "Cross Lane"}),
    ([5, 7, 3, 99], {"highway": "residential", "name": "Back Lane", "oneway": "yes"}),
    ([8, 9], {"highway": "service", "name": "Tunnel", "tunnel": "yes"}),
    ([1, 10, 11, 4], {"highway": "motorway", "ref": "M1"}),
    ([12, 13], {"highway": "residential"}),
    ([14, 15], {"highway": "primary", "name": "Avenue", "oneway": "yes"}),
    ([17, 16], {"highway": "primary", "name": "Avenue", "oneway": "yes"}),
    ([5, 1], {"highway": "footway"}),
]


def at(east, north):
    return [round(10 + 2 * east / METRES_A_DEGREE, 7), round(60 + north / METRES_A_DEGREE, 7)]


def tags_of(written):
    """From text like `highway=primary|oneway=yes`."""
    return dict(tag.split("=") for tag in written.split("|") if tag)


def _tag_elements(tags):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())


def osm_text(ways=WAYS, nodes=NODES, node_tags=None, restrictions=()):
    """The ways come first, as Overpass may write them, and are numbered from 1.

    A restriction is its tags and its members, such as `w1 n2 w3`, which run from first to last.
    """
    lines = ['<?xml version="1.0"?>', '<osm version="0.6">']
    for number, (stops, tags) in enumerate(ways, 1):
        parts = [f'<nd ref="{node}"/>' for node in stops]
        lines.append(f'<way id="{number}">{"".join(parts)}{_tag_elements(tags)}</way>')
    for node, xy in nodes.items():
        tags = _tag_elements(tags_of((node_tags or {}).get(node, "")))
        lines.append('<node id="{}" lon="{}" lat="{}">{}</node>'.format(node, *at(*xy), tags))
    for number, (tags, written) in enumerate(restrictions, 1):
        members = written.split()
        parts = [
            f'<member type="{"way" if member[0] == "w" else "node"}" ref="{member[1:]}" role="{role}"/>'
            for member, role in zip(members, ["from", *["via"] * (len(members) - 2), "to"], strict=True)
        ]
        parts.append(_tag_elements({"type": "restriction"} | tags_of(tags)))
        lines.append(f'<relation id="{number}">{"".join(parts)}</relation>')
    return "\n".join([*lines, "</osm>"])


def line(*points):
    return {"type": "LineString", "coordinates": [at(*point) for point in points]}


def point(east, north):
    return {"type": "Point", "coordinates": at(east, north)}


def collection(*features, **members):
    """From pairs of geometry and properties."""
    listed = [{"type": "Feature", "geometry": shape, "properties": said} for shape, said in features]
    return members | {"type": "FeatureCollection", "features": listed}
