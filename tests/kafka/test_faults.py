"""Seeded faults under a live stream. `make chaos` runs the long form."""

import random
import signal
import time
from collections import Counter, defaultdict
from itertools import cycle, islice

import msgpack
from confluent_kafka import Producer

from stream_dsssp import UpdateError, read_graph
from stream_dsssp.kafka.frames import BATCH, whole_documents
from stream_dsssp.processing.codec import decode_event
from stream_dsssp.processing.events import Event
from stream_dsssp.simulation.verify import Verifier
from stream_dsssp.simulation.workloads import generate
from tests.kafka.faulty_worker import STEPS
from tests.support.model import WEIGHTS, sparse_edges
from tests.support.program import dsssp, eventually, json_lines
from tests.support.rig import FAULTY_PROGRAM

FAULTS = (*STEPS, "kill", "broker-restart")
WATCHES = [str(vertex) for vertex in range(3, 60, 4)]


class Chaos:
    def __init__(self, rig, seed, epsilon, partitions):
        self.rig, self.rng, self.epsilon = rig, random.Random(seed), epsilon
        rig.write_graph(sparse_edges(self.rng, 60, WEIGHTS["spread"]))
        rig.create(rig.input, partitions)
        # Uncompacted, so that the check can read the order in which partitions were applied.
        rig.create(rig.checkpoints)
        self.graph = read_graph(rig.graph)
        self.events = generate(self.graph, "mixed", count=None, seed=seed, sources=["0"], watches=WATCHES)
        self.upstream = Producer(
            rig.client | {"transactional.id": f"{rig.group}-upstream", "partitioner": "murmur2"}
        )
        self.upstream.init_transactions(60)

    def start(self, **options):
        flags = (f"--epsilon={self.epsilon}", "--checkpoint-interval=0.2")
        return self.rig.start(*flags, source="0", watch=WATCHES, session_timeout=1, **options)

    def feed(self):
        rig, rng = self.rig, self.rng
        rig.send(
            *islice(self.events, 15),
            rng.choice([None, b"{", b"\x00garbage", Event("delete", "0", "nowhere")]),
        )
        if rng.random() < 0.3:
            is_aborted = rng.random() < 0.5
            self.upstream.begin_transaction()
            events = [Event("disable", vertex="0", id="aborted")] if is_aborted else islice(self.events, 5)
            rig.send(*events, producer=self.upstream)
            (self.upstream.abort_transaction if is_aborted else self.upstream.commit_transaction)(60)

    def feed_until(self, condition):
        give_up_at = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < give_up_at, [worker.log.read_text() for worker in self.rig.workers[-2:]]
            self.feed()
            time.sleep(0.05)

    def feed_until_progress(self, worker):
        eventually(lambda: worker.get("/healthz"))
        before = worker.metric("dsssp_events_total")
        self.feed_until(lambda: worker.metric("dsssp_events_total") > before)

    def inject(self, fault):
        if fault not in STEPS:
            worker = self.start()
            self.feed_until_progress(worker)
            self.feed()
            if fault == "broker-restart":
                self.rig.broker.kill()
                self.rig.broker.start()
                self.feed_until_progress(worker)
            return worker.kill()
        sprung = self.rig.folder / f"sprung-{len(self.rig.workers)}"
        countdown = self.rng.randint(1, 40 if STEPS[fault][1] == "send" else 4)
        worker = self.start(program=FAULTY_PROGRAM, FAULT=f"{fault}:{countdown}", FAULT_SPRUNG=str(sprung))
        self.feed_until(sprung.exists)
        if fault == "paused-before-commit":
            successor = self.start()
            self.feed_until_progress(successor)
            worker.process.send_signal(signal.SIGCONT)
            self.feed_until(lambda: "standing by" in worker.log.read_text())
            successor.kill()
        if fault in ("paused-before-commit", "send-fails"):
            self.feed_until_progress(worker)
            return worker.kill()
        assert worker.process.wait(30) == -signal.SIGKILL
        return None

    def finish(self):
        """Returns the input in the order that it was applied, and by index the alerts owed at restarts."""
        records = {(record.partition(), record.offset()): record for record in self.rig.read(self.rig.input)}
        worker = self.start().ready()

        def applied():
            documents = whole_documents(record.value() for record in self.rig.read(self.rig.checkpoints))
            places, restarts = [], Counter()
            for fields in (one.fields() for one in sorted(documents) if one.kind == BATCH):
                batch = {name: msgpack.unpackb(value) for name, value in fields.items()}
                restarts[len(places)] += 0 if batch["runs"] else len(batch["published"])
                for partition, start, end, _ in batch["runs"]:
                    places += [
                        (partition, offset) for offset in range(start, end) if (partition, offset) in records
                    ]
            assert sorted(places) == sorted(records)
            return [records[place] for place in places], restarts

        outcome = eventually(applied)
        worker.stop()
        return outcome


