"""A road feed is read as its publisher meant it, or a message names what was not."""

import copy
import json
import logging
import math
import random

import pytest

from stream_dsssp import InputError, read_graph
from stream_dsssp.events.event import parse_event
from stream_dsssp.events.fields import moment_field
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.files.events import read_events
from stream_dsssp.processing.processor import Processor
from tests.support.maps import collection, line, osm_text, point
from tests.support.program import dsssp

STREET = line((100, 0), (200, 0))
GOOD = {
    "id": "works",
    "start": "2031-03-01T00:00:00Z",
    "end": "2031-03-03T00:00:00Z",
    "status": "active",
    "speed_kmh": 18,
    "direction": "eastbound",
    "street": "High Street",
}
OTHER_NAMES = {
    "start": ["startTime", "START_DATE", "validFrom", "alkuaika", "Beginn", "from"],
    "end": ["End Date", "endDateTime", "validTo", "loppuaika", "until"],
    "status": ["Status", "event_status", "state", "tila", "lifecycle"],
    "speed_kmh": ["speedKMH", "SPEED_KPH", "speed", "nopeus", "v"],
    "direction": ["DIRECTION", "heading", "suunta"],
    "street": ["roadName", "Strasse"],
}
OTHER_VALUES = {
    "start": [
        "2031-03-01",
        "20310301",
        "2031-03-01 00:00",
        1930089600,
        "1930089600000",
        "1.3.2031",
        203103010000,
    ],
    "end": ["2031-03-02", "2031-03-03T02:00:00+02:00", "until further notice", 0, True, {"at": "2031-03-03"}],
    "status": ["ACTIVE", "In Progress", "Planned", "peruttu", False, 3, ["active"], "closed"],
    "speed_kmh": ["18", 18.0, "18 km/h", -1, [18], {"value": 18}, 1e300],
    "direction": ["EB", "East", "E", "Inbound", 90],
    "street": [["High Street"], [{"name": "High Street"}]],
}


@pytest.fixture
def read(tmp_path, caplog):
    def read(document, *fields, indent=None):
        """The incidents' fields, and the warnings."""
        (tmp_path / "feed").write_text(json.dumps(document, indent=indent))
        caplog.clear()
        [(_, event)] = read_events(tmp_path / "feed", dialect=Dialect.from_options(fields, None))
        warned = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
        return event.members[:-1], "\n".join(warned)

    return read


def meaning(incidents):
    return [parse_event(fields).incident for fields in incidents]


def moved(rng, feature, name):
    """Renames a property and perhaps nests it, and returns its path."""
    value, steps = feature["properties"].pop(name), [rng.choice([name, *OTHER_NAMES[name]])]
    for _ in range(rng.choice([0, 0, 1, 2, 5])):
        value = rng.choice([dict, lambda members: [members]])({steps[0]: value})
        steps.insert(0, f"{rng.choice(['details', 'phases', 'zeit'])}{name[:4]}")
    rng.choice([feature["properties"]] * 4 + [feature])[steps[0]] = value
    return ".".join(steps)


def test_a_renamed_or_nested_property_is_read_or_named_once_and_the_flag_then_reads_it(read):
    expected, warned = read(collection((STREET, GOOD)))
    assert (expected[0]["slow_to"], warned) == (18, "")
    named = 0
    for seed in range(300):
        rng, document = random.Random(seed), collection((STREET, dict(GOOD)))
        [feature] = document["features"]
        paths = {
            name: moved(rng, feature, name) for name in rng.sample(sorted(OTHER_NAMES), rng.randint(1, 3))
        }
        document["features"].append(copy.deepcopy(feature))
        [first, _], warned = read(document, indent=rng.choice([None, 1]))
        for name, path in paths.items():
            field = {"speed_kmh": "slow_to"}.get(name, name)
            if name == "status" or first.get(field) != expected[0][field]:
                is_read = name == "status" and path.lower().endswith("status") and "." not in path
                assert warned.count(repr(path)) == 1 or is_read, (seed, path)
                assert "--event-field" in warned or is_read
                named += 1
        flags = [f"{name.removesuffix('_kmh')}={path}" for name, path in paths.items()]
        mapped, warned = read(document, *flags)
        assert (mapped[:1], warned) == (expected, ""), seed
    assert named > 300


