"""A network's topics and workers on a test broker, driven from outside by another client library."""

import base64
import csv
import json
import socket
import struct
import uuid
from contextlib import contextmanager
from urllib.error import HTTPError

import msgpack
from confluent_kafka import OFFSET_BEGINNING, OFFSET_END, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from stream_dsssp.events.event import Event, event_key
from tests.support.forked import Forked
from tests.support.program import dsssp, environment, eventually, free_address, get

EDGES = [("a", "b", 4), ("b", "c", 5), ("a", "c", 12.5), ("c", "d", 1)]
LINKS = [(*edge, f"L{number}") for number, edge in enumerate([*EDGES, ("a", "d", 3), ("a", "b", 6)])]


class WorkerProcess:
    def __init__(self, arguments, log, setup="", **variables):
        """`setup` is Python to run first. It may shorten a wait or move the clock, so that no test waits."""
        self.address, self.log = free_address(), log
        command = ["run", *arguments, f"--listen={self.address}"]
        self.process = Forked(command, environment(**variables), setup=setup, stderr=log)

    def get(self, path):
        try:
            return 200, get(f"http://{self.address}{path}").decode()
        except HTTPError as error:
            return error.code, error.read().decode()

    def metric(self, series):
        lines = [line for line in self.get("/metrics")[1].splitlines() if line.startswith(series)]
        return sum(float(line.rpartition(" ")[2]) for line in lines)

    def ready(self):
        def check():
            if self.process.poll() is not None:
                raise RuntimeError(f"the worker ended:\n{self.log.read_text()}")
            assert self.get("/readyz")[0] == 200, self.log.read_text()

        eventually(check)
        return self

    def says(self, words):
        """The first line of the log with these words, once there is one."""

        def find():
            lines = [line for line in self.log.read_text().splitlines() if words in line]
            assert lines, self.log.read_text()
            return lines[0]

        return eventually(find)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(10) == 0, self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def refusal(self):
        assert self.process.wait(40) == 2, self.log.read_text()
        assert "Traceback" not in self.log.read_text()
        return self.log.read_text().splitlines()[-1]


