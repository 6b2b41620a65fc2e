"""A client's connections, such that one silent broker holds up nothing and a slow one is waited for.

aiokafka asks one broker at a time, opens one connection at a time, and learns that a broker is gone only
when a request to it times out. Here, whatever any broker can answer goes to the first that does. While a
request is late the others are asked who is in the cluster, and a broker is dropped as soon as the cluster
has dropped it. So no timeout has to be short, and a quota's pauses count towards none.
"""

import asyncio
import logging
import math
import random
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import partial
from typing import Any

from aiokafka import errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest, MetadataResponse_v0
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import AddPartitionsToTxnRequest, TxnOffsetCommitRequest

from stream_dsssp.kafka.client.failures import StalledError
from stream_dsssp.kafka.client.internals import (
    ANY_BROKER,
    Client,
    Connection,
    is_write_in_transaction,
    limit_fetch,
)
from stream_dsssp.kafka.client.open_files import report_if_exhausted
from stream_dsssp.service.repeating_logs import RepeatingLog
from stream_dsssp.service.threads import ignore_failure

REQUEST_TIMEOUT = 30.0
LONGEST_SILENCE = 10.0  # of the whole cluster
LONGEST_STALL = REQUEST_TIMEOUT + 10  # of one call, so that aiokafka has had its own second try
LATE_AFTER = 1.0
ASK_ANOTHER_AFTER = 0.25
REFRESH_PAUSE = 0.05
LONGEST_IDLE_MS = 540_000  # less than the broker's ten minutes
MIN_FETCH_BYTES, MAX_FETCH_BYTES = 1 << 14, 8 << 20
BULK = "bulk"  # a quota mutes a whole connection, so records travel on their own

Line = tuple[int, object]  # a broker, and what this connection to it is for

_log = RepeatingLog(logging.getLogger(__name__))


