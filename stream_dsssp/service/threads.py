"""Keeps long work off the event loop, which heartbeats and /metrics share."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def off_loop(work: Callable[[], _Result]) -> asyncio.Future[_Result]:
    """Like `asyncio.to_thread`, but the process may exit without waiting for a long load to end."""
    outcome: Future[_Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return asyncio.wrap_future(outcome)


def ignore_failure(outcome: asyncio.Future[Any]) -> None:
    """As a done callback, this keeps asyncio from logging the failure of a task that nothing awaits."""
    if not outcome.cancelled():
        outcome.exception()
