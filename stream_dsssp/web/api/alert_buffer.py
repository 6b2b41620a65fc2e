"""The latest committed alerts, in one bounded buffer that every client reads at its own pace.

Publishing costs the same however many clients there are, and never waits for one. A client that
falls behind the buffer is told how many alerts it missed.
"""

import asyncio
import json
import secrets
from collections import deque
from dataclasses import dataclass
from itertools import count, islice

from stream_dsssp.events.alert import Alert
from stream_dsssp.service.batch import Batch

MAX_ALERTS = 10_000
MAX_ROUTE_VERTICES = 250_000


@dataclass(slots=True)
class BufferedAlert:
    number: int
    alert: Alert
    _json: str | None = None

    def json(self) -> str:
        if self._json is None:
            self._json = json.dumps(self.alert.as_dict(), separators=(",", ":"))
        return self._json


class AlertBuffer:
    def __init__(self) -> None:
        # Alert numbers restart with the process. A resuming client can tell by the random epoch.
        self.epoch = secrets.token_hex(4)
        self.end = 0
        self.closed = False
        self._entries: deque[BufferedAlert] = deque()
        self._route_vertices = 0
        self._added = asyncio.Event()

    @property
    def start(self) -> int:
        return self.end - len(self._entries)

    def add(self, commit: Batch) -> None:
        if not commit.alerts:
            return
        self._entries += map(BufferedAlert, count(self.end), commit.alerts)
        self._route_vertices += sum([len(alert.route) for alert in commit.alerts if alert.route])
        self.end += len(commit.alerts)
        while len(self._entries) > MAX_ALERTS or self._route_vertices > MAX_ROUTE_VERTICES:
            self._route_vertices -= len(self._entries.popleft().alert.route or ())
        self._added.set()
        self._added = asyncio.Event()

    def read(self, cursor: int, most: int) -> list[BufferedAlert]:
        """Up to `most` entries from number `cursor`, which must not lie before `start`."""
        return list(islice(self._entries, cursor - self.start, cursor - self.start + most))

    async def wait_past(self, cursor: int) -> None:
        if cursor >= self.end and not self.closed:
            await self._added.wait()

    def close(self) -> None:
        self.closed = True
        self._added.set()
