"""Checks everything that a network published against the verifier's model.

The stored batches give only the order of the input, the clock and whether a step was open.
"""

import json
from collections import Counter
from itertools import groupby
from operator import itemgetter

import msgpack

from stream_dsssp import UpdateError
from stream_dsssp.events.codec import decode_event
from stream_dsssp.events.members import Failures, MembersError
from stream_dsssp.service.checkpoints.chunks import BATCH, SLOTS, whole_documents
from stream_dsssp.simulation.verify import Verifier


def stored_batches(rig):
    """Each with its input `records` and the time it was `stored_at`. Fails until the network is at rest."""
    records = {(record.partition(), record.offset()): record for record in rig.read(rig.input)}
    stored = rig.read(rig.checkpoints)
    stored_at = {record.key(): record.timestamp()[1] / 1000 for record in stored}
    batches, applied = [], []
    for document in sorted(whole_documents(record.value() for record in stored)):
        if document.kind == BATCH:
            batch = {name: msgpack.unpackb(value) for name, value in document.fields().items()}
            spans = ((run[0], offset) for run in batch["runs"] for offset in range(run[1], run[2]))
            places = [place for place in spans if place in records]
            applied += places
            batch["records"] = [records[place] for place in places]
            batch["stored_at"] = stored_at[b"B/%d/0" % (document.number % SLOTS[BATCH])]
            batches.append(batch)
    assert sorted(applied) == sorted(records)
    assert batches[-1]["step"] is None
    return batches


class Audit:
    def __init__(self, story, epsilon, settle):
        self.verifier = Verifier(story.graph, ["0"], epsilon, story.watches)
        self.settle, self.clock, self.opened_at, self.was_open = settle, 0, None, False
        self.incidents, self.letters, self.seen = {}, {}, Counter()

    def check(self, rig, batches):
        for letter in rig.read(rig.dead):
            facts = facts_of(letter)
            place = int(facts["partition"]), int(facts["offset"])
            assert place not in self.letters
            self.letters[place] = facts | {"value": letter.value()}
        # A transaction's marker takes an offset, which sets one batch's alerts apart from the next one's.
        numbered = groupby(enumerate(rig.read(rig.output)), lambda pair: pair[1].offset() - pair[0])
        transactions = ([alert_in(record) for _, record in run] for _, run in numbered)
        self.verifier.start(next(transactions))
        for batch in batches[1:]:
            self.check_batch(batch, next(transactions) if batch["published"] else [])
        self.verifier.finish()
        assert (list(transactions), self.letters) == ([], {})

    def check_batch(self, batch, alerts):
        assert all(alert["cause"] for alert in alerts), "a restart repeated something"
        self.seen.update(alert["cause"].get("phase", alert["cause"]["op"]) for alert in alerts)
        self.seen["pairs"] += sum("pair" in alert for alert in alerts)
        steps = [list(step) for _, step in groupby(alerts, itemgetter("cause"))]
        if self.settle is None:
            self.check_each_step(batch, steps)
        else:
            self.check_periods(batch, steps)
        assert steps == []
        self.clock = batch["clock"]

    def check_each_step(self, batch, steps):
        moments = {moment for one in self.incidents.values() for moment in (one.start, one.end) if moment}
        for moment in sorted(moment for moment in moments if self.clock < moment <= batch["clock"]):
            is_next = steps and self.moment_of(steps[0][0]["cause"]) == moment
            self.verifier.check(steps.pop(0) if is_next else [], moment)
        for record in batch["records"]:
            self.take(record)
            cause = steps[0][0]["cause"] if steps else {}
            is_next = (cause.get("partition"), cause.get("offset")) == (record.partition(), record.offset())
            self.verifier.check(steps.pop(0) if is_next else [], batch["clock"])

    def check_periods(self, batch, steps):
        if steps and self.opened_at is not None:
            assert steps[0][0]["timestamp"] + 1 >= self.opened_at + 1000 * self.settle
        if batch["records"]:
            self.clock = batch["clock"]
        for record in batch["records"]:
            self.take(record)
        while steps:
            self.verifier.check(steps[0], max(self.clock, self.moment_of(steps.pop(0)[0]["cause"])))
        if batch["step"] is None:
            self.verifier.check([], batch["clock"])
        # The clock may end one period and open the next in a single batch, unseen if it brings no alert.
        if batch["step"] is None or not batch["records"]:
            self.opened_at, self.was_open = None, batch["step"] is not None
        elif not self.was_open:
            self.opened_at, self.was_open = batch["clock"], True

    def moment_of(self, cause):
        return getattr(self.incidents[cause["id"]], cause["phase"]) if "phase" in cause else 0

    def take(self, record):
        letter = self.letters.pop((record.partition(), record.offset()), None)
        assert letter is None or letter["value"] == record.value()
        try:
            event = decode_event(record.value() or b"")
        except UpdateError:
            assert (letter is None) == (record.value() is None)
            return
        rejection = letter and rejection_in(letter)
        self.verifier.take(event, rejection)
        self.seen["bad members"] += isinstance(rejection, MembersError)
        failed = rejection.failures.indexes if isinstance(rejection, MembersError) else ()
        members = [event.member(index) for index in range(event.member_count()) if index not in failed]
        accepted = members if rejection else [event, *members]
        self.incidents |= {one.id: one.incident for one in accepted if one.incident}


def alert_in(record):
    alert, key = msgpack.unpackb(record.value()), record.key().decode()
    pair = json.dumps([alert["source"], alert["vertex"]], separators=(",", ":"))
    assert key == (pair if "pair" in alert else alert["vertex"])
    return alert


def facts_of(letter):
    return {name.removeprefix("dsssp.error."): value.decode() for name, value in letter.headers()}


def rejection_in(letter):
    error = UpdateError(letter["reason"], letter["message"])
    if "indexes" not in letter:
        return error
    failures = Failures()
    for span in letter["indexes"].split(","):
        for index in range(int(span.split("-")[0]), int(span.split("-")[-1]) + 1):
            failures.add(index, error)
    assert len(failures.indexes) == int(letter["failed"])
    return MembersError(failures, len(failures.indexes))
