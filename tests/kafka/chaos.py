"""Seeded faults in real workers and in a cluster of three brokers, under a live stream."""

import random
import signal
import time
from collections import Counter, deque
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

import msgpack
from confluent_kafka import KafkaException

from stream_dsssp import read_graph
from stream_dsssp.kafka.frames import BATCH, SLOTS, whole_documents
from stream_dsssp.processing.events import Event
from stream_dsssp.simulation.workloads import generate
from tests.kafka.faulty_worker import STEPS
from tests.support.model import WEIGHTS, sparse_edges
from tests.support.program import eventually
from tests.support.rig import FAULTY_PROGRAM

COORDINATORS = {
    "transaction-coordinator-killed": "__transaction_state",
    "group-coordinator-killed": "__consumer_offsets",
}
FAULTS = (*STEPS, "kill", "leader-killed", *COORDINATORS, "broker-frozen", "quota", "id-expired")
WATCHES = [str(vertex) for vertex in range(3, 60, 4)]
ID_LIFETIME = 1.5
# Failures are noticed in a second or two, where Kafka's defaults take ten to thirty.
IMPATIENT_BROKERS = {
    "broker.heartbeat.interval.ms": 250,
    "broker.session.timeout.ms": 1500,
    "controller.quorum.fetch.timeout.ms": 1000,
    "controller.quorum.election.timeout.ms": 500,
    "controller.quorum.election.backoff.max.ms": 250,
    "controller.quorum.request.timeout.ms": 1000,
    "controller.quorum.append.linger.ms": 1,
    "request.timeout.ms": 2000,
    "replica.fetch.backoff.ms": 100,
    "quota.window.num": 2,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 500,
    "transaction.remove.expired.transaction.cleanup.interval.ms": 100,
    "transactional.id.expiration.ms": round(1000 * ID_LIFETIME),
}
IMPATIENT_CLIENTS = {
    "socket.timeout.ms": 1500,
    "socket.connection.setup.timeout.ms": 1000,
    "topic.metadata.refresh.interval.ms": 500,
    "reconnect.backoff.max.ms": 200,
}


def outlive_id(worker, work):
    """Keeps quiet until the worker's transactional id has expired, and then gives it `work`."""
    before = worker.log.read_text().count("InvalidProducerIdMapping")
    for attempt in range(1, 6):
        time.sleep(attempt * (ID_LIFETIME + 0.5))  # a worker that has just gone idle may renew it once
        work()
        if worker.log.read_text().count("InvalidProducerIdMapping") > before:
            return
    raise AssertionError(f"the id never expired:\n{worker.log.read_text()}")


class Applied(NamedTuple):
    records: list  # the input, in the order that it was applied
    restarts: Counter  # by index into `records`, the alerts owed at a restart
    stalls: dict  # by fault, the longest stall that followed it, in seconds


