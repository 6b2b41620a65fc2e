"""Turn restrictions, barriers, signals and places along roads, from the file to the answer."""

import math
import pickle
from itertools import pairwise

import pytest

from stream_dsssp import Engine, InputError, Monitor, read_graph
from stream_dsssp.files.maps.places import tied
from stream_dsssp.graph.graph import Place
from tests.support.data import real_file
from tests.support.maps import at, osm_text, tags_of
from tests.support.model import seeded

# A crossroads at 2. Its eastern arm leads through 3 to a junction at 4, and from there round to 5.
NODES = {1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (300, 0), 5: (100, 100), 6: (300, 100), 7: (1300, 0)}
NODES |= {8: (100, -1000)}
STREETS = [[1, 2], [2, 3, 4], [2, 5], [4, 6], [6, 5], [4, 7], [2, 8]]
TEN_METRES_A_SECOND = tags_of("highway=residential|maxspeed=36")
STRAIGHT, TURNING_AT_4 = "1 2 5", "1 2 3 4 3 2 5"


@pytest.fixture
def town(tmp_path):
    def read(*restrictions, node_tags=None, ways=(), places=None, columns="", **options):
        ways = [*((nodes, TEN_METRES_A_SECOND) for nodes in STREETS), *ways]
        (tmp_path / "town.osm").write_text(osm_text(ways, NODES, node_tags, restrictions))
        if places:
            rows = ([name, *at(*given[:2]), *given[2:]] for name, given in places.items())
            lines = [f"name,lon,lat{columns}", *(",".join(map(str, row)) for row in rows)]
            options["places"] = tmp_path / "places.csv"
            options["places"].write_text("\n".join(lines))
        return read_graph(tmp_path / "town.osm", **options)

    return read


def route(graph, source, vertex):
    return " ".join(Engine(graph, source, 0).route(vertex) or ())


def seconds(graph, source, vertex):
    return round(Engine(graph, source, 0).distance(vertex), 1)


@pytest.mark.parametrize(
    ("profile", "tags", "is_obeyed"),
    [
        ("car", "restriction=no_left_turn", True),
        ("car", "restriction:motorcar=no_left_turn", True),
        ("car", "restriction=no_left_turn|except=bicycle;emergency", True),
        ("car", "restriction=no_left_turn|except=bus; motorcar", False),
        ("car", "restriction:hgv=no_left_turn", False),
        ("car", "type=restriction:hgv|restriction=no_left_turn", False),
        ("car", "type=restriction:motorcar|restriction=no_left_turn", True),
        ("emergency", "restriction=no_left_turn", True),
        ("emergency", "restriction=no_left_turn|except=emergency", False),
        ("bike", "restriction=no_left_turn", True),
        ("bike", "restriction=no_left_turn|except=bicycle", False),
        ("foot", "restriction=no_left_turn", False),
    ],
)
def test_a_restriction_binds_the_vehicles_that_it_names(town, profile, tags, is_obeyed):
    graph = town((tags, "w1 n2 w3"), profile=profile)
    assert (route(graph, 1, 5) != STRAIGHT) == is_obeyed
    assert route(graph, 2, 5) == "2 5"
    assert not graph.summary.warnings


def test_a_banned_turn_is_not_dodged_by_turning_round_in_mid_street(town):
    graph = town(("restriction=no_left_turn", "w1 n2 w3"))
    assert seconds(graph, 1, 5) == 60
    engine = Engine(graph, 1, 0)
    engine.delete(4, 6)
    assert " ".join(engine.route(5)) == TURNING_AT_4
    assert (route(graph, 3, 1), route(graph, 3, 4)) == ("3 2 1", "3 4")
    assert pickle.loads(pickle.dumps(engine)).route(5) == engine.route(5)
    assert graph.fingerprint() != town().fingerprint()


def test_only_allows_one_way_on_and_a_restriction_may_run_along_streets(town):
    graph = town(("restriction=only_straight_on", "w1 n2 w2"))
    assert route(graph, 1, 8) == "1 2 3 4 3 2 8"
    graph = town(("restriction=no_left_turn", "w1 w2 w4"))
    assert (route(graph, 1, 7), route(graph, 8, 4)) == ("1 2 3 4 7", "8 2 3 4")
    for source, expected in ((1, "1 2 3 4 3 2 3 4 6"), (8, "8 2 3 4 6")):
        engine = Engine(graph, source, 0)
        engine.delete(2, 5)
        assert " ".join(engine.route(6)) == expected
    graph = town(("restriction=only_left_turn", "w1 w4 w2 w5"))
    assert route(graph, 1, 7) == "1 2 3 4 6 5 2 3 4 7"


