"""TLS, SASL and access rules, on a broker of their own."""

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from deploy.kafka.broker import free_port
from tests.support.program import dsssp
from tests.support.rig import Rig
from tests.support.services import self_signed

PASSWORD = "correct-horse-battery"


@pytest.fixture(scope="module")
def secured(start_broker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    (certificate, key), both = self_signed(folder), folder / "both.pem"
    both.write_text(key.read_text() + certificate.read_text())
    ports = {"SSL": free_port(), "SASL_SSL": free_port(), "SASL_PLAINTEXT": free_port()}
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": both,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:CN=test;User:service",
    }
    for listener in ("sasl_ssl", "sasl_plaintext"):
        login = f"listener.name.{listener}.{{}}.sasl.jaas.config".format
        users = f'user_service="{PASSWORD}" user_limited="{PASSWORD}"'
        settings[login("plain")] = (
            f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
        )
        for bits in (256, 512):
            settings[login(f"scram-sha-{bits}")] = (
                "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            )
    scram = [f"--add-scram=SCRAM-SHA-{bits}=[name=service,password={PASSWORD}]" for bits in (256, 512)]
    broker = start_broker(listeners=ports, settings=settings, format_options=scram)
    broker.flags = {name: [f"--bootstrap-servers=127.0.0.1:{port}"] for name, port in ports.items()}
    broker.flags["SASL_SSL"].append(f"--tls-ca={certificate}")
    broker.flags["SSL"] += [f"--tls-ca={certificate}", f"--tls-cert={certificate}", f"--tls-key={key}"]
    yield broker
    broker.kill()


@pytest.fixture
def rig(secured, tmp_path):
    rig = Rig(secured, tmp_path)
    yield rig
    rig.close()


@pytest.mark.parametrize(
    ("listener", "mechanism"),
    [
        ("SSL", None),
        ("SASL_SSL", "SCRAM-SHA-512"),
        ("SASL_PLAINTEXT", "scram-sha-256"),
        ("SASL_SSL", "PLAIN"),
    ],
)
def test_the_service_runs_secured_and_logs_no_secret(rig, secured, listener, mechanism):
    secret = rig.folder / "password"
    secret.write_text(f"{PASSWORD}\n")
    login = [f"--sasl-mechanism={mechanism}", "--sasl-username=service", f"--sasl-password-file={secret}"]
    worker = rig.start(*secured.flags[listener], *(login if mechanism else []), "--log-level=debug").ready()
    rig.send(("delete", "a", "b"))
    assert rig.distances(2) == [("c", 9), ("c", 12.5)]
    worker.stop()
    assert PASSWORD not in worker.log.read_text()


def test_a_wrong_password_gives_one_message_without_it(secured):
    flags = ["--sasl-mechanism=PLAIN", "--sasl-username=service", "--connect-timeout=1"]
    result = dsssp("tail", *secured.flags["SASL_SSL"], *flags, DSSSP_SASL_PASSWORD="not-the-password")
    (message,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert "the TLS and SASL settings" in message
    assert "not-the-password" not in message


def permit(rig, *rights, permission=AclPermissionType.ALLOW, prefix=None):
    name, prefixed = prefix or rig.group, ResourcePatternType.PREFIXED
    rules = [
        AclBinding(ResourceType[kind], name, prefixed, "User:limited", "*", AclOperation[right], permission)
        for kind, right in rights
    ]
    for outcome in rig.admin.create_acls(rules).values():
        outcome.result(30)


def as_limited(rig, start, *arguments):
    flags = [*rig.broker.flags["SASL_PLAINTEXT"], "--sasl-mechanism=PLAIN", "--sasl-username=limited"]
    return start(*arguments, *flags, DSSSP_SASL_PASSWORD=PASSWORD)


def provide(rig):
    """The least that the documentation asks for."""
    permit(rig, ("TOPIC", "READ"), ("TOPIC", "WRITE"), ("GROUP", "READ"), ("TRANSACTIONAL_ID", "WRITE"))
    for topic in (f"{rig.group}.workers", rig.input, rig.output, rig.dead, rig.checkpoints):
        rig.create(topic)


def test_a_user_who_may_not_create_topics_is_told_which_and_then_needs_only_the_documented_rights(rig):
    message = as_limited(rig, rig.start).refusal()
    assert "the broker refuses to create it (this client lacks Create on it)" in message
    assert f"{rig.group}.workers" in message

    provide(rig)
    for name in ("n0", "n1"):
        rig.create(rig.checkpoints.replace("default", name))
    worker = as_limited(rig, rig.launch, rig.write_config("ab"), *rig.flags).ready()
    assert sorted(rig.distances(2)) == [("d", 6), ("d", 10)]
    assert ".checkpoints" in worker.says("without DescribeConfigs")


def test_a_checkpoint_topic_seen_to_expire_is_refused_without_the_right_to_mend_it(rig):
    provide(rig)
    permit(rig, ("TOPIC", "DESCRIBE_CONFIGS"))
    assert "lacks AlterConfigs" in as_limited(rig, rig.start).refusal()


def test_a_right_taken_from_a_running_worker_is_named_and_no_event_is_lost(rig):
    provide(rig)
    worker = as_limited(rig, rig.start).ready()
    permit(rig, ("TOPIC", "WRITE"), permission=AclPermissionType.DENY, prefix=rig.output)
    rig.create(f"{rig.group}-later")  # the broker applies changes in order, so the rule now holds
    rig.send(("delete", "a", "b"), b"junk")
    message = worker.refusal()
    assert rig.output in message
    assert "needs Write on the topic" in message
    rig.start().ready()
    assert rig.distances(2) == [("c", 9), ("c", 12.5)]
    assert len(rig.read(rig.dead)) == 1
