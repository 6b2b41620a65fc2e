"""Keeps background work from slowing the stream.

The work runs on threads but holds the GIL, so whatever time it takes, a busy stream loses. It therefore
works in short slices, and rests after each one for as long as any of the worker's networks is busy.
"""

import asyncio
import threading
import time
from collections.abc import Collection

from stream_dsssp.service.live import LiveNetwork, Phase

# Of the worker's time. The stream loses a little more, in handing over the GIL and in pausing for copies.
SHARE = 0.1
SLICE_SECONDS = 0.005
# A stream still counts as busy for this long after a commit, as its next batch may be on the way.
QUIET_SECONDS = 0.05
POLL_SECONDS = 0.02
# Each job holds a copy of its network. With several, a large network does not keep a small one waiting.
MAX_JOBS = 4


class Allowance:
    """The time that one worker's background jobs share."""

    def __init__(self, networks: Collection[LiveNetwork]) -> None:
        self.jobs = asyncio.Semaphore(MAX_JOBS)
        self._networks = networks
        self._committed_at = -QUIET_SECONDS
        self._spent_until = 0.0
        self._lock = threading.Lock()

    def note_commit(self) -> None:
        self._committed_at = time.monotonic()

    def is_stream_busy(self) -> bool:
        return time.monotonic() - self._committed_at < QUIET_SECONDS or any(
            live.phase is Phase.RUNNING and (live.lock.locked() or any(live.lag.values()))
            for live in self._networks
        )

    def spend(self, seconds: float) -> float:
        """Counts work just done. Returns when its job may go on, by the monotonic clock."""
        with self._lock:
            if self.is_stream_busy():
                self._spent_until = max(self._spent_until, time.monotonic() - seconds) + seconds / SHARE
            else:
                self._spent_until = 0.0
            return self._spent_until

    def must_rest(self, until: float) -> bool:
        return time.monotonic() < until and self.is_stream_busy()


class Pacer:
    """Paces one job. It counts elapsed time, not CPU time, so the share holds on a throttled machine too."""

    def __init__(self, allowance: Allowance, cancelled: threading.Event) -> None:
        self._allowance, self._cancelled = allowance, cancelled
        self._slice_began_at = time.monotonic()

    def pause(self, *progress: int) -> None:
        """Rests if the slice is used up. Raises `JobCancelledError` once the job is no longer wanted."""
        if time.monotonic() < self._slice_began_at + SLICE_SECONDS:
            return
        until = self.end_slice()
        while self._allowance.must_rest(until) and not self._cancelled.is_set():
            time.sleep(min(POLL_SECONDS, max(0.0, until - time.monotonic())))
        if self._cancelled.is_set():
            raise JobCancelledError
        self._slice_began_at = time.monotonic()

    def end_slice(self) -> float:
        return self._allowance.spend(time.monotonic() - self._slice_began_at)


class JobCancelledError(Exception):
    """Ends the thread of a job whose answer is no longer wanted."""