def test_broken_restrictions_and_unused_tags_are_counted(town):
    graph = town(
        ("restriction=no_left_turn", "w1 n2 w99"),
        ("restriction=no_left_turn", "w1 n4 w3"),
        ("restriction=no_left_turn", "w1 w3"),
        ("restriction=only_left_turn", "w1 n2 w8"),
        ("restriction=sideways", "w1 n2 w3"),
        ("restriction:conditional=no_left_turn @ (7:00-9:00)", "w1 n2 w3"),
        ways=[
            ([2, 6], tags_of("highway=footway")),
            ([7, 6], tags_of("highway=service|maxspeed=slow|access:conditional=no @ Su")),
        ],
    )
    assert route(graph, 1, 5) == STRAIGHT
    skipped, unused = graph.summary.unused
    assert skipped.startswith("6 turn restrictions skipped: 1 with a member that the extract lacks")
    assert "2 whose members do not join up as from, via and to (such as relation 2)" in skipped
    assert unused.endswith("'access:conditional' (1), 'maxspeed=slow' (1)")
    assert "undirected" in town(node_tags={3: "barrier=block"}, directed=False).summary.unused[0]


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ("barrier=bollard", "car emergency"),
        ("barrier=bollard|emergency=yes", "car"),
        ("barrier=bollard|motor_vehicle=yes", ""),
        ("barrier=gate", ""),
        ("barrier=gate|access=private|foot=yes", "car emergency bike"),
        ("barrier=gate|locked=yes|access=emergency", "car bike foot"),
        ("barrier=stile", "car emergency bike"),
        ("motorcar=no", "car emergency"),
        ("highway=crossing|bicycle=no", ""),
    ],
)
def test_a_barrier_is_reached_and_left_but_not_passed(town, tags, stopped):
    for profile in ("car", "emergency", "bike", "foot"):
        graph = town(node_tags={3: tags}, profile=profile)
        assert route(graph, 2, 4) == ("2 5 6 4" if profile in stopped else "2 3 4")
        assert (route(graph, 2, 3), route(graph, 3, 4)) == ("2 3", "3 4")


def test_the_wait_at_a_signal_has_a_direction_and_stays_when_a_speed_arrives(town):
    signals = {3: "highway=traffic_signals|traffic_signals:direction=forward"}
    assert town(node_tags=signals).fingerprint() == town().fingerprint()
    graph = town(node_tags=signals, signal_delay=7, places={"Shop": (140, 5)})
    trips = [(2, 4), (4, 2), (2, "Shop"), ("Shop", 4)]
    assert [seconds(graph, *trip) for trip in trips] == [27, 20, 4, 23]
    monitor = Monitor(graph, 2, [3], epsilon=0)
    monitor.send({"op": "set", "u": 2, "v": 3, "speed": 18})
    assert monitor.engine.distance(3) == pytest.approx(27, rel=1e-3)
    with pytest.raises(InputError, match="signal_delay= must be a number of seconds"):
        town(signal_delay=math.nan)


def test_a_place_follows_its_road_and_obeys_its_restrictions(town):
    places = {"Farm": (700, 20), "Barn": (900, -150), "Shop": (100, 40)}
    graph = town(("restriction=no_left_turn", "w1 n2 w3"), places=places)
    trips = [(4, "Farm"), ("Farm", "Barn"), ("Barn", "Farm"), (1, "Shop"), (8, "Shop")]
    assert [seconds(graph, *trip) for trip in trips] == [40, 20, 20, 54, 104]
    assert (route(graph, 4, 7), route(graph, "Farm", "Barn")) == ("4 7", "Farm Barn")
    assert graph.summary.warnings[0].endswith("for 1 place: 'Barn' (150 m)")
    engine = Engine(graph, 4, 0)
    engine.set(4, 7, 500)
    assert engine.distance("Farm") == pytest.approx(200, rel=1e-3)
    later = tied(graph, [Place("Shed", *at(800, 0), True, "sites.csv")])
    assert (seconds(later, "Farm", "Shed"), seconds(later, "Shed", "Barn")) == (10, 10)


