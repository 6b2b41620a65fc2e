"""Incidents drawn on a map, speeds, and the feeds that bring them."""

import json
import math
import random
from contextlib import suppress
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import shapely

from stream_dsssp import InputError, UpdateError, read_graph
from stream_dsssp.cli.options.event_arguments import given_events
from stream_dsssp.events.codec import decode_event, encode
from stream_dsssp.events.event import parse_event
from stream_dsssp.events.packing import packed
from stream_dsssp.files.events import read_events
from stream_dsssp.graph.geo.matching import matched_edges
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.questions.exact_copy import ExactCopy
from stream_dsssp.processing.questions.what_if import changes_in, what_if
from tests.support.data import real_file
from tests.support.maps import WAYS, at, collection, line, osm_text, point
from tests.support.program import dsssp, json_lines

HIGH_STREET = {"op": "incident", "id": "works", "geometry": line((100, 0), (200, 0))}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "town.osm").write_text(osm_text(), "utf-8")
    return tmp_path / "town.osm"


@pytest.fixture
def town(path):
    return Processor(read_graph(path), 1, epsilon=0)


def closed(processor):
    engine = processor.engine
    return {f"{u}>{v}" for u, v, _ in engine.graph.edges() if engine.weight(u, v) == math.inf}


def ring(*points):
    return line(*points, points[0])["coordinates"]


@pytest.mark.parametrize(
    ("geometry", "direction", "arcs"),
    [
        (line((0, 0), (200, 0)), None, "1>2 2>1 2>3 3>2"),
        (line((97, -4), (150, -2), (204, -5)), None, "2>3 3>2"),
        (line((140, -1), (146, -1)), None, "2>3 3>2"),
        (line((200, 0), (100, 0)), "forward", "3>2"),
        (line((200, 0), (100, 0)), "backward", "2>3"),
        (line((200, 0), (100, 0)), "eastbound", "2>3"),
        (line((0, 0), (100, 0), (100, 100)), "forward", "1>2 2>5"),
        (line((50, 1), (250, 1)), None, "8>9 9>8"),
        (line((0, -200), (200, -200)), None, "14>15"),
        (line((0, -205), (200, -205)), None, "14>15 17>16"),
        (line((200, -202), (0, -202)), "forward", "17>16"),
        (line((0, -200), (200, -200)), "both", "14>15 17>16"),
        (line((0, 0), (100, 0)), "both", "1>2 2>1"),
        (point(100, -199), "both", "14>15 17>16"),
        (point(103, 50), None, "2>5 5>2"),
        (point(103, 50), "northbound", "2>5"),
        ({"type": "Polygon", "coordinates": [ring((90, 90), (110, 90), (110, 110))]}, None, "2>5 5>2 5>7"),
    ],
)
def test_a_geometry_closes_the_street_that_it_means(town, geometry, direction, arcs):
    town.process(parse_event(HIGH_STREET | {"geometry": geometry, "direction": direction}))
    assert closed(town) == set(arcs.split())


@pytest.mark.parametrize(
    ("fields", "reason", "message"),
    [
        ({"geometry": point(150, 160)}, "unknown_edge", "the nearest, 'Back Lane', is 60 m away"),
        ({"geometry": line((150, 90), (150, 110))}, "unknown_edge", "0 m away, but does not run along"),
        ({"geometry": {"type": "Point", "coordinates": [60, 10]}}, "unknown_edge", "longitude first"),
        ({"geometry": {"type": "Point", "coordinates": [10, "60"]}}, "malformed", "not a longitude"),
        ({"geometry": {"type": "LineString", "coordinates": [at(0, 0)]}}, "malformed", "2 or more"),
        ({"geometry": "POINT (10 60)"}, "malformed", "GeoJSON point, line or polygon"),
        ({"geometry": point(0, 0), "direction": "forward"}, "malformed", "only a line"),
        ({"direction": ["up"]}, "malformed", "'direction' must be"),
    ],
)
def test_a_bad_geometry_is_rejected_and_says_why(town, fields, reason, message):
    with pytest.raises(UpdateError, match=message) as caught:
        town.process(parse_event(HIGH_STREET | fields))
    assert (caught.value.reason, closed(town)) == (reason, set())