class Rig:
    def __init__(self, broker, folder, client_settings=()):
        self.broker, self.folder, self.workers = broker, folder, []
        self.group = f"g{uuid.uuid4().hex[:8]}"
        self.input, self.output, self.dead = f"{self.group}-in", f"{self.group}-out", f"{self.group}-in.dlq"
        self.checkpoints = f"{self.group}.default.{self.input}.checkpoints"
        self.graph = folder / "graph.csv"
        self.write_graph(EDGES)
        self.client = {"bootstrap.servers": broker.bootstrap, "log_level": 0, **dict(client_settings)}
        self.admin = AdminClient(self.client)
        self.producer = Producer(
            self.client
            | {"partitioner": "murmur2", "enable.idempotence": True, "message.max.bytes": 2_000_000}
        )
        self.flags = [
            f"--bootstrap-servers={broker.bootstrap}",
            f"--group={self.group}",
            f"--input-topic={self.input}",
            f"--output-topic={self.output}",
        ]

    def transactional_producer(self):
        producer = Producer(self.client | {"transactional.id": f"{self.group}-up", "partitioner": "murmur2"})
        producer.init_transactions(60)
        return producer

    def write_graph(self, edges):
        """A fourth item is a link's id."""
        rows = [("u", "v", "weight", "link")[: len(edges[0])], *edges]
        with self.graph.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)

    def write_config(self, sources, first=0):
        """A network for each source from the `first` on. Returns the flag."""
        tables = "".join(
            f'[[networks]]\nname = "n{number}"\nsource = "{source}"\n'
            for number, source in enumerate(sources)
            if number >= first
        )
        config = self.folder / "networks.toml"
        config.write_text(f'graph = "graph.csv"\nwatch = ["d"]\n{tables}')
        return f"--config={config}"

    def create(self, topic, partitions=1, **config):
        config = {name.replace("_", "."): str(value) for name, value in config.items()}
        self.admin.create_topics([NewTopic(topic, partitions, config=config)])[topic].result(30)

    def restore(self, sample):
        """Fills the input and checkpoint topics with the `[timestamp, key, value]` rows of a sample."""
        self.create(self.input, retention_ms=-1, message_timestamp_after_max_ms=2**62)
        self.create(self.checkpoints, cleanup_policy="compact", message_timestamp_after_max_ms=2**62)
        for topic, rows in ((self.input, sample["input"]), (self.checkpoints, sample["checkpoints"])):
            for timestamp, key, value in rows:
                self.producer.produce(
                    topic, base64.b64decode(value), base64.b64decode(key), timestamp=timestamp
                )
        assert self.producer.flush(60) == 0

    def use_output(self, topic):
        self.output, self.flags[3] = topic, f"--output-topic={topic}"

    def recreate(self, topic):
        self.admin.delete_topics([topic])[topic].result(30)
        self.create(topic)

    def setting(self, topic, name):
        (outcome,) = self.admin.describe_configs([ConfigResource("topic", topic)]).values()
        return outcome.result(30)[name].value

    def configure(self, topic, name, value):
        def has_effect():
            assert self.setting(topic, name) == value

        entry = ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET)
        resource = ConfigResource("topic", topic, incremental_configs=[entry])
        self.admin.incremental_alter_configs([resource])[resource].result(30)
        eventually(has_effect)

    def expire(self, topic, offset=OFFSET_END):
        for outcome in self.admin.delete_records([TopicPartition(topic, 0, offset)]).values():
            outcome.result(30)

    @contextmanager
    def quota(self, name, rate):
        """On the service's clients alone."""
        _alter_quota(self.broker.bootstrap, name, rate)
        try:
            yield
        finally:
            _alter_quota(self.broker.bootstrap, name, None)

    def launch(self, *arguments, session_timeout=2, **options):
        log = self.folder / f"worker-{len(self.workers)}.log"
        self.workers.append(
            WorkerProcess([*arguments, f"--session-timeout={session_timeout}"], log, **options)
        )
        return self.workers[-1]

    def start(self, *flags, watch=("c",), source="a", **options):
        watches = [f"--watch={vertex}" for vertex in watch]
        return self.launch(self.graph, f"--source={source}", *watches, *self.flags, *flags, **options)

    def command(self, *arguments):
        return dsssp(*arguments, *self.flags)

    def send(self, *events, producer=None, waits=True, **record):
        for event in events:
            event = Event(*event) if isinstance(event, tuple) else event
            if isinstance(event, Event):
                fields = {"value": msgpack.packb(event.as_dict()), "key": event_key(event, False)}
            else:
                fields = {"value": msgpack.packb(event) if isinstance(event, dict | list) else event}
            (producer or self.producer).produce(self.input, **(fields | record))
        if waits:
            assert (producer or self.producer).flush(60) == 0

    def read(self, topic):
        """Every committed record so far."""
        consumer = Consumer(
            self.client
            | {
                "group.id": "reader",
                "isolation.level": "read_committed",
                "enable.partition.eof": True,
                "enable.auto.commit": False,
                "fetch.wait.max.ms": 10,
            }
        )
        try:
            partitions = self.admin.list_topics(timeout=30).topics[topic].partitions
            consumer.assign([TopicPartition(topic, number, OFFSET_BEGINNING) for number in partitions])
            records, ended = [], set()
            while len(ended) < len(partitions):
                record = consumer.poll(30)
                assert record is not None
                if record.error() is None:
                    records.append(record)
                elif record.error().code() == KafkaError._PARTITION_EOF:  # noqa: SLF001 (public, for all its name)
                    ended.add(record.partition())
            return records
        finally:
            consumer.close()

    def wait_for(self, topic, count):
        def enough():
            records = self.read(topic)
            assert len(records) >= count, [worker.log.read_text() for worker in self.workers]
            return records

        return eventually(enough)

    def alerts(self, count=0):
        values = [record.value() for record in self.wait_for(self.output, count)]
        return [json.loads(value) if value[:1] == b"{" else msgpack.unpackb(value) for value in values]

    def distances(self, count=0):
        return [(alert["vertex"], alert["distance"]) for alert in self.alerts(count)]

    def close(self):
        for worker in self.workers:
            worker.kill()


def _alter_quota(bootstrap, name, rate):
    """AlterClientQuotas, version 0, which neither client library has."""

    def text(words):
        return struct.pack(">h", len(words)) + words.encode()

    one = struct.pack(">i", 1)
    entity = one + text("client-id") + text("stream-dsssp")
    change = one + text(name) + struct.pack(">d?", rate or 0, rate is None)
    request = struct.pack(">hhi", 49, 0, 1) + text("tests") + one + entity + change + b"\0"
    host, port = bootstrap.split(",")[0].split(":")
    with socket.create_connection((host, port), 30) as connection, connection.makefile("rb") as answer:
        connection.sendall(struct.pack(">i", len(request)) + request)
        *_, error_code = struct.unpack(">iiiih", answer.read(18))
    assert error_code == 0
