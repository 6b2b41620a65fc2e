import math
from random import Random

import networkx as nx
import pytest

from stream_dsssp import Graph, UpdateError
from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor
from stream_dsssp.simulation.mirror import Mirror
from stream_dsssp.simulation.situation import Situation
from stream_dsssp.simulation.verify import BrokenPromise, Verifier
from stream_dsssp.simulation.workloads import generate

GRAPH = Graph.from_edges([("a", "b", 4), ("b", "c", 6), ("a", "c", 20), ("c", "d", 1), ("z", "c", 30)])
CUT = Event("delete", "a", "b")


def fields(alerts):
    return [alert.as_dict() for alert in alerts]


def step(verifier, event, alerts):
    verifier.take(event)
    verifier.check(alerts)


def started(graph=GRAPH, sources=("a", "z"), watches=None, routes=True, epsilon=0.05):
    watches = watches or {"d": 15.0}
    processor = Processor(graph, sources, epsilon=epsilon, routes=routes)
    processor.configure(watches)
    verifier = Verifier(graph, sources, epsilon, watches, routes=routes)
    verifier.start(fields(processor.start()))
    return processor, verifier


def random_graph(seed, directed):
    random = Random(seed)
    edges = [(*random.sample(range(25), 2), random.choice([0, 1, 1, 2.5, 9])) for _ in range(60)]
    return Graph.from_edges(edges, directed=directed, vertices=range(25))


@pytest.mark.parametrize("directed", [False, True])
def test_mirror_agrees_with_networkx_after_every_event(directed):
    graph = random_graph(1, directed)
    mirror, situation = Mirror(graph, ["0", "1"]), Situation(graph)
    truth = nx.DiGraph() if directed else nx.Graph()
    truth.add_edges_from((u, v, {"weight": w, "original": w}) for u, v, w in graph.edges())
    down, before = set(), {vertex: mirror.distance(vertex) for vertex in graph.ids}
    for event in generate(graph, "mixed", count=1000, seed=2, sources=["0"]):
        assert situation.apply(event)
        moved = mirror.follow(*situation.take_changes())
        if event.op == "insert":
            truth.add_edge(event.u, event.v)
        if event.u:
            edge = truth.edges[event.u, event.v]
            edge["weight"] = edge["original"] if event.op == "restore" else event.weight
        elif event.op in ("disable", "enable"):
            down.symmetric_difference_update({event.vertex})
        lengths = nx.multi_source_dijkstra_path_length(
            truth, {"0", "1"} - down, weight=lambda u, v, edge: None if v in down else edge["weight"]
        )
        now = {vertex: lengths.get(vertex, math.inf) for vertex in truth}
        assert {vertex: mirror.distance(vertex) for vertex in truth} == pytest.approx(now)
        assert {v for v in now if now[v] != pytest.approx(before.get(v, math.inf))} <= moved
        before = now
    assert mirror.audit() == set()


@pytest.mark.parametrize("routes", [False, True])
@pytest.mark.parametrize("epsilon", [0, 0.3])
@pytest.mark.parametrize("directed", [False, True])
def test_true_alerts_pass(directed, epsilon, routes):
    graph = random_graph(3, directed)
    processor, verifier = started(graph, ("0", "1", "2"), dict.fromkeys(graph.ids, 3.0), routes, epsilon)
    for event in generate(graph, "mixed", count=2000, seed=4):
        step(verifier, event, fields(processor.process(event)))
    verifier.finish()
    assert (
        verifier.worst_ratio == pytest.approx(1) if epsilon == 0 else 1 < verifier.worst_ratio <= 1.3 + 1e-8
    )


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"distance": 20.9}, "is at 21.0, but the alert says 20.9"),
        ({"distance": 22.1}, "is at 21.0, but the alert says 22.1"),
        ({"distance": None}, "the alert says inf"),
        ({"distance": math.nan}, "the alert says nan"),
        ({"vertex": "b"}, "not watched"),
        ({"kind": "initial"}, "kind is not changed"),
        ({"previous": 10.0}, "previous is not 11.0"),
        ({"breached": False}, "breached is not True"),
        ({"cause": None}, "another cause"),
        ({"source": "b"}, "not a source"),
        ({"route": None}, "no route"),
        ({"route": ["a", "c"]}, "no route"),
        ({"route": ["a", "b", "c", "d"]}, "length inf"),
        ({"route": ["a", "d"]}, "length inf"),
        ({"route": ["z", "c", "d"], "source": "z"}, "length 31.0"),
    ],
)
def test_a_wrong_alert_fails(wrong, message):
    processor, verifier = started()
    [alert] = fields(processor.process(CUT))
    with pytest.raises(BrokenPromise, match=message):
        step(verifier, CUT, [alert | wrong])


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"distance": 11.0}, "'d' from 'b' is at 25.0, but the alert says 11.0"),
        ({"pair": None}, "'d' has an alert but is not watched"),
        ({"pair": 1}, "'pair' is wrong"),
        ({"source": "a"}, "'d' from 'a' has an alert but is not watched"),
        ({"route": ["a", "c", "d"]}, "no route"),
        ({"route": ["b", "c", "d"]}, "length inf"),
        ({"breached": False}, "breached is not True"),
    ],
)
def test_a_wrong_alert_of_a_pair_fails(wrong, message):
    processor, verifier = started(sources=(), watches={("b", "d"): 15.0})
    event = Event("delete", "b", "c")
    [alert] = fields(processor.process(event))
    with pytest.raises(BrokenPromise, match=message):
        step(verifier, event, [alert | wrong])


