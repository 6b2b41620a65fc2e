"""Whatever the faults, nothing is lost or repeated. `make chaos` runs the long form."""

import random
import time
from collections import Counter
from itertools import cycle, islice

import msgpack
import pytest

from deploy.kafka.broker import ThreeBrokers
from tests.kafka.audit import Audit
from tests.kafka.chaos import (
    FAULTS,
    IMPATIENT_BROKERS,
    IMPATIENT_CLIENTS,
    Chaos,
    Setting,
    longest_stalls,
    outlive_id,
)
from tests.support.program import dsssp, json_lines
from tests.support.rig import Rig

SETTINGS = {
    "exact": Setting(epsilon=0, partitions=1, has_links=True, beat=0),
    "timed": Setting(epsilon=0.05, partitions=3, has_links=True),
    "periods": Setting(epsilon=0.05, partitions=3, has_links=False, settle=0.15),
    "fetches": Setting(epsilon=0.3, partitions=2, has_links=False, settle=0),
}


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


def faults_for(name, count, seed):
    """The settings take the faults in turn. Only one of them has periods to be killed in."""
    shift = random.Random(seed)
    faults = islice((fault for _ in cycle([0]) for fault in shift.sample(FAULTS, len(FAULTS))), count)
    turns = zip(faults, cycle(SETTINGS))
    return [fault for fault, turn in turns if name == ("periods" if fault == "inside-period" else turn)]


def run_faults(request, rig, name):
    """Audits the outcome. Returns the chaos, and the input in the order that it was applied."""
    seed, setting = request.config.getoption("--fault-seed"), SETTINGS[name]
    faults = faults_for(name, request.config.getoption("--faults") or len(FAULTS), seed)
    chaos, began = Chaos(rig, seed, setting), time.monotonic()
    for number, fault in enumerate(faults, 1):
        print(f"{time.monotonic() - began:5.0f} s  fault {number} of {len(faults)}: {fault}", flush=True)
        chaos.inject(fault)
    batches, audit = chaos.finish(), Audit(chaos.story, setting.epsilon, setting.settle)
    audit.check(rig, batches)
    records, stalls = [record for batch in batches for record in batch["records"]], chaos.stalls(batches)
    print(f"{len(faults)} faults over {len(records):,} records in {time.monotonic() - began:.0f} s")
    for fault, times in sorted(Counter(faults).items()):
        print(f"{times:5} x {fault:32} longest stall {stalls[fault]:4.1f} s")
    print(f"The longest stall: {max(stalls.values()):.1f} s; checked: {dict(audit.seen)}")
    assert len(rig.alerts()) > 50
    assert audit.seen["bad members"]
    assert audit.seen["pairs"]
    assert [log for worker in rig.workers if "Traceback" in (log := worker.log.read_text())] == []
    return chaos, records


def test_at_epsilon_0_on_one_partition_the_alerts_equal_replays(request, rig):
    chaos, records = run_faults(request, rig, "exact")
    events, offsets = rig.folder / "events.msgpack", []
    with events.open("wb") as file:
        for record in records:
            if record.value() and record.value()[0] >= 0x80:
                fields = msgpack.unpackb(record.value())
                file.write(msgpack.packb(fields if "op" in fields else {"op": "bundle", "events": fields}))
                offsets.append(record.offset())
    replay = dsssp("replay", rig.graph, events, "--source=0", *chaos.flags)
    assert replay.returncode == 0, replay.stderr
    expected = json_lines(replay.stdout)
    for alert in expected:
        if alert["cause"]:
            alert["cause"]["offset"] = offsets[alert["cause"]["offset"]]
    # The service takes `time` from the records' timestamps, which the file does not have.
    untimed = {"timestamp": 0, "time": 0}
    assert [alert | untimed for alert in rig.alerts()] == [alert | untimed for alert in expected]


@pytest.mark.parametrize("name", ["timed", "periods", "fetches"])
def test_on_several_partitions_the_promise_holds_and_nothing_is_lost_or_repeated(request, rig, name):
    run_faults(request, rig, name)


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
