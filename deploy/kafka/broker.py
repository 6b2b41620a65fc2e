"""Apache Kafka on loopback, from its Maven artifacts, for `make kafka`, tests and benchmarks."""

import argparse
import fcntl
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

POM = Path(__file__).with_name("pom.xml")
CLUSTER_ID = "c3RyZWFtLWRzc3NwLWRldg"
# With these options Java starts sooner, but never reaches its full speed.
QUICK_START = ("-XX:TieredStopAtLevel=1", "-Xms256m")


class UnavailableError(Exception):
    """Java, Maven or Kafka's artifacts are missing."""


def classpath(pom: Path = POM, *more_goals: str) -> str:
    listing = pom.parent / "target" / "classpath.txt"
    for tool in ("java", "mvn"):
        if not shutil.which(tool):
            raise UnavailableError(
                f"Apache Kafka needs Java 17 or later and Maven, and `{tool}` is not on PATH"
            )
    with pom.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # two Mavens that fetch the same files can spoil them
        if not listing.exists() or listing.stat().st_mtime < pom.stat().st_mtime:
            command = ["mvn", "-q", "-B", "-f", str(pom), *more_goals, "dependency:build-classpath"]
            fetch = subprocess.run(command, capture_output=True, text=True, check=False)
            if fetch.returncode:
                raise UnavailableError(f"Maven could not fetch what {pom} names: {fetch.stdout[:500]}")
            listing.touch()
    return listing.read_text().strip()


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def free_port() -> int:
    return free_ports(1)[0]


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Broker:
    """One broker. Its data stays in `folder`, so it can be stopped and started again."""

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        *,
        listeners: Mapping[str, int] | None = None,
        settings: Mapping[str, object] | None = None,
        format_options: Sequence[str] = (),
        java_options: Sequence[str] = (),
    ) -> None:
        self.port = port or free_port()
        self.bootstrap = f"127.0.0.1:{self.port}"
        self.log = folder / "kafka.log"
        self._config = folder / "server.properties"
        self._java = ["java", "-Xmx1g", "-XX:+UseSerialGC", "-XX:-UsePerfData", *java_options]
        self._java += ["-cp", classpath()]
        self._process: subprocess.Popen[bytes] | None = None
        ports = {"PLAINTEXT": self.port, "CONTROLLER": free_port(), **(listeners or {})}
        addresses = ",".join(f"{name}://127.0.0.1:{number}" for name, number in ports.items())
        properties = {
            "node.id": 1,
            "process.roles": "broker,controller",
            "listeners": addresses,
            "advertised.listeners": addresses,
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@127.0.0.1:{ports['CONTROLLER']}",
            "listener.security.protocol.map": ",".join(
                f"{name}:{name.replace('CONTROLLER', 'PLAINTEXT')}" for name in ports
            ),
            "log.dirs": (folder / "data").as_posix(),
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 3000,
            **(settings or {}),
        }
        self._config.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        storage = [
            "kafka.tools.StorageTool",
            "format",
            "-t",
            CLUSTER_ID,
            "-c",
            str(self._config),
            *format_options,
        ]
        formatting = subprocess.run([*self._java, *storage], capture_output=True, text=True, check=False)
        if formatting.returncode:
            raise UnavailableError(f"Apache Kafka would not run on this Java: {formatting.stderr[-500:]}")

    def start(self) -> None:
        self.launch()
        self.await_start()

    def launch(self) -> None:
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                [*self._java, "kafka.Kafka", str(self._config)], stdout=log, stderr=log
            )

    def await_start(self) -> None:
        give_up_at = time.monotonic() + 120
        while b"Kafka Server started" not in self.log.read_bytes():
            if self._process is None or self._process.poll() is not None or time.monotonic() > give_up_at:
                self.kill()
                raise RuntimeError(f"Apache Kafka did not start:\n{self.log.read_text()[-2000:]}")
            time.sleep(0.1)

    def send_signal(self, number: int) -> None:
        if self._process is not None:
            self._process.send_signal(number)

    def wait(self) -> None:
        if self._process is not None:
            self._process.wait()

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
        self.wait()


class ThreeBrokers:
    """Several brokers, each also a controller. Every topic has three replicas, and a write needs two."""

    def __init__(
        self, folder: Path, *, settings: Mapping[str, object] | None = None, java_options: Sequence[str] = ()
    ) -> None:
        nodes = (1, 2, 3)
        spare = free_ports(2 * len(nodes))
        ports = {node: (spare.pop(), spare.pop()) for node in nodes}  # for clients, and for controllers
        shared = {
            "controller.quorum.voters": ",".join(f"{node}@127.0.0.1:{ports[node][1]}" for node in nodes),
            "default.replication.factor": 3,
            "offsets.topic.replication.factor": 3,
            "transaction.state.log.replication.factor": 3,
            "min.insync.replicas": 2,
            "transaction.state.log.min.isr": 2,
            **(settings or {}),
        }

        def build(node: int) -> Broker:
            (folder / str(node)).mkdir()
            return Broker(
                folder / str(node),
                ports[node][0],
                listeners={"CONTROLLER": ports[node][1]},
                settings=shared | {"node.id": node},
                java_options=java_options,
            )

        classpath()  # download the artifacts once, before the brokers start together
        with ThreadPoolExecutor() as pool:
            self.brokers = dict(zip(nodes, pool.map(build, nodes), strict=True))
        self.bootstrap = ",".join(broker.bootstrap for broker in self.brokers.values())

    def start(self) -> None:
        for broker in self.brokers.values():
            broker.launch()
        for broker in self.brokers.values():
            broker.await_start()

    def kill(self) -> None:
        for broker in self.brokers.values():
            broker.kill()


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Run Apache Kafka until Ctrl-C. Its data is dropped at the end."
    )
    parser.add_argument("--port", type=int, default=9092)
    port = parser.parse_args().port
    if is_listening(port):
        sys.exit(f"port {port} is already in use")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("Starting Apache Kafka (the first time, Maven fetches it)", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="kafka-") as folder:
        try:
            broker = Broker(Path(folder), port)
        except UnavailableError as error:
            sys.exit(str(error))
        try:
            broker.start()
            print(f"Apache Kafka is listening on {broker.bootstrap}; Ctrl-C stops it", file=sys.stderr)
            broker.wait()
            sys.exit(f"Apache Kafka stopped:\n{broker.log.read_text()[-2000:]}")
        except KeyboardInterrupt:
            pass
        finally:
            broker.kill()


if __name__ == "__main__":
    main()
