"""Whatever the faults, nothing is lost or repeated. `make chaos` runs the long form."""

import random
import time
from collections import Counter, defaultdict
from itertools import cycle, islice

import pytest

from deploy.kafka.broker import ThreeBrokers
from stream_dsssp import UpdateError
from stream_dsssp.processing.codec import decode_event
from stream_dsssp.simulation.verify import Verifier
from tests.kafka.chaos import (
    FAULTS,
    IMPATIENT_BROKERS,
    IMPATIENT_CLIENTS,
    WATCHES,
    Chaos,
    longest_stalls,
    outlive_id,
)
from tests.support.program import dsssp, json_lines
from tests.support.rig import Rig


@pytest.fixture(scope="module")
def cluster(start_broker):
    cluster = start_broker(ThreeBrokers, settings=IMPATIENT_BROKERS)
    yield cluster
    cluster.kill()


@pytest.fixture
def rig(cluster, tmp_path):
    rig = Rig(cluster, tmp_path, IMPATIENT_CLIENTS)
    yield rig
    rig.close()


def run_faults(request, rig, epsilon, partitions, first):
    """The two tests share the faults between them, taking every other one."""
    count, seed = (
        request.config.getoption("--faults") or len(FAULTS),
        request.config.getoption("--fault-seed"),
    )
    chaos, shift, began = Chaos(rig, seed, epsilon, partitions), random.Random(seed), time.monotonic()
    rounds = (shift.sample(FAULTS, len(FAULTS)) for _ in cycle([0]))
    faults = list(islice((fault for one in rounds for fault in one), first, count, 2))
    for number, fault in enumerate(faults, 1):
        print(f"{time.monotonic() - began:5.0f} s  fault {number} of {len(faults)}: {fault}", flush=True)
        chaos.inject(fault)
    records, restarts, stalls = chaos.finish()
    print(f"{len(faults)} faults over {len(records):,} records in {time.monotonic() - began:.0f} s")
    for fault, times in sorted(Counter(faults).items()):
        print(f"{times:5} x {fault:32} longest stall {stalls[fault]:4.1f} s")
    print(f"The longest stall: {max(stalls.values()):.1f} s")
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
            verifier.take(event, UpdateError("rejected", ""))
        else:
            verifier.take(event)
            verifier.check(caused.pop(place, []))
    verifier.start(islice(start_up, restarts[len(records)]))
    verifier.finish()
    assert len(alerts) > 100
    assert (caused, rejected, list(start_up)) == ({}, {}, [])


def test_an_id_that_expired_is_renewed_for_a_batch_with_an_alert_and_the_first_dead_letter(rig):
    worker = rig.start("--epsilon=0").ready()
    weights = []

    def send_both():
        weights.append(1 / (len(weights) + 2))
        rig.send(("set", "a", "b", weights[-1]), b"junk")
        rig.wait_for(rig.dead, len(weights))

    outlive_id(worker, send_both)
    assert rig.distances() == [("c", 9), *(("c", pytest.approx(5 + weight)) for weight in weights)]
    assert len(rig.read(rig.dead)) == len(weights)


def test_a_stall_is_counted_from_a_batch_or_a_fault_and_only_while_events_wait():
    waits = [(0, 1), (1, 9), (20, 20.5)]
    assert longest_stalls(waits, [(2, "kill"), (5, "quota"), (10, "quiet")]) == {
        "kill": 3,
        "quota": 4,
        "quiet": 0.5,
    }


def test_a_topic_that_one_brokers_loss_could_cut_short_is_named(rig):
    rig.create(rig.output, min_insync_replicas=1)
    line = rig.start().ready().says("losing one broker can lose acknowledged records")
    assert (rig.output in line, rig.checkpoints in line) == (True, False)
