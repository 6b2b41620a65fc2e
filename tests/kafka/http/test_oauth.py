"""SASL OAUTHBEARER on Apache Kafka, with tokens from a mock endpoint."""

from types import SimpleNamespace

import pytest

from stream_dsssp.kafka.http import oauth
from stream_dsssp.kafka.http.services import Service, ServiceError
from tests.support.program import dsssp, eventually
from tests.support.services import MockTokenEndpoint

SECRET = "correct+horse/battery=:"


@pytest.fixture
def endpoint():
    with MockTokenEndpoint(f"service:{SECRET}") as mock:
        yield mock


def login(kafka, endpoint, scope="kafka"):
    return [
        f"--bootstrap-servers={kafka.oauth_bootstrap}",
        "--sasl-mechanism=oauthbearer",
        "--sasl-username=service",
        f"--sasl-token-url={endpoint.url}/token",
        f"--sasl-scope={scope}",
        "--sasl-extension=logicalCluster=one",
    ]


def test_the_service_outlives_its_tokens_with_no_recovery_and_logs_no_secret(rig, kafka, endpoint):
    def has_renewed():
        assert len(endpoint.requests) >= 4

    endpoint.life = 2
    worker = rig.start(*login(kafka, endpoint), "--log-level=debug", DSSSP_SASL_PASSWORD=SECRET).ready()
    eventually(has_renewed)
    rig.send(("delete", "a", "b"))
    assert rig.distances(2) == [("c", 9), ("c", 12.5)]
    assert worker.metric("dsssp_recoveries_total") == 1
    log = worker.log.read_text()
    assert "horse" not in log
    assert "eyJhbGci" not in log  # how every token begins


@pytest.mark.parametrize(
    ("secret", "scope", "words"),
    [
        ("wrong-horse", "kafka", "does not give a token (status 401)"),
        (SECRET, "other", "refuses the OAuth token"),
    ],
)
def test_a_refusal_says_whose_it_is(kafka, endpoint, secret, scope, words):
    done = dsssp("tail", *login(kafka, endpoint, scope), "--connect-timeout=0.1", DSSSP_SASL_PASSWORD=secret)
    (message,) = done.stderr.splitlines()
    assert (done.returncode, words in message, "horse" in message) == (2, True, False), message


async def test_an_endpoint_that_does_not_url_decode_gets_the_login_as_it_is(endpoint, monkeypatch):
    monkeypatch.setattr(oauth, "MIN_PAUSE", 0)
    endpoint.admits = f"service:{SECRET}".__eq__
    tokens = oauth.Tokens(Service("token endpoint", endpoint.url, None, "service", SECRET), "kafka", {})
    assert (bool(await tokens.token()), len(endpoint.requests)) == (True, 2)
    tokens.note_refusal()
    assert (bool(await tokens.token()), len(endpoint.requests)) == (True, 3)


async def test_a_token_is_shared_renewed_early_and_kept_while_the_endpoint_is_away(endpoint, monkeypatch):
    tokens = oauth.Tokens(Service("token endpoint", endpoint.url, None, "service", SECRET), "kafka", {})

    async def at(seconds):
        monkeypatch.setattr(oauth, "time", SimpleNamespace(time=lambda: seconds))
        return await tokens.token(), len(endpoint.requests)

    first, _ = await at(0)
    assert await at(2800) == (first, 1)
    endpoint.is_down = True
    assert await at(2900) == (first, 2)
    for seconds in (3600, 3600.5):
        with pytest.raises(ServiceError, match="does not answer"):
            await at(seconds)
    assert len(endpoint.requests) == 3
    endpoint.is_down = False
    assert (await at(3601))[0] != first
