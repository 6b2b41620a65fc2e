"""OpenStreetMap and GeoJSON as graphs, and places on them."""

import gzip
import json
import sys

import pytest

from stream_dsssp import Engine, InputError, read_graph
from stream_dsssp.cli.options.measuring import Watches
from tests.support.data import real_file
from tests.support.maps import WAYS, at, collection, line, osm_text, point
from tests.support.program import dsssp


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return tmp_path / name

    return written


@pytest.fixture
def town(write):
    return write("town.osm", osm_text())


def table(**places):
    rows = ("{0},{2},{1}".format(name, *at(*xy)) for name, xy in places.items())
    return "\n".join(("name,lat,lon", *rows))


@pytest.mark.parametrize(
    ("profile", "tags", "ahead", "back"),
    [
        ("car", "highway=residential", 30, 30),
        ("car", "highway=primary|maxspeed=30 mph|oneway=-1", 0, 48.28),
        ("car", "highway=primary|maxspeed=none|maxspeed:backward=20", 60, 20),
        ("car", "highway=primary|junction=roundabout", 60, 0),
        ("car", "highway=motorway", 110, 0),
        ("car", "highway=motorway|oneway=no", 110, 110),
        ("car", "highway=service|access=private", 0, 0),
        ("car", "highway=service|access=no|motorcar=destination", 20, 20),
        ("car", "highway=footway|access=yes", 0, 0),
        ("car", "highway=construction", 0, 0),
        ("car", "highway=primary|oneway:motor_vehicle=yes", 60, 0),
        ("car", "highway=primary|oneway=yes|oneway:motorcar=no", 60, 60),
        ("car", "highway=primary|motor_vehicle:forward=no", 0, 60),
        ("car", "highway=primary|access=no|vehicle:backward=yes", 0, 60),
        ("car", "highway=primary|access:forward=no|motorcar=yes", 60, 60),
        ("car", "highway=service|service=emergency_access", 0, 0),
        ("car", "highway=residential|access=no|emergency=yes", 0, 0),
        ("car", "highway=residential|maxspeed=RU:urban|maxspeed:backward=FR:urban", 60, 50),
        ("car", "highway=primary|maxspeed=DE:zone30|maxspeed:backward=GB:nsl_single", 30, 96.56),
        ("car", "highway=primary|maxspeed=DE:rural|maxspeed:backward=XX:rural", 100, 60),
        ("car", "route=ferry|motorcar=yes|duration=00:02", 3, 3),
        ("car", "route=ferry|duration=00:00:30|oneway=yes", 12, 0),
        ("car", "route=ferry|duration=PT1M", 6, 6),
        ("car", "route=ferry|duration=3", 2, 2),
        ("car", "route=ferry|duration=soon", 10, 10),
        ("car", "route=ferry|foot=yes", 0, 0),
        ("emergency", "highway=service|service=emergency_access", 20, 20),
        ("emergency", "highway=residential|access=no|emergency=yes", 30, 30),
        ("emergency", "highway=pedestrian|access=emergency", 10, 10),
        ("emergency", "highway=service|access=private|emergency=fire_hydrant", 0, 0),
        ("emergency", "highway=primary|oneway=yes|oneway:emergency=no", 60, 60),
        ("foot", "route=ferry|foot=yes|duration=1:00", 0.1, 0.1),
        ("bike", "highway=primary|oneway:motor_vehicle=yes", 15, 15),
        ("bike", "highway=primary|maxspeed=50|oneway=yes", 15, 0),
        ("bike", "highway=primary|oneway=yes|oneway:bicycle=no", 15, 15),
        ("bike", "highway=footway|bicycle=yes", 10, 10),
        ("bike", "highway=trunk|motorroad=yes", 0, 0),
        ("foot", "highway=primary|oneway=yes|vehicle=no", 5, 5),
        ("foot", "highway=cycleway|foot=no", 0, 0),
    ],
)
def test_tags_give_each_direction_its_speed(write, profile, tags, ahead, back):
    ways = [([1, 2], dict(tag.split("=") for tag in tags.split("|"))), ([12, 13], {"highway": "service"})]
    graph = read_graph(write("way.osm", osm_text(ways)), profile=profile)
    speeds = {(u, v): 360 / seconds for u, v, seconds in graph.edges()}
    assert [speeds.get(("1", "2"), 0), speeds.get(("2", "1"), 0)] == pytest.approx([ahead, back], rel=1e-3)