@pytest.mark.parametrize("header", [{}, {"feed_info": {"publisher": "Town"}}], ids=("geojson", "wzdx"))
def test_a_value_written_another_way_means_the_same_or_is_named_with_the_flag(read, header):
    good = GOOD | {"vehicle_impact": "all-lanes-open"} if header else GOOD
    expected = meaning(read(collection((STREET, good), **header))[0])
    for name, values in OTHER_VALUES.items():
        for value in values:
            incidents, warned = read(collection((STREET, good | {name: value}), **header))
            if f"'{name}" not in warned or "--event-field" not in warned:
                assert meaning(incidents) == expected, (name, value)


@pytest.mark.parametrize("status", ["cancelled", "Canceled", "COMPLETED", "archived"])
def test_works_that_are_over_close_nothing(read, status):
    assert read(collection((STREET, {"status": status}))) == ([], "")
    assert read(collection((STREET, {"a": [{"b": status}]})), "status=a.b") == ([], "")


@pytest.mark.parametrize(
    ("said", "flags", "message"),
    [
        (
            {"status": "planned"},
            (),
            "'status' in 1 feature ('planned'): skipped, as it is planned and has no start",
        ),
        ({"end": "2031-03-02T10:00"}, (), "without a zone, so taken as UTC"),
        ({"start_date": "2031-03-01", "start_time": "22:00"}, (), "'start_time' was not used"),
        ({"a": [{"to": "2031-03-01"}, {"to": "2031-04-01"}]}, ("end=a.0.to",), "'a.to' was not used"),
        ({}, ("end=untill",), "--event-field end: no feature has 'untill'"),
        ({"cost": 3}, ("weight=cost",), "--event-field weight was not used"),
        ({"note": "x", "seen": "2020-01-01"}, (), "properties 'seen', 'note' were not used"),
    ],
)
def test_what_is_in_doubt_is_said(read, said, flags, message):
    assert message in read(collection((STREET, said)), *flags)[1]


def test_the_members_of_the_document_itself_are_accounted_for(read):
    assert "'valid.until' was not used" in read(collection((STREET, {}), valid={"until": 2020}))[1]
    document = {"type": "FeatureCollection", "links": [], **collection((STREET, {}))}
    assert len(read(document)[0]) == 1


def test_dates_directions_units_and_geometry_types_are_read_in_their_usual_spellings(read):
    said = {"start_date": "2031-03-01", "end_date": "2031-03-01", "direction": "BOTH_DIRECTIONS", "v_mph": 10}
    [incident] = meaning(read(collection((point(0, 0) | {"type": "POINT"}, said)), "speed=v_mph")[0])
    assert (incident.start, incident.end) == tuple(moment_field(f"2031-03-0{n}T00:00Z", "") for n in (1, 2))
    assert (incident.geometry, incident.direction) == (point(0, 0), "both")
    assert incident.slow_to == pytest.approx(16.09344)


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.osm").write_text(osm_text(), "utf-8")
    return tmp_path / "town.osm"


@pytest.mark.parametrize(
    ("geometry", "said", "ahead", "back"),
    [
        (STREET, {"vehicle_impact": "ALL_LANES_CLOSED", "reduced_speed_limit_kph": 9}, math.inf, 10),
        (line((200, 0), (100, 0)), {"vehicle_impact": "all-lanes-closed"}, math.inf, 10),
        (STREET, {"vehicle_impact": "all-lanes-open", "reduced_speed_limit_kph": 9}, 40, 10),
        (STREET, {"vehicle_impact": "all-lanes-open", "reduced_speed_limit_kph": 90}, 10, 10),
        (STREET, {"vehicle_impact": "some-lanes-closed", "reduced_speed_limit_kph": 30}, 15, 10),
        (STREET, {"vehicle_impact": "some-lanes-closed", "reduced_speed_limit_kph": 0}, 15, 10),
        # A road that is signed north may run east, and then the order of its points says which way.
        (line((200, 1), (100, 0)), {"vehicle_impact": "all-lanes-closed", "direction": "NB"}, 10, math.inf),
    ],
)
def test_a_work_zone_hinders_its_stated_direction_as_much_as_it_says(read, town, geometry, said, ahead, back):
    processor = Processor(read_graph(town), 1, epsilon=0)
    [fields], _ = read(collection((geometry, {"direction": "eastbound"} | said)))
    processor.process(parse_event(fields))
    assert (processor.engine.weight(2, 3), processor.engine.weight(3, 2)) == pytest.approx(
        (ahead, back), 1e-3
    )


