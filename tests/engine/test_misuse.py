"""Nothing that the public names allow may crash the interpreter or leave wrong answers behind."""

import dataclasses
import sys
import threading
from itertools import count

import numpy as np
import pytest

from stream_dsssp import Engine, Graph, InputError, Monitor
from tests.support.model import Model, check_engine, clustered_edges, seeded

GRAPH = Graph.from_edges([("a", "b", 1.0), ("b", "a", 2.0), ("b", "c", 3.0)], directed=True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"directed": False}, "holds the edge from .* twice"),
        ({"directed": "no"}, "True or False"),
        ({"heads": np.array([1, 0, 0])}, "holds the edge from 'b' to 'a' twice"),
        ({"heads": np.array([1, 0, 1])}, "edge 2 of the graph is a loop"),
        *(({"heads": np.array([1, 0, bad])}, "not one of its 3 vertices") for bad in (3, -1, 2**40)),
        *(({"weights": np.array([1, 2, bad])}, "edge 2 of the graph") for bad in (-1, np.nan, np.inf)),
        *(
            ({"weights": bad}, "weights must be a flat array")
            for bad in (np.ones(2), [1, 2, 3], np.ones((3, 1)))
        ),
        ({"tails": np.array([0.0, 1.0, 1.0])}, "tails must be a flat array"),
        ({"ids": ["a", "b", "c"]}, "ids must be"),
    ],
)
def test_a_graph_with_replaced_fields_is_checked_at_the_door(fields, words):
    with pytest.raises(InputError, match=words):
        Engine(dataclasses.replace(GRAPH, **fields), "a")


def test_sound_fields_of_any_number_type_are_taken():
    graph = dataclasses.replace(GRAPH, weights=np.arange(10, 70, 10)[::2], tails=GRAPH.tails.astype(np.uint8))
    assert Engine(graph, "a").distance("c") == 60


def test_an_id_added_to_the_graph_afterwards_is_unknown():
    graph = Graph.from_edges([("a", "b")])
    engine = Engine(graph, "a")
    graph.ids.add("late")
    assert "late" not in engine
    assert list(engine.distances()) == ["a", "b"]


def test_an_engine_that_was_not_set_up_once_refuses():
    with pytest.raises(RuntimeError):
        Engine.__new__(Engine).distances()
    with pytest.raises(RuntimeError, match="only once"):
        Engine(GRAPH, "a").__init__(GRAPH, "b")


def test_a_monitor_whose_engine_was_pruned_directly_says_so():
    monitor = Monitor(GRAPH, "a", ["c"])
    monitor.send([{"op": "insert", "u": "c", "v": "x", "weight": 1}, {"op": "delete", "u": "c", "v": "x"}])
    monitor.engine.prune()
    with pytest.raises(RuntimeError, match="pruned behind its watches"):
        monitor.send({"op": "watch", "vertex": "b"})


def during_python_call(number, action, call):
    """Runs `action` where a signal handler or another thread could: as `call` enters some Python function."""
    entered, has_acted = count(), []

    def on_event(frame, event, argument):
        # Uncompiled, the door itself is Python, and has not yet claimed the engine.
        is_inside = event == "call" and (
            "scales" in frame.f_code.co_filename or frame.f_code.co_name == "grown"
        )
        if is_inside and next(entered) == number:
            has_acted.append(True)
            action()

    sys.setprofile(on_event)
    try:
        call()
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)
    return bool(has_acted)


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    "update", [("increase", "s", "0.0", 1e9), ("set", "s", "0.0", 9.0), ("insert", "x", "0.3", 1.0)]
)
def test_answers_are_right_after_an_interrupt_at_any_point(update):
    for number in count():
        model = Model(
            clustered_edges(seeded(), clusters=2)[:1] + clustered_edges(seeded(), clusters=2)[2:], ["s"]
        )
        engine = Engine(model.graph, "s", thresholds="always")
        if not during_python_call(number, interrupt, lambda: getattr(engine, update[0])(*update[1:])):  # noqa: B023
            break
        if update[0] == "insert":
            engine.insert(*update[1:])
        model.apply(*update)
        check_engine(engine, model)
        if number > 60:
            break
    assert number > 3


def test_a_second_thread_gets_an_error_while_the_first_is_at_work():
    engine = Engine(Graph.from_edges(clustered_edges(seeded())), "s")
    calls = [
        *(lambda: engine.route("1.1"), lambda: engine.distance("1.1"), engine.distances, engine.changes),
        *(lambda: engine.delete("1.1", "1.2"), lambda: engine.set_many(["1.1"], ["1.2"], [3]), engine.prune),
    ]
    errors = []

    def try_all():
        for call in calls:
            try:
                call()
            except RuntimeError as error:
                errors.append(str(error))

    def from_another_thread():
        thread = threading.Thread(target=try_all)
        thread.start()
        thread.join()

    assert during_python_call(0, from_another_thread, lambda: engine.increase("s", "0.0", 1e7))
    assert errors == ["the engine is in use on another thread"] * len(calls)