@pytest.mark.parametrize(
    "event", [Event("disable", vertex="b"), Event("watch_pair", source="z", vertex="d")], ids=repr
)
def test_a_missing_alert_of_a_pair_fails(event):
    with pytest.raises(BrokenPromise, match=r"'d' from '.' (is at inf|has no initial)"):
        step(started(sources=(), watches={("b", "d"): None})[1], event, [])


def test_a_pair_follows_a_source_that_is_inserted_and_pruned():
    processor, verifier = started(sources=(), watches={("b", "d"): None})
    events = [Event("watch_pair", source="x", vertex=end) for end in "xd"]
    events += [Event("insert", "x", "c", 2.0), Event("delete", "x", "c"), Event("prune")]
    distances = []
    for event in [*events, events[2]]:
        step(verifier, event, alerts := fields(processor.process(event)))
        distances.append([alert["distance"] for alert in alerts])
    assert distances == [[None], [None], [3, 0], [None], [None], [3, 0]]


def test_a_plain_watch_needs_a_source_and_a_known_source_needs_no_memory():
    verifier = started(sources=(), watches={("b", "d"): None})[1]
    with pytest.raises(BrokenPromise, match="should have been rejected"):
        verifier.take(Event("watch", vertex="d"))
    verifier.take(Event("watch_pair", source="a", vertex="c"), UpdateError("too_large", ""))
    with pytest.raises(BrokenPromise, match="was rejected"):
        verifier.take(Event("watch_pair", source="b", vertex="c"), UpdateError("too_large", ""))


def test_a_far_source_fails_without_routes_too():
    processor, verifier = started(routes=False)
    with pytest.raises(BrokenPromise, match="farther"):
        step(verifier, CUT, [fields(processor.process(CUT))[0] | {"source": "z"}])


def test_a_repeated_alert_fails():
    processor, verifier = started()
    alerts = fields(processor.process(CUT))
    with pytest.raises(BrokenPromise, match="two alerts for one step"):
        step(verifier, CUT, alerts * 2)
    with pytest.raises(BrokenPromise, match="repeats"):
        step(verifier, CUT, alerts)


def test_a_limit_crossed_in_silence_fails_however_small_the_change():
    with pytest.raises(BrokenPromise, match="across the limit"):
        step(started(watches={"d": 11.1})[1], Event("set", "a", "b", 4.2), [])


def test_an_alert_from_inside_a_bundle_fails():
    processor, verifier = started()
    flap = Event("bundle", members=[CUT.as_dict(), {"op": "restore", "u": "a", "v": "b"}])
    [alert] = fields(processor.process(CUT))
    with pytest.raises(BrokenPromise, match=r"is at 11\.0"):
        step(verifier, flap, [alert | {"cause": {"op": "bundle"}}])


def test_a_large_number_for_unreachable_fails():
    processor, verifier = started()
    event = Event("delete", "c", "d")
    with pytest.raises(BrokenPromise, match="is at inf"):
        step(verifier, event, [fields(processor.process(event))[0] | {"distance": 1e308}])


@pytest.mark.parametrize(
    "event",
    [CUT, Event("set", "a", "b", 1.0), Event("disable", vertex="c"), Event("watch", vertex="b")],
    ids=repr,
)
def test_a_missing_alert_fails(event):
    with pytest.raises(BrokenPromise, match=r"latest alert|no initial"):
        step(started()[1], event, [])


def test_missing_start_up_alerts_fail():
    with pytest.raises(BrokenPromise, match="no initial"):
        Verifier(GRAPH, ["a"], 0.05, {"d": None}).start([])


def test_wrong_verdicts_on_events_fail():
    with pytest.raises(BrokenPromise, match="should have been rejected"):
        step(started()[1], Event("increase", "a", "b", 1.0), [])
    with pytest.raises(BrokenPromise, match="was rejected"):
        started()[1].take(CUT, UpdateError("unknown_edge", ""))