BEND = {
    1: (0, 0),
    2: (100, 0),
    3: (150, 200),
    4: (350, 200),
    5: (400, 0),
    6: (500, 0),
    7: (150, 8),
    8: (350, 8),
}
BEND_WAYS = [
    ([1, 2, 3, 4, 5, 6], {"highway": "primary", "name": "Mäki Road"}),
    ([7, 8], {"highway": "residential", "name": "Short Lane"}),
]


@pytest.mark.parametrize(
    ("ends", "fields", "arcs"),
    [
        (((100, 0), (400, 0)), {"direction": "forward"}, "2>3 3>4 4>5"),
        (((400, 3), (100, -4)), {"direction": "eastbound", "street": "MAKI RD"}, "2>3 3>4 4>5"),
        (((125, 100), (250, 200)), {}, "2>3 3>2 3>4 4>3"),
        (((150, 5), (350, 5)), {}, "7>8 8>7"),
    ],
)
def test_a_zone_given_by_its_ends_follows_the_road_between_them(path, ends, fields, arcs):
    path.write_text(osm_text(BEND_WAYS, BEND), "utf-8")
    processor = Processor(read_graph(path), 1)
    processor.process(parse_event(HIGH_STREET | {"geometry": line(*ends)} | fields))
    assert closed(processor) == set(arcs.split())


def test_a_line_across_a_block_does_not_close_the_way_round_it(town):
    with pytest.raises(UpdateError, match="matches no road"):
        town.process(parse_event(HIGH_STREET | {"geometry": line((150, 100), (150, -3))}))


@pytest.mark.parametrize(
    ("geometry", "street", "arcs"),
    [
        (point(104, 1), "Cross Ln", "2>5 5>2"),
        (point(101, 40), "Nowhere Lane", "2>5 5>2"),
        (point(20, 5), "M1; A7", "1>10"),
        (line((110, -1), (150, -1), (190, -1)), "tunnel", "8>9 9>8"),
        (line((110, 1), (150, 1), (190, 1)), "High St", "2>3 3>2"),
    ],
)
def test_a_street_name_decides_between_roads_within_reach(town, geometry, street, arcs):
    town.process(parse_event(HIGH_STREET | {"geometry": geometry, "street": street}))
    assert closed(town) == set(arcs.split())


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
def test_an_edge_is_where_its_own_geometry_puts_it(tmp_path, kind):
    arch, sag = [(0, 0), (0, 200), (300, 200), (300, 0)], [(0, 0), (150, -400), (300, 0)]
    network = kind(crs="epsg:4326")
    for vertex, position in {"a": (0, 0), "b": (300, 0), "c": (150, 5)}.items():
        network.add_node(vertex, **dict(zip("xy", at(*position), strict=True)))
    for points, length in ((sag, 850), (arch[::-1], 700)):
        network.add_edge("a", "b", length=length, geometry=shapely.geometry.shape(line(*points)).wkt)
    network.add_edge("a", "c", length=150, geometry="no such shape")
    nx.write_graphml(network, tmp_path / "net.graphml")
    graph = read_graph(tmp_path / "net.graphml")
    for geometry, edges in ((line(*arch), [0]), (point(150, 195), [0]), (line((0, 0), (140, 0)), [1])):
        assert matched_edges(graph, geometry, None) == edges


def test_any_line_however_short_or_folded_matches_or_is_rejected(town):
    rng, graph, matched = random.Random(1), town.engine.graph, 0
    for _ in range(150):
        start, spread = (
            graph.coordinates[rng.randrange(graph.vertex_count)],
            rng.choice([0, 1e-9, 1e-5, 2e-3]),
        )
        points = [
            start + np.array([rng.gauss(0, spread) for _ in "xy"]) for _ in range(rng.choice([2, 2, 3]))
        ]
        geometry = {"type": "LineString", "coordinates": points + points[: rng.random() < 0.2]}
        with suppress(UpdateError):
            edges = matched_edges(
                graph, geometry, rng.choice([None, "both", "forward", "westbound"]), "Avenue;"
            )
            matched += 0 <= edges[0] <= edges[-1] < graph.edge_count
    assert matched > 30


def test_a_stored_geometry_follows_a_new_graph_file_and_outlives_one_without_its_road(town, path):
    town.process(parse_event(HIGH_STREET))
    saved = town.conditions.save()
    for street, arcs in (([1, 6], set()), ([1, 4], {"1>4", "4>1"})):
        path.write_text(osm_text([(street, WAYS[0][1])]), "utf-8")
        later = Processor(read_graph(path), 1, saved=saved)
        assert (closed(later), bool(later.incidents.missing)) == (arcs, not arcs)
        saved = later.conditions.save()