def test_a_place_stays_on_its_side_of_a_barrier_and_off_a_ferry(town):
    ferry = ([8, 7], tags_of("route=ferry|duration=10"))
    places = {"Lodge": (180, 5), "Quay": (300, -800)}
    graph = town(node_tags={3: "barrier=bollard"}, ways=[ferry], places=places)
    assert [seconds(graph, *trip) for trip in ((2, "Lodge"), (4, "Lodge"), (2, "Quay"))] == [8, 48, 80]
    with pytest.raises(InputError, match=r"'Quay' \(200 m\).*snap_distance"):
        town(places=places, snap_distance=150)


def test_turnout_is_paid_by_the_trips_that_start_at_a_place(town):
    places = {"Far": (0, 0, 1), "Near": (250, 0, 5), "Hall": (280, 0, "")}
    graph = town(places=places, columns=",turnout_min")
    trips = [("Far", 3), ("Near", 3), ("Near", "Hall"), ("Hall", "Near"), (2, 4), (2, "Far")]
    assert [seconds(graph, *trip) for trip in trips] == [80, 305, 303, 3, 20, 10]
    assert Engine(graph, ["Far", "Near"], 0).route(3)[0] == "Far"
    assert "needs a unit" in town(places=places, columns=",turnout").summary.unused[0]
    assert "turnout times were not used" in str(
        town(places=places, columns=",delay_s", directed=False).summary
    )


def restrictions_in(path):
    """For cars, read with osmium alone: each one's kind and the node lists of its from, via and to."""
    import osmium

    relations = [
        (one.tags["restriction"], [(member.role, member.type, member.ref) for member in one.members])
        for one in osmium.FileProcessor(path, osmium.osm.RELATION)
        if one.tags.get("type") == "restriction"
        and "restriction" in one.tags
        and "motor" not in one.tags.get("except", "")
    ]
    wanted = osmium.filter.IdFilter(
        ref for _, members in relations for _, kind, ref in members if kind == "w"
    )
    ways = osmium.FileProcessor(path, osmium.osm.WAY).with_filter(wanted)
    nodes = {way.id: [str(node.ref) for node in way.nodes] for way in ways}
    for rule, members in relations:
        parts = [
            [[str(ref)] if kind == "n" else nodes.get(ref) for own, kind, ref in members if own == role]
            for role in ("from", "via", "to")
        ]
        if all(len(part) == 1 and part[0] for part in parts):
            yield rule, *(part[0] for part in parts)


@pytest.mark.parametrize("name", ["helsinki", "monaco", "liechtenstein", "porto"])
def test_no_route_on_a_real_extract_breaks_one_of_its_restrictions(name):
    """Each trip starts just before a restriction and ends just after it, where breaking it would pay most."""
    path = real_file(f"{name}.osm.pbf")
    graph, banned = read_graph(path), set()
    restrictions = list(restrictions_in(path))
    near = {node for _, *parts in restrictions for part in parts for node in part}
    is_near = {graph.ids.find(node) for node in near}
    edges = {
        (graph.ids.name(u), graph.ids.name(v))
        for u, v in zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)
        if u in is_near
    }
    for rule, start, via, end in restrictions:
        for middle in (via, via[::-1]):
            before = [way[-2] for way in (start, start[::-1]) if way[-1] == middle[0] and way[1:]]
            after = {way[1] for way in (end, end[::-1]) if way[0] == middle[-1] and tuple(way[:2]) in edges}
            if after and rule.startswith("only"):
                after = {v for u, v in edges if u == middle[-1]} - after
            walks = ((first, *middle, last) for first in before for last in after)
            banned.update(walk for walk in walks if edges.issuperset(pairwise(walk)))
    assert len(banned) > 1
    rng = seeded(name)
    starts = rng.sample(sorted(banned), min(len(banned), 4 if name == "porto" else 25))
    for start in starts:
        engine = Engine(graph, start[0], 0)
        for vertex in {start[-1], *(walk[-1] for walk in rng.sample(sorted(banned), min(len(banned), 60)))}:
            driven = f" {' '.join(engine.route(vertex) or ())} "
            assert not [walk for walk in banned if f" {' '.join(walk)} " in driven]
