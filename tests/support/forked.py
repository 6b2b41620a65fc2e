"""Starts the program as a fork of a process that has imported it, which saves a second at each start.

It is still a process of its own, with real signals and exit statuses.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import time

from stream_dsssp.cli.main import COMMANDS

FORKS = multiprocessing.get_context("forkserver")
# Each fork imports the script that started the tests again, and so needs pytest.
FORKS.set_forkserver_preload(
    ["pytest", __name__, *(f"stream_dsssp.cli.commands.{name.replace('-', '_')}" for name in COMMANDS)]
)


class Forked:
    """Has the methods of `subprocess.Popen` that tests use. `setup` is Python to run before the program."""

    def __init__(self, arguments, env, *, setup="", cwd=None, stdin=os.devnull, stdout=os.devnull, stderr):
        self.args = ["stream-dsssp", *map(str, arguments)]
        for path in (stdout, stderr):
            open(path, "w").close()
        settings = self.args, env, setup, cwd or os.getcwd(), (stdin, stdout, stderr)
        self._process = FORKS.Process(target=_run, args=settings)
        self._process.start()

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self._process.pid, number)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()


def _run(argv, env, setup, cwd, paths):
    files = [os.open(path, os.O_WRONLY if number else os.O_RDONLY) for number, path in enumerate(paths)]
    for number, file in enumerate(files):
        os.dup2(file, number)
    sys.argv, sys.stdin = argv, open(0, closefd=False)  # noqa: SIM115
    os.environ.clear()
    os.environ.update(env)
    time.tzset()
    os.chdir(cwd)
    exec(setup, {})
    runpy.run_module("stream_dsssp", run_name="__main__")
