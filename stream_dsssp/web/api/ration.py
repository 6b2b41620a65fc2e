"""Costly requests run one at a time, and use at most a quarter of the worker's time."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from stream_dsssp.service.live import NotReadyError

# Each request is followed by a rest this many times as long.
REST_FACTOR = 3
MAX_WAITING = 8


class Ration:
    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._waiting = 0
        self._rest_until = 0.0

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if self._waiting >= MAX_WAITING:
            raise NotReadyError("too many questions are waiting")
        self._waiting += 1
        try:
            async with self._lock:
                await asyncio.sleep(self._rest_until - time.monotonic())
                began_at = time.monotonic()
                try:
                    yield
                finally:
                    self._rest_until = time.monotonic() + REST_FACTOR * (time.monotonic() - began_at)
        finally:
            self._waiting -= 1
