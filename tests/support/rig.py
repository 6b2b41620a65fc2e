"""A network's topics and workers on a test broker, driven from outside by another client library."""

import json
import subprocess
import sys
import uuid
from urllib.error import HTTPError

import msgpack
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from stream_dsssp.processing.events import Event, event_key
from tests.support.program import PROGRAM, ROOT, dsssp, environment, eventually, free_address, get

EDGES = [("a", "b", 4), ("b", "c", 5), ("a", "c", 12.5), ("c", "d", 1)]
FAULTY_PROGRAM = (sys.executable, str(ROOT / "tests/kafka/faulty_worker.py"))


class WorkerProcess:
    def __init__(self, arguments, log, program=PROGRAM, **variables):
        self.address, self.log = free_address(), log
        command = [*program, "run", *map(str, arguments), f"--listen={self.address}"]
        with log.open("w") as output:
            self.process = subprocess.Popen(command, env=environment(**variables), stderr=output)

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
    def __init__(self, broker, folder):
        self.broker, self.folder, self.workers = broker, folder, []
        self.group = f"g{uuid.uuid4().hex[:8]}"
        self.input, self.output, self.dead = f"{self.group}-in", f"{self.group}-out", f"{self.group}-in.dlq"
        self.checkpoints = f"{self.group}.default.{self.input}.checkpoints"
        self.graph = folder / "graph.csv"
        self.write_graph(EDGES)
        self.client = {"bootstrap.servers": broker.bootstrap, "log_level": 0}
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

    def write_graph(self, edges):
        self.graph.write_text("u,v,weight\n" + "".join(f"{u},{v},{weight!r}\n" for u, v, weight in edges))

    def create(self, topic, partitions=1, **config):
        config = {name.replace("_", "."): str(value) for name, value in config.items()}
        self.admin.create_topics([NewTopic(topic, partitions, config=config)])[topic].result(30)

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

    def send(self, *events, producer=None, **record):
        for event in events:
            event = Event(*event) if isinstance(event, tuple) else event
            if isinstance(event, Event):
                fields = {"value": msgpack.packb(event.as_dict()), "key": event_key(event, False)}
            else:
                fields = {"value": event}
            (producer or self.producer).produce(self.input, **(fields | record))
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
                elif record.error().code() == KafkaError._PARTITION_EOF:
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
