"""The limit on open files, which each network's sockets count towards."""

import asyncio
import errno
import logging
import sys
from contextlib import suppress
from typing import Any

from stream_dsssp.service.repeating_logs import RepeatingLog

SOCKETS_PER_NETWORK = 5  # with one broker; each further one adds up to four
OTHER_FILES = 48  # for the worker group, recoveries and HTTP clients
WANTED = (1 << 20, 10_240)  # macOS refuses more than the second, even where it states no hard limit
ADVICE = "raise `ulimit -n`, or start more workers"

_log = RepeatingLog(logging.getLogger(__name__))


def raise_limit() -> int:
    """Raises the soft limit as far as the hard one allows, and returns it."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    def limits() -> list[int]:
        found = resource.getrlimit(resource.RLIMIT_NOFILE)
        return [sys.maxsize if limit == resource.RLIM_INFINITY else limit for limit in found]

    for wanted in WANTED:
        soft, hard = limits()
        with suppress(ValueError, OSError):
            new = max(soft, min(wanted, hard))
            resource.setrlimit(resource.RLIMIT_NOFILE, (new, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    return limits()[0]


def networks_within(limit: int) -> int:
    return max(1, (limit - OTHER_FILES) // SOCKETS_PER_NETWORK)


def report_if_exhausted(error: BaseException | None) -> bool:
    is_exhausted = isinstance(error, OSError) and error.errno == errno.EMFILE
    if is_exhausted:
        _log.now_and_then(
            "files", f"this worker has reached its limit of open files; {ADVICE}", logging.ERROR
        )
    return is_exhausted


def report_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """asyncio would log a traceback for every connection that it cannot accept, many times a second."""
    if not report_if_exhausted(context.get("exception")):
        loop.default_exception_handler(context)