class Connections(Client):
    @classmethod
    def take_over(cls, client: AIOKafkaClient, options: dict[str, Any]) -> "Connections":
        connections = cls.replacing(client)
        cls._set_up(connections, options)
        return connections

    def _set_up(self, options: dict[str, Any]) -> None:
        self.max_fetch_bytes = MAX_FETCH_BYTES
        self._options = options
        self._open_lines: dict[Line, Connection] = {}
        self._retired: list[tuple[int, Connection]] = []  # each with its broker
        self._opening: dict[Line, asyncio.Task[Any]] = {}
        self._muted_until: dict[Line, float] = {}
        self._fetch_bytes = MAX_FETCH_BYTES
        self._answers = 0
        self._last_error = ""
        self._asked_at = self._lost_broker_at = -math.inf
        self._is_closed = False

    @asynccontextmanager
    async def watchdog(self, extra_seconds: float = 0.0) -> AsyncIterator[None]:
        """Raises if the cluster is silent or the call makes no progress. aiokafka would retry for ever."""
        answers, silent, stalled = self._answers, 0.0, -extra_seconds
        self._last_error = ""

        # Ticks are counted rather than time, since this process may have been paused itself.
        def tick() -> None:
            nonlocal answers, silent, stalled
            silent = silent + LATE_AFTER if answers == self._answers else 0.0
            answers = self._answers
            if time.monotonic() > max(self._muted_until.values(), default=0.0):
                stalled += LATE_AFTER
            if (silent >= LONGEST_SILENCE or stalled >= LONGEST_STALL) and deadline.when() is None:
                deadline.reschedule(0)
            self.force_metadata_update()

        try:
            async with asyncio.timeout(None) as deadline:
                with _while_late(tick):
                    yield
        except TimeoutError:
            if stalled < LONGEST_STALL:
                raise
            raise StalledError(stalled + extra_seconds, self._last_error) from None

    async def find_cluster(self) -> None:
        # The bootstrap addresses get ids that no broker has, so that the first answer replaces them all.
        addresses = [(-2 - index, host, port) for index, (host, port, _) in enumerate(self.hosts)]
        self.cluster.update_metadata(MetadataResponse_v0(addresses, []))
        await self._learn(self.cluster, [])

    def disconnect(self) -> None:
        self._is_closed = True
        self._drop(lambda _: True)

    async def refresh(self, metadata: Any, topics: list[str] | None) -> bool:
        # aiokafka asks again without a pause for as long as a partition has no leader.
        await asyncio.sleep(max(0, self._asked_at + REFRESH_PAUSE - time.monotonic()))
        self._asked_at = time.monotonic()
        try:
            await self._learn(metadata, topics)
        except errors.KafkaError:
            return False
        return True

    async def can_reach(self, broker: int, purpose: object) -> bool:
        try:
            with _while_late(self.force_metadata_update):
                await self._connection((broker, purpose))
        except errors.KafkaError:
            return False
        return True

    async def ask_any(self, request: Any, first: int | None = None) -> Any:
        """The first answer to a request that is safe to repeat. Raises the last failure if there is none."""
        nodes = sorted(
            (broker.nodeId for broker in self.cluster.brokers()),
            key=lambda node: (node == first, random.random()),
        )
        asking: set[asyncio.Task[Any]] = set()
        failure: BaseException = errors.NodeNotReadyError("no broker is known")
        try:
            while nodes or asking:
                if nodes:
                    asking.add(_quietly(self.ask(nodes.pop(), request)))
                done, asking = await asyncio.wait(
                    asking, timeout=ASK_ANOTHER_AFTER if nodes else None, return_when=asyncio.FIRST_COMPLETED
                )
                for task in done:
                    if (error := task.exception()) is None:
                        return task.result()
                    if not isinstance(failure, errors.BrokerResponseError):  # such as a refused login
                        failure = error
            raise failure
        finally:
            for task in asking:
                task.cancel()

    async def ask(self, broker: Any, request: Any, purpose: object = ConnectionGroup.DEFAULT) -> Any:
        if broker == ANY_BROKER:
            return await self.ask_any(request)
        line = broker, BULK if isinstance(request, FetchRequest | ProduceRequest) else purpose
        if (muted_for := self._muted_until.get(line, 0.0) - time.monotonic()) > 0:
            await asyncio.sleep(muted_for)
        if isinstance(request, FetchRequest):
            limit_fetch(request, min(self._fetch_bytes, self.max_fetch_bytes))
        with _while_late(partial(self._on_late_request, line, request, time.monotonic())):
            connection = await self._connection(line)
            try:
                response = await connection.send(request)
            except TimeoutError:
                connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
                self.force_metadata_update()
                raise errors.RequestTimedOutError(f"broker {broker}") from None
            except errors.KafkaConnectionError as error:
                self.force_metadata_update()
                # Only this error makes aiokafka look for a new coordinator.
                raise errors.NodeNotReadyError(*error.args) from None
        self._note_response(line, request, response)
        return response

    def _on_late_request(self, line: Line, late_request: Any, sent_at: float) -> None:
        self.force_metadata_update()
        # A broker checks such a write with the coordinator, and would wait 30 s for one that froze.
        is_suspect = self._lost_broker_at > sent_at - LATE_AFTER and is_write_in_transaction(late_request)
        if is_suspect and line in self._open_lines:
            self._open_lines.pop(line).close(reason=CloseReason.CONNECTION_TIMEOUT)

    def _note_response(self, line: Line, request: Any, response: Any) -> None:
        self._answers += 1
        pause = (getattr(response, "throttle_time_ms", 0) or 0) / 1000
        if pause:
            self._muted_until[line] = time.monotonic() + pause
        if pause > LATE_AFTER:
            _log.now_and_then("quota", f"a quota on broker {line[0]} delays this client by {pause:.0f} s")
        if isinstance(request, FetchRequest):
            # A fetch that would go over the quota comes back empty.
            asked = min(self._fetch_bytes, self.max_fetch_bytes)
            wanted = asked // 2 if pause else asked * 5 // 4
            self._fetch_bytes = min(max(wanted, MIN_FETCH_BYTES), MAX_FETCH_BYTES)
        elif isinstance(request, ProduceRequest | AddPartitionsToTxnRequest | TxnOffsetCommitRequest):
            outcomes = response.topics if isinstance(request, ProduceRequest) else response.errors
            for topic, partitions in outcomes:
                for _, code, *_ in partitions:
                    if code:
                        self._last_error = f"{errors.for_code(code).__name__} for {topic!r}"
        elif code := getattr(response, "error_code", 0):
            self._last_error = f"{errors.for_code(code).__name__} for a {type(request).__name__}"

    async def _connection(self, line: Line) -> Any:
        if self._is_closed:
            raise errors.IllegalStateError("the client is closed")  # ends aiokafka's retries
        if line in self._open_lines and self._open_lines[line].connected():
            if time.monotonic() < self._open_lines[line].replace_at:
                return self._open_lines[line]
            self._retire(line)
        if line not in self._opening or self._opening[line].done():
            self._opening[line] = _quietly(self._open(line))
        opening = self._opening[line]
        await asyncio.wait([opening])
        if opening.cancelled():
            raise errors.NodeNotReadyError(f"broker {line[0]} has left the cluster")
        return opening.result()

    def _retire(self, line: Line) -> None:
        """A broker hangs up on the first request after a SASL session has ended, so connect anew before."""
        connection = self._open_lines.pop(line)
        connection.retire()
        self._retired = [entry for entry in [*self._retired, (line[0], connection)] if entry[1].connected()]

    async def _open(self, line: Line) -> Any:
        broker = self.cluster.broker_metadata(line[0])
        try:
            if broker is None:
                raise errors.NodeNotReadyError(f"broker {line[0]} has left the cluster")
            connection = Connection(broker.host, broker.port, max_idle_ms=LONGEST_IDLE_MS, **self._options)
            await connection.connect()
        except (OSError, errors.NodeNotReadyError, errors.KafkaConnectionError) as error:
            report_if_exhausted(error)
            self.force_metadata_update()
            topic_partition = f"{broker.host}:{broker.port}: " if broker else ""
            raise errors.NodeNotReadyError(f"{topic_partition}{str(error) or 'no answer'}") from None
        self._open_lines[line] = connection
        return connection

    async def _learn(self, cluster_metadata: Any, topics: list[str] | None) -> None:
        # A topic that the broker made on its own would have the wrong settings.
        metadata = await self.ask_any(MetadataRequest(topics, allow_auto_topic_creation=False))
        if not metadata.brokers:
            raise errors.MetadataEmptyBrokerList
        known = {broker.nodeId for broker in self.cluster.brokers() if broker.nodeId >= 0}
        cluster_metadata.update_metadata(metadata)
        if known - {broker.nodeId for broker in self.cluster.brokers()}:
            self._lost_broker_at = time.monotonic()
        self._drop(lambda node: self.cluster.broker_metadata(node) is None)

    def _drop(self, is_gone: Callable[[int], bool]) -> None:
        for broker, connection in self._retired:
            if is_gone(broker):
                connection.close(reason=CloseReason.SHUTDOWN)
        for line in [line for line in self._opening if is_gone(line[0])]:
            self._opening.pop(line).cancel()
            self._muted_until.pop(line, None)
            if line in self._open_lines:
                self._open_lines.pop(line).close(reason=CloseReason.SHUTDOWN)


@contextmanager
def _while_late(act: Callable[[], object]) -> Iterator[None]:
    """Calls `act` at regular intervals for as long as the block runs."""
    timer: asyncio.TimerHandle

    def again() -> None:
        nonlocal timer
        timer = asyncio.get_running_loop().call_later(LATE_AFTER, again)
        act()

    timer = asyncio.get_running_loop().call_later(LATE_AFTER, again)
    try:
        yield
    finally:
        timer.cancel()


def _quietly(work: Any) -> asyncio.Task[Any]:
    """Starts a task whose failure is not logged if nothing awaits it."""
    task = asyncio.create_task(work)
    task.add_done_callback(ignore_failure)
    return task