def test_what_if_takes_geometry_and_speed(town):
    town.configure({"3": None})
    for event, after in ((HIGH_STREET, 10 + 3 * 12), ({"op": "set", "u": 1, "v": 2, "speed": 18}, 30)):
        [change] = what_if(ExactCopy(town), changes_in([event]))["changes"]
        assert (change["before"], change["after"]) == pytest.approx((20, after), rel=1e-3)
    assert not closed(town)


def test_speeds_survive_packing_and_a_weight_outranks_them(town):
    rows = [{"op": "set", "u": 1, "v": 2, "speed": 72}, {"op": "set", "u": 2, "v": 1, "speed": 0}]
    [record] = packed(map(parse_event, rows), "json")
    assert record.as_dict() == {"op": "set_many", "u": ["1", "2"], "v": ["2", "1"], "speed": [72, 0]}
    town.process(decode_event(encode(record.as_dict(), "json")))
    town.process(parse_event({"op": "set", "u": 2, "v": 3, "weight": 1, "speed": "fast"}))
    assert (town.engine.distance(3), closed(town)) == (pytest.approx(6, rel=1e-3), {"2>1"})


def test_a_speed_needs_a_length(tmp_path):
    (tmp_path / "roads.csv").write_text("u,v,km,minutes\na,b,9,7\na,b,3,9\nb,c,,1\n")
    processor = Processor(read_graph(tmp_path / "roads.csv", weight="minutes"), "a")
    processor.process(parse_event({"op": "set", "u": "a", "v": "b", "speed": 60}))
    assert processor.engine.weight("a", "b") == pytest.approx(3)
    with pytest.raises(UpdateError, match="needs the edge's length"):
        processor.process(parse_event({"op": "set", "u": "b", "v": "c", "speed": 60}))


@pytest.mark.parametrize(
    ("text", "speed"), [("1,2,18\n", 18), ("1,2,18,4.5,jam\n", 18), ("u,v,mph\n1,2,10", 16.09344)]
)
def test_a_table_of_speeds_is_read_as_such(town, tmp_path, text, speed):
    (tmp_path / "speeds.csv").write_text(text)
    [(_, event)] = read_events(tmp_path / "speeds.csv", graph=town.engine.graph)
    assert event.as_dict() == {"op": "set", "u": "1", "v": "2", "speed": pytest.approx(speed)}


def test_without_a_graph_long_ids_or_the_flag_mark_speeds(tmp_path):
    for row, speeds, field in (
        ("1375809935,336197271,9", None, "speed"),
        ("1,2,9", True, "speed"),
        ("1,2,9", None, "weight"),
    ):
        (tmp_path / "rows.csv").write_text(row)
        [event] = given_events((str(tmp_path / "rows.csv"),), speeds=speeds)
        assert event.as_dict()[field] == 9


def zone(id, geometry, impact="all-lanes-closed", **more):
    details = {"event_type": "work-zone", "direction": "eastbound"}
    return geometry, {"id": id, "core_details": details, "vehicle_impact": impact} | more


def test_the_next_whole_document_ends_only_what_its_own_feed_no_longer_lists(town, tmp_path):
    def send(document, **flags):
        (tmp_path / "feed").write_text(json.dumps(document, indent=1))
        for event in given_events((str(tmp_path / "feed"),), **flags):
            town.process(decode_event(encode(event.as_dict(), "msgpack")))
        return closed(town)

    about = {"feed_info": {"publisher": "Town", "data_sources": [{}]}}
    first, second = (
        zone("a", line((0, 0), (100, 0))),
        zone("b", line((200, 0), (300, 0)) | {"type": "MultiPoint"}),
    )
    others = [
        zone("open", point(100, 50), "all-lanes-open"),
        zone("later", line((0, -200), (99, -200)), start_date="2999-01-01T00:00:00Z"),
        zone("narrow", line((100, 0), (200, 0)), "some-lanes-closed"),
        zone("bad", None),
    ]
    assert send(collection(first, second, *others, **about)) == {"1>2", "3>4"}
    assert town.engine.weight(2, 3) == pytest.approx(15, rel=1e-3)
    assert send(collection((point(100, 50), {"id": "a"})), feed="floods") == {"1>2", "3>4", "2>5", "5>2"}
    with pytest.raises(UpdateError, match="the feed 'Town' has an incident 'a'"):
        send(collection((point(100, -50), {"id": "a"})))
    with pytest.raises(InputError, match="lists devices"):
        send(collection((point(0, 0), {"core_details": {"device_type": "camera"}}), **about))
    assert send(collection(second, **about)) == {"3>4", "2>5", "5>2"}
    assert send(collection(**about)) == {"2>5", "5>2"}
    assert [entry.id for entry in town.incidents.schedule] == ["floods/a"]


