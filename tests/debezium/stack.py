"""PostgreSQL, Debezium on Kafka Connect, and Apicurio Registry, on free loopback ports."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from deploy.kafka.broker import classpath, free_port
from tests.support.program import ROOT, eventually, get

FOLDER = ROOT / "deploy/debezium"
JAVA = ("java", "-Xmx400m", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-XX:TieredStopAtLevel=1")
START_SECONDS = 240


def jars():
    """Fetches the registry too."""
    return classpath(FOLDER / "pom.xml", "dependency:unpack")


def documented_connector():
    lines = (FOLDER / "connector.properties").read_text().splitlines()
    return dict(line.split("=", 1) for line in lines if line and not line.startswith("#"))


@contextmanager
def _running(command, log, **options):
    with (
        log.open("wb") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **options) as process,
    ):
        try:
            yield
        finally:
            process.terminate()
            try:
                process.wait(15)
            finally:
                process.kill()


class Database:
    def __init__(self, port):
        self.port = port

    def run(self, sql):
        login = ["-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres"]
        done = subprocess.run(["psql", *login, "-XAtc", sql], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


@contextmanager
def postgres(logs):
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    assert initdb, "install PostgreSQL first: apt install postgresql, or brew"
    user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL will not run as root
    with tempfile.TemporaryDirectory(prefix="postgres-") as data:
        if user:
            shutil.chown(data, user)
        make = [initdb, "-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(make, check=True, capture_output=True, user=user, cwd=data)
        database = Database(free_port())
        settings = {"listen_addresses": "127.0.0.1", "port": database.port, "unix_socket_directories": ""}
        settings |= {"wal_level": "logical", "fsync": "off", "timezone": "UTC"}
        command = [
            Path(initdb).with_name("postgres"),
            "-D",
            data,
            *(f"--{n}={v}" for n, v in settings.items()),
        ]
        with _running(command, logs / "postgres.log", user=user, cwd=data):
            eventually(lambda: database.run("SELECT 1"))
            yield database


@contextmanager
def apicurio(logs):
    """Yields its address."""
    jars()
    (runner,) = (FOLDER / "target/registry").glob("*-runner.jar")
    port = free_port()
    command = [*JAVA, "-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={port}", "-jar", runner]
    with _running(command, logs / "registry.log", cwd=logs):
        eventually(lambda: get(f"http://127.0.0.1:{port}/apis/ccompat/v6/subjects"), START_SECONDS)
        yield f"http://127.0.0.1:{port}"


@contextmanager
def connect(logs, broker, database, connectors):
    """Yields once every connector has taken its snapshot and follows the database's log."""
    worker = {
        "bootstrap.servers": broker.bootstrap,
        "listeners": f"http://127.0.0.1:{free_port()}",
        "offset.storage.file.filename": logs / "offsets",
        "plugin.discovery": "service_load",
        "key.converter": "org.apache.kafka.connect.storage.StringConverter",
        "value.converter": "org.apache.kafka.connect.storage.StringConverter",
    }
    files = []
    for settings in (worker, *(given | {"database.port": database.port} for given in connectors)):
        files.append(logs / f"{settings.get('name', 'worker')}.properties")
        files[-1].write_text("".join(f"{name}={value}\n" for name, value in settings.items()))

    def all_follow():
        following = database.run("SELECT count(*) FROM pg_replication_slots WHERE active_pid IS NOT NULL")
        assert int(following) == len(connectors), log.read_text()[-3000:]
        assert log.read_text().count("Processing messages") >= len(connectors), log.read_text()[-3000:]

    log = logs / "connect.log"
    with _running([*JAVA, "-cp", jars(), "org.apache.kafka.connect.cli.ConnectStandalone", *files], log):
        eventually(all_follow, START_SECONDS)
        yield
