"""What subscribers are promised, against an independent Dijkstra after every event and restart."""

import math
from itertools import pairwise

import pytest

from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor
from tests.support.model import WEIGHTS, Model, at_most, clustered_edges, seeded, sparse_edges


class Subscriber:
    def __init__(self, model, epsilon, **options):
        self.model, self.options, self.latest = model, options, {}
        self.watches = dict.fromkeys(model.vertices[::2])
        self.processor = None
        self.restart(epsilon)

    def restart(self, epsilon):
        saved = {}
        if self.processor:
            saved = {"saved": self.processor.conditions.save(), "watches": self.processor.saved_watches()}
        self.epsilon = epsilon
        self.processor = Processor(
            self.model.graph, self.model.sources, epsilon=epsilon, routes=True, **self.options, **saved
        )
        self.processor.configure(self.watches)
        return self.receive(self.processor.start())

    def send(self, update):
        self.model.apply(*update)
        return self.receive(
            self.processor.process(Event(*update) if len(update) > 2 else Event(update[0], vertex=update[1]))
        )

    def receive(self, alerts):
        truths, stretch = self.model.distances(), 1 + self.epsilon
        for alert in alerts:
            truth, distance = truths[alert.vertex], math.inf if alert.distance is None else alert.distance
            assert at_most(truth, distance)
            assert at_most(distance, stretch * truth)
            if alert.kind != "initial":
                previous = self.latest[alert.vertex]
                assert alert.previous == (None if previous == math.inf else previous)
                assert distance != pytest.approx(previous, rel=0.9e-9, abs=0)
            if distance < math.inf:
                assert (alert.route[0], alert.route[-1]) == (alert.source, alert.vertex)
                assert at_most(self.model.route_length(alert.route), distance)
            self.latest[alert.vertex] = distance
        for vertex in self.watches:
            assert at_most(self.latest[vertex], stretch * truths[vertex] * (1 + 1e-10))
            assert at_most(truths[vertex], stretch * self.latest[vertex] * (1 + 1e-10))
        return alerts

    def attack(self, rng, events):
        for _ in range(events):
            route = self.processor.engine.route(rng.choice(list(self.watches))) or []
            if len(route) > 1:
                self.send(self.model.rise(rng, rng.choice(list(pairwise(route))), deletions=0.05))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("epsilon", [0, 0.05, 0.5])
def test_alerts_keep_the_promise_through_attacks_mixed_events_and_restarts(epsilon, weights, directed):
    rng = seeded("alerts", epsilon, weights, directed)
    subscriber = Subscriber(
        Model(sparse_edges(rng, 40, WEIGHTS[weights], directed), ["0", "9"], directed), epsilon
    )
    for next_epsilon in (epsilon, epsilon / 5, epsilon):
        subscriber.attack(rng, 40)
        for _ in range(40):
            subscriber.send(subscriber.model.any_update(rng, WEIGHTS[weights]))
        subscriber.restart(next_epsilon)


@pytest.mark.parametrize("thresholds", ["auto", "always"])
def test_alerts_keep_the_promise_where_threshold_scales_hold_the_answers(thresholds):
    rng = seeded("dense alerts", thresholds)
    subscriber = Subscriber(Model(clustered_edges(rng), ["s"]), 0.05, thresholds=thresholds)
    heavy_edges = []
    for _ in range(3):
        heavy_edges.append(subscriber.processor.engine.stats()["heavy_edges"])
        subscriber.attack(rng, 25)
        subscriber.send(("restore", "s", "0.0"))
        subscriber.restart(0.05)
    assert heavy_edges[0] > 0


def test_a_restart_is_quiet_although_the_last_alerts_have_drifted():
    rng = seeded("quiet")
    model = Model(sparse_edges(rng, 60, WEIGHTS["spread"]), ["0"])
    subscriber = Subscriber(model, 0.05)
    for edge, weight in list(model.weights.items()):
        subscriber.send(("increase", *edge, weight * 1.03))
    truths = model.distances()
    assert any(truths[vertex] > 1.02 * latest > 0 for vertex, latest in subscriber.latest.items())
    assert subscriber.restart(0.05) == []
    subscriber.attack(rng, 50)


@pytest.mark.parametrize("epsilon", [0.05, 0.5])
def test_every_changed_alert_reports_a_real_move(epsilon):
    rng = seeded("real moves", epsilon)
    model = Model(sparse_edges(rng, 80, WEIGHTS["spread"]), ["0"])
    subscriber, moves = Subscriber(model, epsilon), []
    for _ in range(1500):
        edge = rng.choice(model.live_edges())
        alerts = subscriber.send(
            ("set", *edge, model.weights[edge] * rng.uniform(1 - epsilon, 1 + 2 * epsilon))
        )
        moves += [max(alert.distance / alert.previous, alert.previous / alert.distance) for alert in alerts]
    assert len(moves) > 100
    assert min(moves) > (1 + epsilon) / (1 + 0.75 * epsilon) - 1e-9
