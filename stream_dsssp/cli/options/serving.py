"""What the commands that listen share."""

import asyncio
import signal
import socket

from stream_dsssp.errors import InputError, quoted

DEFAULT_LISTEN = "127.0.0.1:9464"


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
