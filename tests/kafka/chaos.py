"""Seeded faults in real workers and in a cluster of three brokers, under a live stream."""

import csv
import random
import signal
import time
from collections import Counter, deque
from contextlib import contextmanager
from typing import NamedTuple

import msgpack
from confluent_kafka import KafkaException

from stream_dsssp.events.watch_keys import source_and_vertex
from tests.kafka.audit import stored_batches
from tests.kafka.faulty_worker import STEPS, SURVIVED
from tests.support.program import eventually
from tests.support.stories import Story

COORDINATORS = {
    "transaction-coordinator-killed": "__transaction_state",
    "group-coordinator-killed": "__consumer_offsets",
}
FAULTS = (*STEPS, "kill", "leader-killed", *COORDINATORS, "broker-frozen", "quota", "id-expired")
ID_LIFETIME = 1.5
INCIDENT_IDS, ALL_IDS = 12, 100  # the story's, and with them those of planned closures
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


def write_watches(path, watches):
    rows = [(*source_and_vertex(key), limit) for key, limit in watches.items()]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("source", "vertex", "limit"), *rows])
    return path


class Setting(NamedTuple):
    epsilon: float
    partitions: int
    has_links: bool
    settle: float | None = None
    beat: int = 40  # 0 for incidents without times


class Chaos:
    def __init__(self, rig, seed, setting):
        self.rig, self.rng, self.setting = rig, random.Random(seed), setting
        self.story = story = Story(
            random.Random(seed),
            setting.has_links,
            size=60,
            beat=setting.beat,
            incident_ids=INCIDENT_IDS,
            pairs=8,
        )
        rig.write_graph(story.rows)
        watches = write_watches(rig.folder / "watches.csv", story.watches)
        self.flags = [f"--epsilon={setting.epsilon}", f"--watch-file={watches}"]
        self.flags += ["--link-column=link"] * setting.has_links
        self.flags += [f"--settle={setting.settle}"] * (setting.settle is not None)
        rig.create(rig.input, setting.partitions)
        # Uncompacted, so that the check can read the order in which partitions were applied.
        rig.create(rig.checkpoints, retention_ms=-1)
        self.upstream = self.survivor = None
        self.strikes = []

    def start(self, **options):
        flags = (*self.flags, "--checkpoint-interval=0.2")
        return self.rig.start(*flags, source="0", watch=(), session_timeout=1, **options)

    def send(self, records, **options):
        """On any partition: the model follows whatever order they were applied in."""
        for record in records:
            self.rig.send(record, partition=self.rng.randrange(self.setting.partitions), **options)

    def records(self, count):
        self.story.now = 1000 * time.time()
        return [msgpack.packb(self.story.record()) for _ in range(count)]

    def feed(self, count=15):
        """Does not wait for the cluster, so that events keep coming while it is in trouble."""
        self.send([*self.records(count), self.rng.choice([None, b"{", b"\x01garbage"])], waits=False)
        if self.setting.beat and self.rng.random() < 0.25:
            self.send([self.closure()], waits=False)

    def closure(self):
        """Far enough ahead to be read before it begins, and to begin and end while no worker runs."""
        start = round(self.story.now) + self.rng.randint(0, 4000)
        times = {"start": start, "end": start + self.rng.randint(1, 1000)}
        vertices = [source_and_vertex(self.rng.choice(list(self.story.watches)[1:]))[1]]
        return {
            "op": "incident",
            "id": self.rng.randrange(INCIDENT_IDS, ALL_IDS),
            "vertices": vertices,
        } | times

    def feed_in_transaction(self):
        is_aborted = self.rng.random() < 0.5
        records = [b'{"op": "disable", "vertex": "0"}'] if is_aborted else self.records(5)
        for _ in range(5):
            self.upstream = upstream = self.upstream or self.rig.transactional_producer()
            try:
                upstream.begin_transaction()
                self.send(records, producer=upstream, waits=False)
                assert upstream.flush(60) == 0
                (upstream.abort_transaction if is_aborted else upstream.commit_transaction)(60)
                return
            except KafkaException:
                self.upstream = None  # its id expires too
        raise AssertionError("the cluster takes no transaction")

    def feed_until(self, condition, transactions=0.0, burst=15):
        give_up_at = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < give_up_at, [worker.log.read_text() for worker in self.rig.workers[-2:]]
            self.feed(burst)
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
        latest = 12 if STEPS[fault][1] == "send_batch" else 2 if "beside" in fault else 4
        countdown = self.rng.randint(1, latest)
        worker = self.start(
            setup="from tests.kafka.faulty_worker import arm; arm()",
            FAULT=f"{fault}:{countdown}",
            FAULT_SPRUNG=str(sprung),
        )
        # Only a backlog makes commits overlap.
        self.feed_until(sprung.exists, transactions=0.3, burst=40 if "beside" in fault else 15)
        self.note_strike(fault)
        if fault == "paused-before-commit":
            successor = self.start()
            self.feed_until_progress(successor)
            worker.process.send_signal(signal.SIGCONT)
            self.feed_until(lambda: "standing by" in worker.log.read_text())
            successor.kill()
        if fault in SURVIVED:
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
        # With no incident left, the clock brings nothing after the last record.
        for partition in range(self.setting.partitions):
            self.rig.send([{"op": "clear", "id": id} for id in range(ALL_IDS)], partition=partition)
        batches = eventually(lambda: stored_batches(self.rig))
        worker.stop()
        return batches

    def stalls(self, batches):
        """By fault, the longest stall that followed it, in seconds."""
        waits = [
            (min(record.timestamp()[1] for record in batch["records"]) / 1000, batch["stored_at"])
            for batch in batches
            if batch["records"]
        ]
        return longest_stalls(waits, self.strikes)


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