@pytest.mark.parametrize("way", ["--reverse", "--no-reverse"])
def test_verify_follows_geometry_speeds_and_feeds(path, way):
    events = [
        HIGH_STREET | {"feed": "town"},
        {"op": "set", "u": 1, "v": 2, "speed": 24},
        HIGH_STREET | {"id": "nowhere", "geometry": point(900, 900)},
        {"op": "set_many", "u": [2, 2, 2], "v": [1, 5, 6], "speed": [5, 3, -1]},
        {"op": "clear", "feed": "town", "keep": ["other"]},
    ]
    lines = "\n".join(map(json.dumps, events))
    done = dsssp("replay", path, "-", "--source", 1, "--watch-all", "--verify", "--routes", way, stdin=lines)
    assert "events: 5, rejected: 2" in done.stderr
    assert "verified against Dijkstra" in done.stderr
    last = json_lines(done.stdout)[-1]
    assert (last["unit"], last["cause"]) == (
        "s",
        {"partition": 0, "offset": 4, "op": "clear", "feed": "town"},
    )


def test_real_streets_are_matched_exactly_and_mostly_so_when_drawn_badly():
    import osmium

    path, rng = real_file("helsinki.osm.pbf"), random.Random(1)
    graph = read_graph(path)
    numbers = {edge[:2]: index for index, edge in enumerate(graph.edges())}
    right = wrong = meant = 0.0
    strays = []
    for way in osmium.FileProcessor(path, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
        nodes = [str(node.ref) for node in way.nodes]
        pairs = [*pairwise(nodes)]
        own = {numbers[arc] for pair in pairs for arc in (pair, pair[::-1]) if arc in numbers}
        if way.id % 3 or not all(pair in numbers for pair in pairs) or graph.lengths[list(own)].sum() < 40:
            continue
        points = graph.coordinates[[graph.ids.find(node) for node in nodes]]
        assert set(matched_edges(graph, {"type": "LineString", "coordinates": points}, None)) == own, way.id
        if "tunnel" in way.tags:  # when in doubt, the street above is meant
            continue
        angle = rng.uniform(0, math.tau)
        shifted = points + np.array([5.4e-5 * math.cos(angle), 2.7e-5 * math.sin(angle)])  # by 3 m
        found = set(matched_edges(graph, {"type": "LineString", "coordinates": shifted}, None))
        right, wrong, meant = (
            total + graph.lengths[list(edges)].sum()
            for total, edges in ((right, found & own), (wrong, found - own), (meant, own))
        )
        if "name" in way.tags and graph.lengths[[numbers[pair] for pair in pairs]].sum() > 60:
            far = {"type": "LineString", "coordinates": points + (shifted - points) * 10 / 3}
            names = {graph.edge_names[edge] for edge in matched_edges(graph, far, None)}
            strays.append(bool(names - {way.tags["name"]}))
    assert sum(strays) < 0.04 * len(strays)
    assert right > 0.95 * meant > 5000
    assert wrong < 0.03 * meant


def test_alerts_carry_a_unit_and_a_name_only_where_those_are_known(tmp_path):
    (tmp_path / "net.csv").write_text("u,v,weight\na,b,1\n")
    (tmp_path / "names.csv").write_text("id,name\nb,Harbour\n")
    for options, extra in (
        ({}, {}),
        ({"unit": "ms", "vertex_file": tmp_path / "names.csv"}, {"unit": "ms", "name": "Harbour"}),
    ):
        processor = Processor(read_graph(tmp_path / "net.csv", **options), "a")
        processor.configure({"b": None})
        [alert] = processor.start()
        assert {name: value for name, value in alert.as_dict().items() if name in ("unit", "name")} == extra
