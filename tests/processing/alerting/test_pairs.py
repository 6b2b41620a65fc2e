"""Watches with sources of their own, against a Dijkstra run for each source after every event."""

import math

import pytest

from stream_dsssp import Graph, InputError, UpdateError
from stream_dsssp.engine import core
from stream_dsssp.events.breach import is_over
from stream_dsssp.events.event import Event, event_key, parse_event
from stream_dsssp.processing.alerting import watching
from stream_dsssp.processing.processor import Processor
from tests.support.model import WEIGHTS, Model, as_event, at_most, seeded, street_edges

LINE = Graph.from_edges([("a", "b", 4.0), ("b", "c", 5.0), ("c", "d", 1.0)])


def send(processor, **fields):
    return processor.process(parse_event(fields))


def started(limits, sources="a", graph=LINE, **options):
    processor = Processor(graph, sources, **options)
    processor.configure(limits)
    return processor, processor.start()


def watch_event(key, limit):
    source, vertex = key if isinstance(key, tuple) else (None, key)
    return Event("watch_pair" if source else "watch", source=source, vertex=vertex, limit=limit)


@pytest.mark.parametrize(("directed", "reverse"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_the_promise_holds_for_watches_and_pairs_inside_folded_pieces(epsilon, weights, directed, reverse):
    rng = seeded("pairs", epsilon, weights, directed, reverse)
    model = Model(street_edges(rng, WEIGHTS[weights], directed), ["0", "12"], directed, reverse)
    processor, _ = started({}, model.sources, model.graph, epsilon=epsilon, reverse=reverse, routes=True)
    limits, last = {}, {}
    for _ in range(150):
        roll = rng.random()
        if roll < 0.15:
            # Some ends are not inserted yet.
            ends = [rng.choice([*model.vertices[:40], f"new{len(model.vertices)}.1"]) for _ in range(2)]
            key = rng.choice([ends[1], tuple(ends), ("3", ends[1])])
            limits[key] = rng.choice([None, min(model.distance(key) * rng.uniform(0.98, 1.1), 1e300)])
            event = watch_event(key, limits[key])
        elif roll < 0.2 and limits:
            key = rng.choice(list(limits))
            del limits[key], last[key]
            event = parse_event(watch_event(key, None).as_dict() | {"op": "un" + watch_event(key, None).op})
        else:
            update = model.any_update(rng, WEIGHTS[weights])
            model.apply(*update)
            event = as_event(update)
        for alert in processor.process(event):
            last[alert.key] = math.inf if alert.distance is None else alert.distance
            assert alert.pair == isinstance(alert.key, tuple)
            if alert.route:
                assert alert.route[-1 if reverse else 0] == alert.source
                assert at_most(model.length(alert.route), alert.distance)
        assert last.keys() == limits.keys()
        for key, truth in model.watched(limits).items():
            assert at_most(last[key], (1 + epsilon) * truth), key
            assert at_most(truth, (1 + epsilon) * last[key]), key
            if limits[key] is not None:
                assert is_over(last[key], limits[key]) == is_over(truth, limits[key]), key
        assert processor.unreachable_count == sum(distance == math.inf for distance in last.values())


def test_a_pair_is_told_apart_from_a_plain_watch_and_always_names_its_source():
    processor, first = started({"c": None, ("d", "c"): 2.0})
    assert [(a.distance, a.source, a.as_dict().get("pair")) for a in first] == [
        (9, "a", None),
        (1, "d", True),
    ]
    [lost] = send(processor, op="delete", u="c", v="d")
    assert (lost.kind, lost.source, lost.breached, lost.key) == ("unreachable", "d", True, ("d", "c"))
    assert send(processor, op="unwatch_pair", source="d", vertex="c") == []
    assert processor.watches() == [("c", None, 9)]
    assert event_key(watch_event(("lon", "zürich"), 1), False) == '["lon","zürich"]'.encode()


def test_a_network_of_pairs_needs_no_source_and_then_refuses_plain_watches():
    processor, [first] = started({("b", "d"): None}, ())
    assert first.distance == 6
    with pytest.raises(UpdateError, match="use watch_pair"):
        send(processor, op="watch", vertex="c")
    with pytest.raises(InputError, match="give --source"):
        started({"c": None}, ())
    with pytest.raises(InputError, match="source 'z' is not a vertex"):
        started({("z", "c"): None})


def test_a_stored_plain_watch_is_not_called_unreachable_for_want_of_a_source():
    processor, _ = started({("b", "d"): None})
    send(processor, op="watch", vertex="c")
    with pytest.raises(InputError, match="an earlier event watches 'c'"):
        started({("b", "d"): None}, (), watches=processor.saved_watches())


def test_pairs_outlive_a_prune_and_a_restart():
    processor, _ = started({("d", "a"): None})
    send(processor, op="insert", u="x", v="b", weight=2)
    send(processor, op="watch_pair", source="x", vertex="c")
    assert [alert.kind for alert in send(processor, op="delete", u="x", v="b")] == ["unreachable"]
    assert send(processor, op="prune") == []
    stored = {"saved": processor.conditions.save(), "watches": processor.saved_watches()}
    restarted, owed = started({("d", "a"): None}, **stored)
    assert owed == []
    for each in (processor, restarted):
        assert [(a.key, a.distance) for a in send(each, op="insert", u="x", v="c", weight=3)] == [
            (("x", "c"), 3)
        ]


def test_any_source_in_use_can_be_asked():
    processor, _ = started({("b", "d"): None}, ["a", "d"])
    assert processor.answer(("b", "c"), True).route == ["b", "c"]
    assert [processor.answer(key).distance for key in ("c", ("a", "c"), ("d", "c"))] == [1, 9, 1]
    with pytest.raises(UpdateError, match="neither a source"):
        processor.answer(("c", "a"))


def test_a_source_past_the_limit_or_the_memory_is_rejected_and_changes_nothing(monkeypatch):
    monkeypatch.setattr(watching, "MAX_PAIR_SOURCES", 2)
    processor, _ = started({("b", "a"): None, ("c", "a"): None})
    with pytest.raises(UpdateError, match="2 distinct sources"):
        send(processor, op="watch_pair", source="d", vertex="a")
    send(processor, op="watch_pair", source="c", vertex="d")
    send(processor, op="unwatch_pair", source="b", vertex="a")
    monkeypatch.setattr(watching, "spare_bytes", lambda: 0)
    with pytest.raises(UpdateError, match="MB to spare"):
        send(processor, op="watch_pair", source="d", vertex="a")
    assert [key for key, *_ in processor.watches()] == [("c", "a"), ("c", "d")]


def test_a_snapshot_gives_the_same_answers_on_any_number_of_threads(monkeypatch):
    rng = seeded("threads")
    edges = [((x, y), (x + dx, y + 1 - dx)) for x in range(70) for y in range(70) for dx in (0, 1)]
    us, vs = ([str(end) for end in ends] for ends in zip(*edges, strict=True))
    graph = Graph.from_arrays(us, vs)
    snapshot = {"op": "set_many", "u": us, "v": vs, "weight": [rng.uniform(1, 9) for _ in us]}
    pairs = dict.fromkeys(zip(rng.sample(us, 24), rng.sample(vs, 24), strict=True))
    pools, answers = [], []
    executor = core.ThreadPoolExecutor
    monkeypatch.setattr(core, "ThreadPoolExecutor", lambda size: pools.append(size) or executor(size))
    for threads in (1, 3):
        monkeypatch.setattr(core, "THREADS", threads)
        processor, _ = started(pairs, (), graph)
        answers.append([(alert.key, alert.distance) for alert in send(processor, **snapshot)])
    assert set(pools) == {3}
    assert answers[0] == answers[1] != []
