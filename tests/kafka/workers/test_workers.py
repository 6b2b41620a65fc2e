"""Several workers, and a broker that goes away."""

import signal
import time

import pytest

from stream_dsssp.kafka.workers.group import share_out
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


def test_workers_with_different_lists_share_the_networks_and_fence_nobody(rig):
    def hold(*shares):
        assert [running(worker) for worker in rig.workers[-len(shares) :]] == list(shares)

    old = rig.launch(rig.write_config("abc"), *rig.flags, session_timeout=6).ready()
    new = rig.launch(rig.write_config("abca", first=1), *rig.flags, session_timeout=6)
    eventually(lambda: hold({"n0", "n2"}, {"n1", "n3"}))
    rig.send(("increase", "c", "d", 100.0))
    rig.alerts(8)
    assert [worker.metric("dsssp_recoveries_total") for worker in (old, new)] == [3, 2]
    old.stop()
    eventually(lambda: hold({"n1", "n2", "n3"}))
    assert sorted((alert["network"], alert["distance"]) for alert in rig.alerts()) == [
        (f"n{number}", start + rise) for number, start in enumerate([9, 5, 0, 9]) for rise in (1, 100)
    ]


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


def with_file_limits(soft, hard):
    return f"import resource; resource.setrlimit(resource.RLIMIT_NOFILE, ({soft}, {hard}))"


def test_a_worker_raises_its_limit_on_open_files_and_names_what_still_does_not_fit(rig):
    worker = rig.launch(rig.write_config("a" * 6), *rig.flags, setup=with_file_limits(20, 73))

    def five_run():
        assert len(running(worker)) == 5

    eventually(five_run)
    assert "n5: stopped: the limit of 73 open files leaves room for 5 networks" in worker.get("/readyz")[1]
    assert worker.log.read_text().count("ulimit -n") == 1


def test_a_feed_that_is_rejected_whole_shows_in_readyz_until_an_event_is_accepted(rig):
    worker = rig.start().ready()

    def shows(text):
        assert worker.get("/readyz") == (200, f"default: running{text}\n")

    rig.send(*[b"junk"] * 12)
    eventually(lambda: shows(": the last 12 records were all rejected, most recently as malformed"))
    rig.send(("set", "a", "b", 4))
    eventually(lambda: shows(""))


def test_a_paused_owner_that_wakes_is_fenced(rig):
    old = rig.start().ready()
    new = rig.start().ready()
    status, refusal = new.get("/v1/distance?vertex=c")
    assert (status, f"another worker has this network: http://{old.address} on " in refusal) == (503, True)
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
    ("declared", "held", "shares"),
    [
        (("01234", "01234"), ("", ""), ("024", "13")),
        (("01234", "01234"), ("4", "02"), ("134", "02")),
        (("01234", "01234"), ("01234", ""), ("234", "01")),
        (("012", "123"), ("012", ""), ("02", "13")),
        (("0123", "0"), ("", ""), ("123", "0")),
        (("01", "2", "2"), ("01", "", "2"), ("01", "", "2")),
        (("0", "01"), ("01", ""), ("0", "1")),
    ],
)
def test_networks_are_shared_evenly_among_those_who_have_them_and_stay_where_they_are(declared, held, shares):
    holders = {network: member for member, networks in enumerate(held) for network in networks}
    assert share_out(dict(enumerate(map(set, declared))), holders) == dict(enumerate(map(set, shares)))
