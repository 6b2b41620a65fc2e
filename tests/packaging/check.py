"""Installs a wheel built from the sdist, and a git URL, outside the checkout. `make package-check`."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

from deploy.kafka.broker import Broker

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = "env/bin/stream-dsssp"
COMMANDS = ("demo", "inspect", "distances", "replay", "simulate", "run", "send", "tail", "what-if", "reset")
COMMANDS += ("serve", "risks", "coverage")


def run(*command, timeout=900):
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
    if done.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done


def check_contents(wheel):
    """Every tracked file of the package is in the wheel, and every module with a .pxd is compiled."""
    names = zipfile.ZipFile(wheel).namelist()
    tracked = run("git", "-C", "source", "ls-files", "stream_dsssp").stdout.split()
    assert set(tracked) <= set(names), set(tracked) - set(names)
    compiled = {name.split(".")[0] for name in names if name.endswith((".so", ".pyd"))}
    assert {name[:-4] for name in tracked if name.endswith(".pxd")} <= compiled
    assert any(name.endswith("/LICENSE") for name in names)


def check_service(name):
    """A link fails on Apache Kafka, and the alert comes back."""
    os.environ.update(DSSSP_GROUP=name, DSSSP_INPUT_TOPIC=f"{name}-in", DSSSP_OUTPUT_TOPIC=f"{name}-out")
    command = [PROGRAM, "run", "--config", "source/deploy/example/dsssp.toml", "--listen", "127.0.0.1:0"]
    with open("service.log", "w") as log, subprocess.Popen(command, stderr=log) as service:
        try:
            run(PROGRAM, "send", "delete", "depot", "bridge")
            alerts = map(json.loads, run(PROGRAM, "tail", "--count", "5", timeout=60).stdout.splitlines())
        finally:
            service.terminate()
            said = Path("service.log").read_text()
    assert [alert["distance"] for alert in alerts if alert["vertex"] == "clinic"] == [9, 15], said
    assert (service.returncode, "compiled engine" in said) == (0, True), said


def check(directory):
    os.chdir(directory)
    forget_settings()
    if shutil.which("ccache") and "ccache" not in os.environ.get("CC", ""):
        os.environ.update(CC="ccache " + os.environ.get("CC", "cc"), CCACHE_NOHASHDIR="1")
    pip = ("env/bin/python", "-m", "pip", "--quiet")
    run("git", "clone", "--quiet", ROOT, "source")
    venv.create("env", with_pip=True)
    run(*pip, "install", "build")
    run("env/bin/python", "-m", "build", "--outdir", "dist", "source")  # the wheel is built from the sdist
    [wheel] = Path("dist").glob("*.whl")
    check_contents(wheel)

    Path("kafka").mkdir()
    broker = Broker(Path("kafka").resolve())
    try:
        broker.start()
        os.environ["DSSSP_BOOTSTRAP_SERVERS"] = broker.bootstrap
        for kind, package in (("wheel", wheel), ("git", f"git+{ROOT.as_uri()}")):
            run(*pip, "uninstall", "--yes", "stream-dsssp")
            run(*pip, "install", package)
            check_service(kind)
            print(f"{kind}: installs, and serves compiled", flush=True)
    finally:
        broker.kill()

    forget_settings()
    for command in COMMANDS:  # none may need an extra just to load
        run(PROGRAM, command, "--help")
    run(*pip, "install", f"{wheel}[demo]")
    run(PROGRAM, "demo", "--listen", "127.0.0.1:0")
    print("demo: runs with its extra")


def forget_settings():
    for name in [name for name in os.environ if name.startswith("DSSSP_") or name == "PYTHONPATH"]:
        del os.environ[name]


if __name__ == "__main__":
    print("Checking the last commit; this compiles the engine twice", flush=True)
    with tempfile.TemporaryDirectory() as directory:
        check(directory)