def test_a_jam_is_a_floor_under_the_measured_time(town):
    events = [
        {"op": "incident", "id": "jam", "geometry": STREET, "slow_to": 18},
        {"op": "set", "u": 2, "v": 3, "speed": 24},
        {"op": "set", "u": 2, "v": 3, "speed": 12},
        {"op": "set", "u": 2, "v": 3, "speed": 24},
        {"op": "clear", "id": "jam"},
    ]
    lines = "\n".join(map(json.dumps, events))
    done = dsssp("replay", town, "-", "--source", 2, "--watch", 3, "--verify", stdin=lines)
    distances = [json.loads(alert)["distance"] for alert in done.stdout.splitlines()]
    assert distances == pytest.approx([10, 20, 30, 20, 15], 1e-3)
    assert "verified against Dijkstra" in done.stderr


def test_the_log_counts_what_applied(town, tmp_path):
    document = collection(
        (STREET, {"id": "now"}),
        (STREET, {"id": "later", "from": "2999-01-01T00:00Z"}),
        (STREET, {"id": "over", "end": "2020-01-01T00:00Z"}),
        (STREET, {"id": "off", "status": "cancelled"}),
        (point(900, 900), {"id": "elsewhere"}),
        (None, {"id": "nowhere"}),
    )
    (tmp_path / "feed.json").write_text(json.dumps(document))
    flags = ("--source", 1, "--events", tmp_path / "feed.json", "--event-field", "start=from")
    log = dsssp("distances", town, *flags).stderr
    assert "lists 4 closures, 1 malformed feature, 1 feature passed over" in log
    assert "1 in force, 1 planned" in log


def test_features_a_line_are_still_records_when_flags_say_what_they_are(tmp_path):
    features = collection((STREET, {"key": "a"}), (STREET, {"key": "b"}))["features"]
    (tmp_path / "lines").write_text("\n".join(map(json.dumps, features)))
    dialect = Dialect.from_options(["id=properties.key"], "incident")
    assert [event.id for _, event in read_events(tmp_path / "lines", dialect=dialect)] == ["a", "b"]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    ("document", "name"),
    [
        ({"incidents": [{"id": "a", "polyline": "60 10 60 11"}]}, "CIFS"),
        ({"pagination": {}, "events": [{"headline": "Works", "geography": point(0, 0)}]}, "Open511"),
        ({"geometryType": "esriGeometryPoint", "features": []}, "ArcGIS JSON"),
        ({"features": [{"attributes": {"ID": 1}, "geometry": {"x": 1, "y": 2}}]}, "ArcGIS JSON"),
        ({"payload": {"situation": [{"situationRecord": []}]}}, "DATEX II"),
        ('<?xml version="1.0"?>\n<d2:payload xmlns:d2="http://datex2.eu/schema/3/d2Payload">\n', "DATEX II"),
        ("<incidents>\n<incident id='a'/>\n</incidents>", "CIFS"),
        ('<open511 version="v1"><events/></open511>', "Open511"),
        ('<?xml version="1.0"?>\n<rss version="2.0"></rss>', "XML"),
    ],
)
def test_a_feed_in_another_format_is_named_as_such(tmp_path, document, name, indent):
    (tmp_path / "feed").write_text(
        document if isinstance(document, str) else json.dumps(document, indent=indent)
    )
    with pytest.raises(InputError, match=f"this is .*{name}.*, which is not read"):
        list(read_events(tmp_path / "feed"))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("; a town's water\n[TITLE]\nMains\n\n[JUNCTIONS]\n;ID Elev\n 1 20\n", "EPANET"),
        ("r1#show ip ospf database\n\n       OSPF Router with ID (10.0.0.1) (Process ID 1)\n", "OSPF"),
        ("\n    OSPF database, Area 0.0.0.0\n Type  ID  Adv Rtr\n", "OSPF"),
    ],
)
def test_a_network_in_another_format_is_named_as_such(tmp_path, text, name):
    (tmp_path / "net.txt").write_text(text)
    with pytest.raises(InputError, match=f"this is an {name}.*, which is not read"):
        read_graph(tmp_path / "net.txt")