class Chaos:
    def __init__(self, rig, seed, epsilon, partitions):
        self.rig, self.rng, self.epsilon = rig, random.Random(seed), epsilon
        rig.write_graph(sparse_edges(self.rng, 60, WEIGHTS["spread"]))
        rig.create(rig.input, partitions)
        # Uncompacted, so that the check can read the order in which partitions were applied.
        rig.create(rig.checkpoints, retention_ms=-1)
        self.graph = read_graph(rig.graph)
        self.events = generate(self.graph, "mixed", count=None, seed=seed, sources=["0"], watches=WATCHES)
        self.upstream = self.survivor = None
        self.strikes = []

    def start(self, **options):
        flags = (f"--epsilon={self.epsilon}", "--checkpoint-interval=0.2")
        return self.rig.start(*flags, source="0", watch=WATCHES, session_timeout=1, **options)

    def feed(self):
        """Does not wait for the cluster, so that events keep coming while it is in trouble."""
        bad = self.rng.choice([None, b"{", b"\x00garbage", Event("delete", "0", "nowhere")])
        self.rig.send(*islice(self.events, 15), bad, waits=False)

    def feed_in_transaction(self):
        is_aborted = self.rng.random() < 0.5
        events = [Event("disable", vertex="0", id="aborted")] if is_aborted else [*islice(self.events, 5)]
        assert self.rig.producer.flush(60) == 0  # the workload's events make sense only in order
        for _ in range(5):
            self.upstream = upstream = self.upstream or self.rig.transactional_producer()
            try:
                upstream.begin_transaction()
                self.rig.send(*events, producer=upstream)
                (upstream.abort_transaction if is_aborted else upstream.commit_transaction)(60)
                return
            except KafkaException:
                self.upstream = None  # its id expires too
        raise AssertionError("the cluster takes no transaction")

    def feed_until(self, condition, transactions=0.0):
        give_up_at = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < give_up_at, [worker.log.read_text() for worker in self.rig.workers[-2:]]
            self.feed()
            if self.rng.random() < transactions:
                self.feed_in_transaction()
            time.sleep(0.05)

    def feed_until_progress(self, worker):
        """Until it has caught up, in two commits at least, as the first may have been under way."""

        def has_caught_up():
            assert worker.process.poll() is None, worker.log.read_text()
            is_moving = worker.metric("dsssp_commits_total") >= before + 2
            return is_moving and worker.metric("dsssp_consumer_lag_records") < 100

        before = eventually(lambda: worker.metric("dsssp_commits_total"))
        self.feed_until(has_caught_up)

    def running_worker(self):
        """One worker lives through as many faults in a row as it can."""
        if self.survivor is None:
            self.survivor = self.start()
            self.feed_until_progress(self.survivor)
        return self.survivor

    def kill_survivor(self):
        if self.survivor is not None:
            self.survivor.kill()
        self.survivor = None

    def note_strike(self, fault):
        self.strikes.append((time.time(), fault))

    def inject(self, fault):
        if fault in STEPS:
            self.kill_survivor()
            self.strike_at_step(fault)
        elif fault == "kill":
            self.running_worker()
            self.feed()
            self.note_strike(fault)
            self.kill_survivor()
        elif fault == "quota":
            self.throttle(self.running_worker())
        elif fault == "id-expired":
            self.expire_id(self.running_worker())
        else:
            worker = self.running_worker()
            with self.broker_away(fault):
                self.feed_until_progress(worker)

    def strike_at_step(self, fault):
        sprung = self.rig.folder / f"sprung-{len(self.rig.workers)}"
        countdown = self.rng.randint(1, 40 if STEPS[fault][1] == "send" else 4)
        worker = self.start(program=FAULTY_PROGRAM, FAULT=f"{fault}:{countdown}", FAULT_SPRUNG=str(sprung))
        self.feed_until(sprung.exists, transactions=0.3)
        self.note_strike(fault)
        if fault == "paused-before-commit":
            successor = self.start()
            self.feed_until_progress(successor)
            worker.process.send_signal(signal.SIGCONT)
            self.feed_until(lambda: "standing by" in worker.log.read_text())
            successor.kill()
        if fault in ("paused-before-commit", "send-fails"):
            self.feed_until_progress(worker)
            self.survivor = worker
        else:
            assert worker.process.wait(30) == -signal.SIGKILL

    def throttle(self, worker):
        self.note_strike("quota")
        with self.rig.quota(self.rng.choice(["consumer_byte_rate", "producer_byte_rate"]), 3000):
            self.feed_until(lambda: "a quota on broker" in worker.log.read_text())
        self.feed_until_progress(worker)
        self.kill_survivor()  # it would not speak of a quota again for a minute

    def expire_id(self, worker):
        self.note_strike("id-expired")
        outlive_id(worker, lambda: self.feed_until_progress(worker))

    @contextmanager
    def broker_away(self, fault):
        """It comes back while the next faults are under way."""
        rig = self.rig
        self.feed_until(self.is_whole)
        topics = [rig.input, rig.output, rig.dead, rig.checkpoints]
        topic = self.rng.choice([*topics, *COORDINATORS.values()] if fault == "broker-frozen" else topics)
        partitions = rig.admin.list_topics(timeout=30).topics[COORDINATORS.get(fault, topic)].partitions
        broker = rig.broker.brokers[partitions[0].leader]
        self.feed()
        time.sleep(self.rng.uniform(0, 0.05))  # to land anywhere in a commit
        self.note_strike(fault)
        is_frozen = fault == "broker-frozen"
        broker.send_signal(signal.SIGSTOP if is_frozen else signal.SIGKILL)
        try:
            yield
        finally:
            if is_frozen:
                broker.send_signal(signal.SIGCONT)
            else:
                broker.wait()
                broker.launch()

    def is_whole(self):
        try:
            topics = self.rig.admin.list_topics(timeout=2).topics.values()
        except KafkaException:
            return False
        return all(len(partition.isrs) == 3 for topic in topics for partition in topic.partitions.values())

    def finish(self):
        worker = self.running_worker()
        self.feed_until(self.is_whole)
        assert self.rig.producer.flush(60) == 0
        records = {(record.partition(), record.offset()): record for record in self.rig.read(self.rig.input)}
        applied = eventually(lambda: self.applied(records))
        worker.stop()
        return applied

    def applied(self, records):
        stored = self.rig.read(self.rig.checkpoints)
        stored_at = {record.key(): record.timestamp()[1] / 1000 for record in stored}
        order, restarts, waits = [], Counter(), []
        for document in sorted(whole_documents(record.value() for record in stored)):
            if document.kind != BATCH:
                continue
            batch = {name: msgpack.unpackb(value) for name, value in document.fields().items()}
            restarts[len(order)] += 0 if batch["runs"] else len(batch["published"])
            runs = [(one, offset) for one, start, end, _ in batch["runs"] for offset in range(start, end)]
            if places := [place for place in runs if place in records]:
                order += places
                sent_at = min(records[place].timestamp()[1] for place in places) / 1000
                waits.append((sent_at, stored_at[b"B/%d/0" % (document.number % SLOTS[BATCH])]))
        assert sorted(order) == sorted(records)
        return Applied([records[place] for place in order], restarts, longest_stalls(waits, self.strikes))


def longest_stalls(waits, strikes):
    """A stall runs while events wait, from a batch or a fault to the next of either.

    `waits` has, for each batch, when its oldest event was sent and when it was stored.
    """
    stalls, strikes, since, fault = Counter(), deque(strikes), strikes[0][0], strikes[0][1]
    for sent_at, stored_at in waits:
        while strikes and strikes[0][0] < stored_at:
            stalls[fault] = max(stalls[fault], strikes[0][0] - max(since, sent_at))
            since, fault = strikes.popleft()
        stalls[fault] = max(stalls[fault], stored_at - max(since, sent_at))
        since = max(since, stored_at)
    return stalls
