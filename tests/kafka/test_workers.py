"""Several workers, and a broker that goes away."""

import signal
import time

import pytest

from stream_dsssp.kafka.group import share_out
from tests.support.program import eventually


def running(worker):
    lines = worker.get("/metrics")[1].splitlines()
    return {line.split('"')[1] for line in lines if line.startswith("dsssp_ready{") and line.endswith(" 1.0")}


def test_a_killed_workers_networks_alert_again_within_30_seconds(rig):
    config = rig.write_config("abcabc")
    # The default session timeout, since that is what the 30 seconds are promised for.
    workers = [rig.launch(config, *rig.flags, session_timeout=10) for _ in range(3)]

    def shared_evenly():
        assert [len(running(worker)) for worker in workers] == [2, 2, 2]

    eventually(shared_evenly)
    kept = [running(worker) for worker in workers[1:]]
    workers[0].kill()
    killed_at = time.monotonic()
    rig.send(("increase", "c", "d", 100.0))
    alerts = rig.alerts(12)
    assert time.monotonic() - killed_at < 30
    expected = [
        (f"n{number}", start + rise) for number, start in enumerate([9, 5, 0] * 2) for rise in (1, 100)
    ]
    assert sorted((alert["network"], alert["distance"]) for alert in alerts) == expected
    assert all(before <= running(worker) for before, worker in zip(kept, workers[1:], strict=True))


def test_one_networks_failure_leaves_the_rest_running(rig):
    worker = rig.launch(rig.write_config("az"), *rig.flags)

    def one_runs():
        assert running(worker) == {"n0"}

    eventually(one_runs)
    rig.send(("delete", "c", "d"))
    assert rig.distances(2) == [("d", 10), ("d", None)]
    status, reason = worker.get("/readyz")
    assert status == 503
    assert "source 'z' is not a vertex" in reason


def test_a_paused_owner_that_wakes_is_fenced(rig):
    old = rig.start().ready()
    new = rig.start().ready()
    old.process.send_signal(signal.SIGSTOP)
    rig.send(("delete", "a", "b"))
    rig.alerts(2)
    old.process.send_signal(signal.SIGCONT)

    def stands_by():
        assert "standing by" in old.log.read_text()

    eventually(stands_by)
    rig.send(("delete", "a", "c"))
    assert rig.distances(3) == [("c", 9), ("c", 12.5), ("c", None)]
    assert (running(old), running(new)) == (set(), {"default"})


def test_an_outage_turns_the_service_unready_until_it_resumes_and_sigterm_still_ends_it(rig):
    staying, leaving = rig.start().ready(), rig.start("--network=other", "--output-topic=elsewhere").ready()
    rig.broker.kill()
    try:

        def is_unready():
            assert [staying.get("/readyz")[0], staying.get("/healthz")[0]] == [503, 200]

        eventually(is_unready)
        leaving.stop()
    finally:
        rig.broker.start()
    staying.ready()
    rig.send(("delete", "a", "b"))
    assert rig.distances(2) == [("c", 9), ("c", 12.5)]


@pytest.mark.parametrize(
    ("held", "shares"),
    [
        ({"a": [], "b": []}, {"a": [0, 1, 2], "b": [3, 4]}),
        ({"a": [4], "b": [0, 2]}, {"a": [4, 3], "b": [0, 2, 1]}),
        ({"woken": [0, 1, 2], "took": [0, 1, 2, 3, 4]}, {"took": [0, 1, 2], "woken": [3, 4]}),
    ],
)
def test_networks_are_shared_evenly_and_stay_where_they_are(held, shares):
    assert share_out(5, held) == shares
