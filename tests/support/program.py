"""Runs the installed `stream-dsssp` as a user would."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support.forked import Forked

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = (sys.executable, "-m", "stream_dsssp")


def environment(**variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("DSSSP_")}
    return inherited | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | variables


def dsssp(*arguments, stdin="", cwd=None, **variables):
    """Runs a command to its end. One that is given input, or Python's own variables, starts from scratch."""
    if not stdin and not any(name.startswith("PYTHON") for name in variables):
        return _run_forked(arguments, cwd, environment(**variables))
    return subprocess.run(
        [*PROGRAM, *map(str, arguments)],
        input=stdin,
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        encoding="utf-8",
        timeout=60,
    )


def _run_forked(arguments, cwd, env):
    with tempfile.TemporaryDirectory() as folder:
        output, errors = Path(folder, "output"), Path(folder, "errors")
        process = Forked(arguments, env, cwd=cwd, stdout=output, stderr=errors)
        try:
            status = process.wait(60)
        finally:
            process.kill()
        return subprocess.CompletedProcess(process.args, status, output.read_text(), errors.read_text())


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def require(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"127.0.0.1:{server.getsockname()[1]}"


def get(url):
    with build_opener(ProxyHandler({})).open(url, timeout=5) as response:
        return response.read()


def eventually(attempt, seconds=60):
    """What `attempt` returns, once it stops failing."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while True:
        try:
            return attempt()
        except (AssertionError, OSError):
            if time.monotonic() > deadline:
                raise
            time.sleep(pause := min(1.2 * pause, 0.1))


@contextmanager
def running(*command, **variables):
    with subprocess.Popen(list(map(str, command)), env=environment(**variables)) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(15)
            finally:
                process.kill()


@contextmanager
def example_service(bootstrap, name, **variables):
    """deploy/example, set up by variables as the container is, on topics `name`-in and `name`-out."""
    address = free_address()
    with running(
        *PROGRAM,
        "run",
        DSSSP_CONFIG=str(ROOT / "deploy/example/dsssp.toml"),
        DSSSP_BOOTSTRAP_SERVERS=bootstrap,
        DSSSP_LISTEN=address,
        DSSSP_LOG_FORMAT="json",
        DSSSP_INPUT_TOPIC=f"{name}-in",
        DSSSP_OUTPUT_TOPIC=f"{name}-out",
        DSSSP_GROUP=name,
        **variables,
    ):

        def is_running():
            assert b'dsssp_ready{network="default"} 1' in get(f"http://{address}/metrics")

        eventually(is_running)
        yield address
