"""What the commands that listen share."""

import asyncio
import gc
import os
import signal
import socket
import sys
from pathlib import Path

import click

from stream_dsssp.cli.options.measuring import Command, with_options
from stream_dsssp.errors import InputError, quoted

DEFAULT_LISTEN = "127.0.0.1:9464"
# More objects than a fetch makes, so that the garbage collector does not trace records that will soon go.
OBJECTS_BETWEEN_COLLECTIONS = 50_000
# A commit wakes the event loop many times. Each time, it may wait this long for the batcher's thread.
THREAD_SWITCH_SECONDS = 0.0002


def http_options(command: Command) -> Command:
    return with_options(
        command,
        click.option(
            "--listen",
            metavar="HOST:PORT",
            default=DEFAULT_LISTEN,
            show_default=True,
            help="The address of the page, the API, the metrics and the health checks.",
        ),
        click.option(
            "--token-file",
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="A file with the token that HTTP clients must send. Or set DSSSP_TOKEN.",
        ),
    )


def tune_interpreter() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(THREAD_SWITCH_SECONDS)


def listen_address(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not (port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise InputError(f"--listen must be HOST:PORT, not {quoted(listen)}")
    return host.strip("[]") or "127.0.0.1", int(port)


def is_taken(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port)).close()
    except OSError:
        return True
    return False


def stop_on_signal() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


def read_secret(variable: str, path: Path | None) -> str | None:
    """Secrets have no flag, since other users can see a command line."""
    if path is None:
        return os.environ.get(variable) or None
    try:
        return path.read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"cannot read the secret in {quoted(str(path), 200)}: {why}") from None
