"""Installs the wheel, the sdist and a git URL outside the checkout, and runs each. `make package-check`."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMMANDS = ("demo", "inspect", "distances", "replay", "simulate", "run", "send", "tail", "reset")


def run(*command, stdin=None):
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=900)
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


def check_replay():
    done = run(
        *("env/bin/stream-dsssp", "replay", "-", "--config", "source/deploy/example/dsssp.toml", "--verify"),
        stdin='{"op": "delete", "u": "depot", "v": "bridge"}\n',
    )
    alerts = [json.loads(line) for line in done.stdout.splitlines()]
    assert [alert["distance"] for alert in alerts if alert["vertex"] == "clinic"] == [9, 15], alerts
    assert "compiled engine" in done.stderr, done.stderr


def check(directory):
    os.chdir(directory)
    os.environ.pop("PYTHONPATH", None)
    if shutil.which("ccache"):
        os.environ.update(CC="ccache " + os.environ.get("CC", "cc"), CCACHE_NOHASHDIR="1")
    pip = ("env/bin/python", "-m", "pip", "--quiet")
    run("git", "clone", "--quiet", ROOT, "source")
    venv.create("env", with_pip=True)
    run(*pip, "install", "build")
    run("env/bin/python", "-m", "build", "--outdir", "dist", "source")  # the wheel is built from the sdist
    [wheel], [sdist] = Path("dist").glob("*.whl"), Path("dist").glob("*.tar.gz")
    check_contents(wheel)

    for kind, package in (("wheel", wheel), ("sdist", sdist), ("git URL", f"git+{ROOT.as_uri()}")):
        run(*pip, "uninstall", "--yes", "stream-dsssp")
        run(*pip, "install", package)
        check_replay()
        if kind == "wheel":
            for command in COMMANDS:  # none may need an extra just to load
                run("env/bin/stream-dsssp", command, "--help")
            run(*pip, "install", f"{wheel}[demo]")
        run("env/bin/stream-dsssp", "demo", "--listen", "127.0.0.1:0")
        print(f"{kind}: installs, and runs replay and the demo compiled", flush=True)


if __name__ == "__main__":
    print("Checking the last commit; this compiles the engine three times", flush=True)
    with tempfile.TemporaryDirectory() as directory:
        check(directory)