@pytest.mark.parametrize("key", ["maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic"])
def test_a_speed_zone_is_named_as_unused_where_no_maxspeed_repeats_it(write, caplog, key):
    tags = [{key: "RU:urban"}, {key: "RU:urban", "maxspeed": "60"}, {key: "sign"}]
    path = write("zone.osm", osm_text([([1, 2], {"highway": "primary"} | more) for more in tags]))
    read_graph(path, profile="foot")
    assert key not in caplog.text
    read_graph(path)
    assert f"'{key}' (1)" in caplog.text


def test_an_extract_brings_its_names_unit_and_credit_and_counts_what_was_clipped(town):
    graph = read_graph(town)
    assert (graph.directed, graph.unit, graph.credit) == (True, "s", "© OpenStreetMap contributors")
    names = {edge[:2]: graph.edge_names[index] for index, edge in enumerate(graph.edges())}
    assert [names["2", "1"], names["10", "11"], names["12", "13"]] == ["High Street, Öst", "M1", None]
    assert "1 segment of 1 clipped way skipped" in str(graph.summary)
    town.with_suffix(".gz").write_bytes(gzip.compress(town.read_bytes()))
    assert read_graph(town.with_suffix(".gz")).fingerprint() == graph.fingerprint()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (osm_text()[:-40], {}, "cannot be read"),
        (osm_text(WAYS[-1:]), {}, "no road"),
        (osm_text([([1, 2, -3], {"highway": "road"})]), {}, "osmium renumber"),
        (osm_text(), {"unit": "min"}, "weights are in seconds"),
        (collection((point(0, 0), {})), {}, "no lines"),
        (
            collection(({"type": "LineString", "coordinates": [[4e5, 6e6], [4e5, 7e6]]}, {})),
            {},
            "feature 1: .*4326",
        ),
    ],
    ids=range(6),
)
def test_a_bad_map_is_refused(write, content, options, message):
    with pytest.raises(InputError, match=message):
        read_graph(write("map", content), **options)


def test_without_osmium_the_message_says_what_to_install(town, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(InputError, match="pip install osmium"):
        read_graph(town)


@pytest.mark.parametrize("options", [{}, {"profile": "car"}])
def test_geojson_lines_name_the_properties_that_were_not_used(write, caplog, options):
    said = {"highway": "road", "street": "Mill Lane", "closed_until": "2031"}
    read_graph(write("roads.json", collection((line((0, 0), (100, 0)), said), edition=2)), **options)
    assert [caplog.text.count(f"'{name}'") for name in ("closed_until", "edition", "street")] == [1, 1, 0]


def test_geojson_lines_join_where_they_share_a_point(write):
    said = {"highway": "road", "maxspeed": 36}
    path = write(
        "roads.json",
        collection(
            (line((0, 0), (100, 0), (400, 0)), said | {"minutes": 8, "oneway": "no"}),
            (line((100, 50), (100, 0)), said | {"minutes": 1, "oneway": "yes"}),
        ),
    )
    start, end = ("{}_{}".format(*at(*xy)) for xy in ((100, 50), (400, 0)))
    for options, distance in (({}, 350), ({"weight": "minutes"}, 7), ({"profile": "car"}, 35)):
        graph = read_graph(path, **options)
        assert Engine(graph, start, 0).distance(end) == pytest.approx(distance, rel=1e-3)
        assert Engine(graph, end, 0).route(start) is None


def test_places_avoid_islands_motorways_and_tunnels_and_lie_along_their_roads(town, write):
    places = table(Island=(300, -280), Ramp=(150, 390), Above=(55, 2), Twin=(95, 10))
    graph = read_graph(town, places=write("places.csv", places))
    landings = {landing.place.name: graph.ids.name(landing.vertex) for landing in graph.places}
    assert landings | {"Ramp": "5"} == {"Island": "6", "Ramp": "5", "Above": "2", "Twin": "2"}
    assert landings["Ramp"] in ("5", "7")
    assert Engine(graph, "Above", 0).route("Twin") == ["Above", "2", "Twin"]
    assert Engine(graph, "Above", 0).distance("Twin") == pytest.approx(4.5 + 1.2, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (table(Farm=(0, -2000)), r"over 500 m .*: 'Farm' \(1,90. m\)\. .* snap_distance= to 190."),
        (table(A=(0, -2000), B=(0, 0), C=(0, 900)), "2 places are over 500 m .*'A' .*, 'C' "),
        ("name,lat,lon,turnout_min\nHall,60,10,-1", "line 2: a turnout time"),
        ("name,lat,lon\nHall,10,60", "'Hall' .* swapped"),
        ("name,lat,lon\nHall,,10", "line 2: the coordinates of 'Hall'"),
        ("name,lat,lon\n3,60,10", "already has a vertex '3'"),
        ("name,lat,lon\nHall,60,10\nHall,60,10.001", "another place is named 'Hall'"),
        ("name,address\nHall,1 High Street", "name, lat and lon"),
    ],
    ids=range(8),
)
def test_a_bad_place_is_refused_by_name(town, write, rows, message):
    with pytest.raises(InputError, match=f"places.csv: .*{message}"):
        read_graph(town, places=write("places.csv", rows))


