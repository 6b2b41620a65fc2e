"""Steps, limits, links and incidents together, held to the verifier's own model after every step."""

from collections import Counter

import msgpack
import pytest

from stream_dsssp import UpdateError
from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.event import parse_event
from stream_dsssp.processing.conditions.saved import SavedConditions
from stream_dsssp.processing.processor import Processor
from stream_dsssp.simulation.verify import Verifier
from tests.support.model import seeded
from tests.support.stories import Story


def through_storage(saved):
    lists = {name: msgpack.unpackb(msgpack.packb(list(rows))) for name, rows in vars(saved).items()}
    return SavedConditions(**lists | {"edges": list(saved.edges)})


class Run:
    def __init__(self, story, **options):
        self.story, self.options, self.seen = story, options, Counter()
        self.processor = Processor(story.graph, ["0", "9"], clock=story.now, **options)
        self.processor.configure(story.watches)
        promise = {name: options[name] for name in ("routes", "alert_on", "reverse") if name in options}
        self.verifier = Verifier(story.graph, ["0", "9"], options["epsilon"], story.watches, **promise)
        self.verifier.start([alert.as_dict() for alert in self.processor.start()])

    def check(self, alerts):
        if not self.processor.step.is_open():
            self.verifier.check([alert.as_dict() for alert in alerts], self.processor.incidents.clock)
        self.seen.update(alert.kind for alert in alerts)
        self.seen.update("pair" for alert in alerts if alert.pair)
        self.seen.update(alert.cause.get("phase", alert.cause["op"]) for alert in alerts)

    def send(self, fields):
        try:
            event = decode_event(msgpack.packb(fields))
        except UpdateError:
            return
        try:
            self.processor.take(event, 0, 0)
        except UpdateError as error:
            self.verifier.take(event, error)
            self.seen[type(error).__name__] += 1
        else:
            self.verifier.take(event)
        if self.processor.options.settle is None:
            self.check(self.processor.end_step())

    def wait(self, milliseconds):
        self.story.now += milliseconds
        while (alerts := self.processor.tick(self.story.now)) is not None:
            self.check(alerts)

    def restart(self):
        old = self.processor
        stored = {"saved": through_storage(old.conditions.save()), "watches": old.saved_watches()}
        self.processor = Processor(
            self.story.graph, ["0", "9"], clock=old.incidents.clock, **stored, **self.options
        )
        self.processor.configure(self.story.watches)
        assert self.processor.start(old.step.saved(), self.story.now) == []

    def go_on(self, records):
        for _ in range(records):
            self.send(self.story.record())
            self.wait(self.story.rng.choice([0, 100, 1500]))
            if self.story.rng.random() < 0.05:
                self.restart()


@pytest.mark.parametrize("settle", [None, 2.0])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("has_links", [False, True])
@pytest.mark.parametrize("epsilon", [0, 0.05, 1.0])
def test_the_promise_holds_through_events_of_every_kind_and_restarts(epsilon, has_links, directed, settle):
    story = Story(seeded(epsilon, has_links, directed, settle), has_links, directed, pairs=4)
    run = Run(story, epsilon=epsilon, settle=settle, routes=directed, reverse=epsilon == 0.05)
    run.go_on(800)
    assert {"changed", "unreachable", "reachable", "MembersError", "set_many", "incident"} <= set(run.seen)
    assert {"pair", "watch_pair"} <= set(run.seen)


@pytest.mark.parametrize("epsilon", [0, 0.3])
def test_alerts_on_limits_alone_tell_of_every_crossing_and_nothing_else(epsilon):
    run = Run(Story(seeded("limits", epsilon), True, pairs=4), epsilon=epsilon, alert_on="limits")
    run.go_on(800)
    assert run.seen["changed"] > 20


@pytest.mark.parametrize("has_links", [False, True])
def test_the_changes_as_events_bring_a_fresh_network_to_the_same_distances(has_links):
    run = Run(Story(seeded("changes", has_links), has_links), epsilon=0)
    for _ in range(10):
        run.go_on(60)
        fresh = Processor(run.story.graph, ["0", "9"], epsilon=0, clock=run.story.now)
        for fields in run.processor.conditions.save(only_known=True).events():
            fresh.process(parse_event(fields))
        assert fresh.engine.distances() == run.processor.engine.distances()
