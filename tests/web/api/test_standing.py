"""Standing answers: when work is done, how old an answer says it is, and how the work is paced."""

import threading
from types import SimpleNamespace

import pytest

from stream_dsssp.processing.questions.risks import RiskOptions
from stream_dsssp.service.live import LiveNetwork, Phase
from stream_dsssp.web.api import forecasts, pacing, standing
from tests.support.stage import Stage, edge
from tests.web.api.test_distances import ask
from tests.web.api.test_questions import TONIGHT, works
from tests.web.metrics.test_metrics import scrape


async def test_no_copy_is_taken_without_risks_or_planned_incidents(connect, monkeypatch):
    copies, real = [], standing.ExactCopy
    monkeypatch.setattr(standing, "ExactCopy", lambda processor: copies.append(1) or real(processor))
    stage = Stage()
    client = await connect(stage)
    await stage.commit(
        edge("set", "a", "d", 7), {"op": "incident", "id": 1, "vertices": ["d"], "end": TONIGHT}
    )
    assert ((await ask(client, "/v1/outlook"))["periods"], copies) == ([], [])
    await stage.commit(works("north", "a", "b", 0, 1))
    for _ in range(3):
        assert len((await ask(client, "/v1/outlook"))["periods"]) == 1
    assert copies == [1]
    assert (await scrape(client))["next_planned_breach_timestamp_seconds",] == TONIGHT / 1000
    await stage.commit({"op": "clear", "id": "north"})
    assert ("next_planned_breach_timestamp_seconds",) not in await scrape(client)
    assert copies == [1]


async def test_an_answer_that_is_behind_says_so_and_then_catches_up(connect, monkeypatch):
    may_work, real = threading.Semaphore(0), forecasts.Risks
    monkeypatch.setattr(forecasts, "Risks", lambda *given: may_work.acquire(timeout=30) and real(*given))
    stage = Stage(watches={"c": 13.0}, risks=RiskOptions())
    client = await connect(stage)

    async def impatiently(status=200):
        with monkeypatch.context() as patch:
            patch.setattr(standing, "PATIENCE_SECONDS", 0.1)
            return await ask(client, "/v1/risks", status)

    assert "still being worked out" in (await impatiently(503))["message"]
    assert ("watches_at_risk",) not in await scrape(client)
    await stage.commit(edge("delete", "a", "d"))  # while the first round is under way
    may_work.release()
    old = await impatiently()
    assert (old["watches"][0]["at_risk"], old["age_seconds"] > 0) == (False, True)
    assert (await scrape(client))["risks_age_seconds",] >= old["age_seconds"]
    may_work.release()
    new = await ask(client, "/v1/risks")
    assert (new["watches"][0]["at_risk"], new["age_seconds"], new["as_of"] > old["as_of"]) == (True, 0, True)
    series = await scrape(client)
    assert (series["watches_at_risk",], series["risks_age_seconds",]) == (1, 0)


async def test_answers_leave_with_the_network_and_return_without_a_commit(connect):
    stage, other = Stage(watches={"c": 13.0}, risks=RiskOptions()), Stage(watches={"c": 13.0})
    client = await connect(stage)
    assert (await ask(client, "/v1/risks"))["watches"][0]["at_risk"] is False
    stage.live.processor = None
    stage.live.enter(Phase.STANDBY, "another worker has it")
    await ask(client, "/v1/risks", 503)
    assert not {"watches_at_risk", "risks_age_seconds"} & {key[0] for key in await scrape(client)}
    other.start()
    await other.commit(edge("delete", "a", "d"), works("north", "a", "b", 0, 1))
    stage.live.processor = other.processor
    stage.live.enter(Phase.RUNNING)
    assert (await ask(client, "/v1/risks"))["watches"][0]["at_risk"] is True
    assert len((await ask(client, "/v1/outlook"))["periods"]) == 1


async def test_a_failed_round_is_logged_and_tried_again(connect, monkeypatch, caplog):
    outcomes = iter([lambda *given: 1 / 0, forecasts.Risks])
    monkeypatch.setattr(forecasts, "Risks", lambda *given: next(outcomes)(*given))
    monkeypatch.setattr(standing, "RETRY_SECONDS", 0.01)
    client = await connect(Stage(risks=RiskOptions()))
    assert len((await ask(client, "/v1/risks"))["watches"]) == 1
    assert "could not work out the risks of 'default'" in caplog.text


@pytest.mark.parametrize(("lag", "share"), [(0, 1.0), (5, pacing.SHARE)])
def test_a_job_takes_its_share_while_any_network_has_a_backlog(monkeypatch, lag, share):
    clock = SimpleNamespace(now=100.0, worked=0.0)

    def sleep(seconds):
        clock.now += seconds

    fake = SimpleNamespace(monotonic=lambda: clock.now, sleep=sleep)
    monkeypatch.setattr(pacing, "time", fake)
    idle, other = LiveNetwork("idle"), LiveNetwork("other")
    other.phase, other.lag = Phase.RUNNING, {0: lag}
    allowance, cancelled = pacing.Allowance([idle, other]), threading.Event()
    pacer = pacing.Pacer(allowance, cancelled)
    for _ in range(5000):
        clock.now, clock.worked = clock.now + 0.001, clock.worked + 0.001
        pacer.pause()
    assert 0.99 * share < clock.worked / (clock.now - 100) < 1.01 * share
    # A second job waits behind the first.
    first, second = allowance.spend(1.0), allowance.spend(1.0)
    assert second - first == pytest.approx(1 / share if lag else 0)
    cancelled.set()
    sleep(1)
    with pytest.raises(pacing.JobCancelledError):
        pacer.pause()