@pytest.mark.parametrize(
    "content",
    [
        "Home;Latitude;Longitude;Limit (min)\nOaks;60,000;10,000;2\nElms;60,0001;10;3",
        collection(
            *((point(0, 0), {"name": name, "limit_min": n}) for name, n in (("Oaks", 2), ("Elms", 3)))
        ),
    ],
    ids=("table", "geojson"),
)
def test_a_watch_file_with_coordinates_adds_its_places(town, write, content):
    graph, limits = Watches(files=(write("homes", content),)).load(read_graph(town))
    assert limits == {"Oaks": 120, "Elms": 180}
    assert Engine(graph, 2, 0).distance("Elms") == pytest.approx(10, rel=1e-3)


def test_on_any_graph_with_coordinates_a_place_goes_to_the_nearest_vertex(write):
    graph = read_graph(
        write("net.csv", "u,v,link,ms\na,b,L1,3\nb,c,L2,4\nc,d,L3,1"),
        vertex_file=write("sites.csv", "id,lon,lat\na,0,50\nb,8,50\nc,4,51\nd,4,55"),
        places=write("places.csv", "name,lat,lon\nOffice,50.1,4"),
        link_column="link",
    )
    assert Engine(graph, "a", 0).route("Office") == ["a", "b", "c", "Office"]


def test_distances_writes_geojson_with_each_nearest_source(town, write):
    places = write("places.csv", table(West=(0, 0), East=(300, 0)))
    asked = ("distances", town, "--places", places, "--source", "West", "East", "--nearest-source")
    features = json.loads(dsssp(*asked, "--format", "geojson").stdout)["features"]
    by_vertex = {feature["properties"].pop("vertex"): feature for feature in features}
    assert by_vertex["3"]["geometry"] == point(200, 0)
    assert by_vertex["3"]["properties"] == {
        "distance": pytest.approx(10, 1e-3),
        "unit": "s",
        "source": "East",
    }
    assert by_vertex["12"]["properties"] == {"distance": None, "unit": "s", "source": None}
    assert {"vertex,distance,source", "1,0.0,West", "12,inf,"} <= set(dsssp(*asked).stdout.splitlines())


def test_a_real_extract_agrees_with_osmiums_own_lengths():
    import osmium

    path = real_file("helsinki.osm.pbf")
    graph = read_graph(path)
    lengths = {edge[:2]: length for edge, length in zip(graph.edges(), graph.lengths, strict=True)}
    nodes = {
        str(node.id): node.location
        for node in osmium.FileProcessor(path, osmium.osm.NODE)
        if node.id in graph
    }
    assert len(nodes) == graph.vertex_count > 1500
    for (u, v), length in lengths.items():
        # osmium takes the Earth to be 0.03% larger.
        assert length == pytest.approx(osmium.geom.haversine_distance(nodes[u], nodes[v]), rel=4e-4)
