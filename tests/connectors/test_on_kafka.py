import json
import re
import subprocess
import sys

import pytest
from aiokafka.partitioner import murmur2
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests.support.program import PROGRAM, ROOT, environment, example_service, json_lines, require

CONNECTORS = ROOT / "connectors"
EVENTS = json.loads((CONNECTORS / "vectors.json").read_bytes())["events"]
CUT = '{"op": "delete", "u": "depot", "v": "bridge"}\n'


def run(command, stdin=""):
    return subprocess.check_output(command, input=stdin, encoding="utf-8", timeout=90, env=environment())


@pytest.fixture(scope="module")
def jar():
    """Building it also runs the Java tests against the vectors."""
    require("java", "mvn")
    command = ["mvn", "--quiet", "--batch-mode", "--file", CONNECTORS / "java/pom.xml", "package"]
    built = subprocess.run(command, capture_output=True, text=True, timeout=600)
    if built.returncode and "could not be resolved" in built.stdout.lower():
        pytest.skip("Maven cannot fetch the Java client")
    assert built.returncode == 0, built.stdout
    return CONNECTORS / "java/target/connectors.jar"


@pytest.fixture
def client(request, kafka):
    """Makes the command line of one language's produce or subscribe."""

    def command(language, role, **options):
        if language == "java":
            properties = [f"-D{name}={value}" for name, value in options.items()]
            java = ["java", "-XX:TieredStopAtLevel=1", "-cp", request.getfixturevalue("jar"), *properties]
            return [*java, f"-Dbootstrap.servers={kafka.bootstrap}", f"dsssp.{role.title()}"]
        flags = [f"--{name}" if value is True else f"--{name}={value}" for name, value in options.items()]
        return [
            sys.executable,
            CONNECTORS / f"python/{role}.py",
            f"--bootstrap-servers={kafka.bootstrap}",
            *flags,
        ]

    return command


def create_topic(kafka, topic):
    admin = AdminClient({"bootstrap.servers": kafka.bootstrap})
    admin.create_topics([NewTopic(topic, 12, 1)])[topic].result(30)


def placed(kafka, topic, count):
    """The keys on a topic, each with its partition."""
    consumer = Consumer({"bootstrap.servers": kafka.bootstrap, "group.id": topic})
    try:
        consumer.assign([TopicPartition(topic, partition, 0) for partition in range(12)])
        return sorted((record.key().hex(), record.partition()) for record in consumer.consume(count, 30))
    finally:
        consumer.close()


@pytest.mark.parametrize("language", ["python", "java", "send"])
def test_every_producer_puts_an_edge_on_the_vectors_partition(kafka, client, language):
    topic = f"keys-{language}"
    create_topic(kafka, topic)
    for options in ({}, {"directed": True}):
        # Sorted, so that a bare array comes first, where a reader might take it for the whole input.
        lines = "".join(sorted(one["json"] + "\n" for one in EVENTS if one["directed"] == bool(options)))
        if language == "send":
            flags = ["--bootstrap-servers", kafka.bootstrap, "--input-topic", topic]
            run([*PROGRAM, "send", "-", *flags, *(f"--{name}" for name in options)], lines)
        else:
            run(client(language, "produce", topic=topic, **options), lines)
    assert placed(kafka, topic, len(EVENTS)) == sorted((v["key"], v["partition_of_12"]) for v in EVENTS)


def test_steps_from_either_language_bring_alerts_and_dead_letters_to_both(kafka, client):
    bundle = f'[{CUT.strip()}, {{"op": "delete", "u": "depot", "v": "moon"}}]\n'
    works = '{"op": "incident", "id": "works", "edges": [["bridge", "clinic"]], "factor": 2}\n'
    create_topic(kafka, "languages-in")
    with example_service(kafka.bootstrap, "languages"):
        run(client("java", "produce", topic="languages-in", key="one"), bundle)
        run(
            client("python", "produce", topic="languages-in", key="one"),
            CUT.replace("delete", "restore") + works,
        )
        for language in ("python", "java"):
            alerts = json_lines(run(client(language, "subscribe", topic="languages-out", count=9)))
            told = [(one["distance"], one["cause"]) for one in alerts if one["vertex"] == "clinic"]
            assert [distance for distance, _ in told] == [9, 15, 9, 14]
            assert (told[1][1]["count"], told[3][1]["id"], told[3][1]["offset"]) == (2, "works", 2)
            [letter] = json_lines(run(client(language, "subscribe", topic="languages-in.dlq", count=1)))
            assert (letter["indexes"], letter["members"][0]["reason"]) == ("1", "unknown_edge")


def test_the_readmes_kcat_lines_work(kafka):
    require("kcat", "bash")
    section = (CONNECTORS / "README.md").read_text().partition("## kcat")[2]
    script = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1].replace("127.0.0.1:9092", kafka.bootstrap)
    script = script.replace("graph-updates", "kcat-in").replace("distance-alerts", "kcat-out")
    produce, alerts, dead_letters = (line for line in script.splitlines() if "kcat -" in line)
    create_topic(kafka, "kcat-in")
    with example_service(kafka.bootstrap, "kcat", DSSSP_OUTPUT_FORMAT="json"):
        run(["bash", "-c", produce])
        run(["bash", "-c", produce.replace('"delete"', '"close"')])
        seen = json_lines(run(["bash", "-c", alerts + " -c 5"]))
        assert "dsssp.error.reason=unknown_op" in run(["bash", "-c", dead_letters + " -c 1"])
    [cut] = (alert for alert in seen if alert["vertex"] == "clinic" and alert["cause"])
    assert cut["distance"] == 15
    assert cut["cause"]["partition"] == (murmur2(b"bridge\0depot") & 0x7FFFFFFF) % 12
