"""Keeps a network running while this worker owns it: recover, stream, and after a failure recover again."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from aiokafka import errors

from stream_dsssp.errors import InputError
from stream_dsssp.kafka import clients
from stream_dsssp.kafka.batch_loop import BatchLoop
from stream_dsssp.kafka.live import LiveNetwork, Phase
from stream_dsssp.kafka.publisher import is_transactional, publisher
from stream_dsssp.kafka.reader import Reader
from stream_dsssp.kafka.recovery import Loaded, load, recover
from stream_dsssp.kafka.settings import Cluster, NetworkSettings
from stream_dsssp.kafka.store import read_stored
from stream_dsssp.kafka.threads import off_loop
from stream_dsssp.kafka.topics import ensure_topics, topics_of

logger = logging.getLogger(__name__)

FIRST_BACKOFF, LONGEST_BACKOFF = 0.1, 5.0
RETRY_REFUSAL_AFTER = 30.0
SMALLEST_SIZE_LIMIT = 1000
# Retrying cannot mend these.
NEEDS_AN_OPERATOR = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.ClusterAuthorizationFailedError,
    errors.UnsupportedCodecError,
)
LACKS_A_FEATURE = (errors.UnsupportedVersionError, errors.IncompatibleBrokerVersion)


async def pause(stop: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), seconds)


class Runner:
    def __init__(self, settings: NetworkSettings) -> None:
        self.settings = settings
        self.live = LiveNetwork(settings.channels.name)
        self.loaded: Loaded | None = None
        self.failure: Exception | None = None
        self._size_limit = clients.MAX_RECORD_BYTES

    async def load(self) -> Loaded:
        if self.loaded is None:
            self.live.enter(Phase.STARTING, "loading the graph")
            self.loaded = await off_loop(partial(load, self.settings))
        return self.loaded

    async def run(
        self,
        cluster: Cluster,
        stop: asyncio.Event,
        confirm: Callable[[], Awaitable[None]],
        reports_failure: bool,
    ) -> None:
        """`confirm` raises unless this worker is still the owner."""
        backoff = FIRST_BACKOFF
        while not stop.is_set():
            try:
                await self._serve(cluster, stop, confirm)
            except Exception as error:
                backoff = (
                    FIRST_BACKOFF if self.live.phase is Phase.RUNNING else min(2 * backoff, LONGEST_BACKOFF)
                )
                self.live.processor = None
                if not stop.is_set():
                    self._note(error, reports_failure)
                    await pause(stop, RETRY_REFUSAL_AFTER if self.live.phase is Phase.STOPPED else backoff)
            finally:
                self.live.processor = None

    async def _serve(
        self, cluster: Cluster, stop: asyncio.Event, confirm: Callable[[], Awaitable[None]]
    ) -> None:
        channels, loaded = self.settings.channels, await self.load()
        partition_count = (await ensure_topics(cluster, topics_of(channels)))[channels.input_topic]
        # Starting a publisher fences the last one, which a worker that dozed must not do to its successor.
        await confirm()
        async with (
            publisher(cluster, channels, self._size_limit) as sink,
            clients.consumer(cluster) as consumer,
        ):
            self.live.enter(Phase.STARTING, "recovering")
            reader = Reader(consumer, channels.input_topic, partition_count)
            stored = await read_stored(cluster, channels, partition_count)
            recovered = await recover(self.settings, loaded, stored, reader)
            guard = _fenced_by_kafka if is_transactional(cluster) else confirm
            loop = BatchLoop(
                self.settings, self.live, reader, sink, stored, recovered, self._size_limit, guard
            )
            await loop.start(recovered)

            if not self.live.recoveries:
                self._log(logging.INFO, f"read {loaded.graph.summary}")
            history = stored.history
            replayed = sum(run.records for batch in history.batches for run in batch.runs)
            origin = (
                f"checkpoint {history.checkpoint.number}" if history.checkpoint.number else "the graph file"
            )
            self._log(
                logging.INFO, f"{recovered.processor.describe()}; from {origin} and {replayed:,} events"
            )
            del stored, history, recovered
            self.failure = None
            self.live.recoveries += 1
            self.live.enter(Phase.RUNNING)
            await loop.run(stop)
            await loop.checkpoint()

    def _note(self, error: Exception, reports_failure: bool) -> None:
        reason = clients.explain(error)
        if isinstance(error, errors.MessageSizeTooLargeError) and self._size_limit > SMALLEST_SIZE_LIMIT:
            self._size_limit //= 2
            self._log(
                logging.WARNING, f"a topic refused a record; keeping them under {self._size_limit:,} bytes"
            )
            self.live.enter(Phase.STARTING, "recovering")
        elif isinstance(error, LACKS_A_FEATURE):
            advice = "if it lacks transactions, use --delivery at-least-once"
            self._stop(InputError(f"the broker is missing a feature ({reason}); {advice}"), reports_failure)
        elif isinstance(error, NEEDS_AN_OPERATOR):
            self._stop(InputError(reason), reports_failure)
        elif isinstance(error, clients.BROKER_TROUBLE) or _is_spent_producer(error):
            if self.live.phase is not Phase.DISCONNECTED:
                self._log(logging.WARNING, f"lost touch with the broker, and will keep trying: {reason}")
            self.live.enter(Phase.DISCONNECTED, reason)
        else:
            self._stop(error, reports_failure)

    def _stop(self, error: Exception, reports_failure: bool) -> None:
        if reports_failure and str(error) != str(self.failure):
            self._log(logging.ERROR, f"stopped: {error}", None if isinstance(error, InputError) else error)
        self.failure, self.loaded = error, None
        self.live.enter(Phase.STOPPED, str(error))

    def _log(self, level: int, message: str, error: Exception | None = None) -> None:
        name = self.live.name
        logger.log(level, "network %s: %s", name, message, exc_info=error, extra={"network": name})


async def _fenced_by_kafka() -> None:
    """A transaction needs no check of its own."""


def _is_spent_producer(error: Exception) -> bool:
    # After a fatal error, such as being fenced, aiokafka's transaction state fails an assertion.
    return isinstance(error, AssertionError) and "state transition" in str(error)