def run_faults(request, rig, epsilon, partitions, first):
    """The two tests share the faults between them, taking every other one."""
    count, seed = request.config.getoption("--faults"), request.config.getoption("--fault-seed")
    chaos, shift = Chaos(rig, seed, epsilon, partitions), random.Random(seed)
    rounds = (shift.sample(FAULTS, len(FAULTS)) for _ in cycle([0]))
    faults = list(islice((fault for one in rounds for fault in one), first, count, 2))
    for fault in faults:
        chaos.inject(fault)
    records, restarts = chaos.finish()
    print(f"\n{len(faults)} faults over {len(records):,} records: {dict(Counter(faults))}")
    return chaos, records, restarts


def test_at_epsilon_0_on_one_partition_the_alerts_equal_replays(request, rig):
    _, records, _ = run_faults(request, rig, epsilon=0, partitions=1, first=0)
    events, offsets, garbage = rig.folder / "events.msgpack", [], []
    with events.open("wb") as file:
        for record in records:
            if record.value() and record.value()[0] & 0xF0 == 0x80:
                file.write(record.value())
                offsets.append(record.offset())
            elif record.value():
                garbage.append(record.offset())
    replay = dsssp("replay", rig.graph, events, "--source=0", "--epsilon=0", "--verify", "--watch", *WATCHES)
    assert replay.returncode == 0, replay.stderr
    expected = json_lines(replay.stdout)
    for alert in expected:
        if alert["cause"]:
            alert["cause"]["offset"] = offsets[alert["cause"]["offset"]]
    assert len(expected) > 100
    assert [alert | {"timestamp": 0} for alert in rig.alerts()] == [
        alert | {"timestamp": 0} for alert in expected
    ]
    unknown = [record.offset() for record in records if b"nowhere" in (record.value() or b"")]
    assert [int(dict(letter.headers())["dsssp.error.offset"]) for letter in rig.read(rig.dead)] == sorted(
        garbage + unknown
    )


def test_on_several_partitions_the_promise_holds_and_nothing_is_lost_or_repeated(request, rig):
    chaos, records, restarts = run_faults(request, rig, epsilon=0.05, partitions=3, first=1)
    alerts, caused = rig.alerts(), defaultdict(list)
    for alert in alerts:
        caused[alert["cause"] and (alert["cause"]["partition"], alert["cause"]["offset"])].append(alert)
    start_up = iter(caused.pop(None))
    verifier = Verifier(chaos.graph, ["0"], 0.05, dict.fromkeys(WATCHES))
    letters = [dict(letter.headers()) for letter in rig.read(rig.dead)]
    rejected = Counter((int(one["dsssp.error.partition"]), int(one["dsssp.error.offset"])) for one in letters)
    assert set(rejected.values()) == {1}
    for index, record in enumerate(records):
        verifier.start(islice(start_up, restarts[index]))
        if record.value() is None:
            continue
        place = record.partition(), record.offset()
        try:
            event = decode_event(record.value())
        except UpdateError:
            assert rejected.pop(place)
            continue
        if rejected.pop(place, 0):
            verifier.check_rejected(event)
        else:
            verifier.check(event, caused.pop(place, []))
    verifier.start(islice(start_up, restarts[len(records)]))
    verifier.finish()
    assert len(alerts) > 100
    assert (caused, rejected, list(start_up)) == ({}, {}, [])
