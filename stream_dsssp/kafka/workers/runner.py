"""Keeps a network running while this worker owns it: recover, stream, and after a failure recover again."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from functools import partial

from aiokafka import errors

from stream_dsssp.errors import InputError
from stream_dsssp.events.codec import encoder
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.client.failures import BROKER_TROUBLE, FENCED, Prognosis, explain, prognosis
from stream_dsssp.kafka.http.registry import Registry, with_schema_ids
from stream_dsssp.kafka.http.services import ServiceError
from stream_dsssp.kafka.recovery.loading import Loaded, load
from stream_dsssp.kafka.recovery.recovery import Recovered, doubts, recover
from stream_dsssp.kafka.recovery.stored import read_stored
from stream_dsssp.kafka.settings import Cluster, NetworkSettings
from stream_dsssp.kafka.stream.budget import Budget, Share
from stream_dsssp.kafka.stream.checkpointer import Checkpointer
from stream_dsssp.kafka.stream.outgoing import Encoder
from stream_dsssp.kafka.stream.publisher import publisher
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.kafka.stream.sink import CHUNK_OVERHEAD_BYTES, KafkaSink
from stream_dsssp.kafka.stream.source import KafkaSource
from stream_dsssp.kafka.topics.topic_settings import check_settings
from stream_dsssp.kafka.topics.topics import ensure_topics, topics_of
from stream_dsssp.service.batch_loop import BatchLoop
from stream_dsssp.service.batcher import Batcher
from stream_dsssp.service.checkpoints.documents import History
from stream_dsssp.service.live import LiveNetwork, Phase
from stream_dsssp.service.repeating_logs import RepeatingLog
from stream_dsssp.service.threads import off_loop

logger = logging.getLogger(__name__)

FIRST_BACKOFF, LONGEST_BACKOFF = 0.1, 30.0
LONGEST_BACKOFF_IN_OUTAGE = 5.0
BACKOFF_WHEN_FENCED = 1.0  # time for a `reset` to commit
# After this many interruptions in a row, the error is treated as a lasting one.
MAX_INTERRUPTIONS = 5
MIN_RECORD_BYTES = 1000


async def pause(stop: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), seconds)


class Runner:
    def __init__(self, settings: NetworkSettings, budget: Budget) -> None:
        self.settings = settings
        self._budget = budget
        self.live = LiveNetwork(settings.channels.name, settings.risk_options)
        self.failure: Exception | None = None
        self._loaded: Loaded | None = None
        self._is_graph_fresh = False
        self._max_record_bytes = clients.MAX_RECORD_BYTES
        self._log = RepeatingLog(logger, self.live.name)
        self._backoff = FIRST_BACKOFF
        self._interruptions = 0
        self._registry = Registry(settings.registry) if settings.registry else None
        self._encode_alert: Encoder | None = None

    async def load(self) -> Loaded:
        if self._loaded is None:
            self._enter(Phase.STARTING, "loading the graph")
            self._loaded = await off_loop(partial(load, self.settings))
            self._is_graph_fresh = True
        return self._loaded

    def stand_by(self, keeps_graph: bool) -> None:
        self._is_graph_fresh = False
        if not keeps_graph:
            self._loaded = None

    async def run(
        self,
        cluster: Cluster,
        stop: asyncio.Event,
        confirm: Callable[[], Awaitable[None]],
        reports_failure: bool,
    ) -> None:
        """`confirm` raises unless this worker is still the owner."""
        while not stop.is_set():
            try:
                with self._budget.share() as share:
                    await self._serve(cluster, stop, confirm, share)
            except Exception as error:
                self.live.processor = None
                if not stop.is_set():
                    await pause(stop, self._note(error, reports_failure))
            finally:
                self.live.processor = None

    async def _serve(
        self, cluster: Cluster, stop: asyncio.Event, confirm: Callable[[], Awaitable[None]], share: Share
    ) -> None:
        """Shuts out the last owner, recovers, and then runs the batch loop until it stops or fails."""
        channels = self.settings.channels
        await self.load()
        self._encode_alert = self._encode_alert or await self._alert_encoder()
        partition_count = (await ensure_topics(cluster, topics_of(channels)))[channels.input_topic]
        # A new publisher fences the last one. A worker that was paused must not do that to its successor.
        await confirm()
        async with (
            publisher(cluster, channels, self._max_record_bytes, confirm) as writer,
            clients.consumer(cluster) as consumer,
        ):
            self._enter(Phase.STARTING, "recovering")
            reader = Reader(consumer, channels.input_topic, partition_count, share)
            stored = await read_stored(cluster, channels, partition_count)
            await check_settings(
                cluster, self.settings, self._log, holds_other_records=stored.holds_other_records
            )
            loaded = await self._graph_for(stored.history)
            reads_input = any(position.offset for position in stored.history.progress.positions.values())
            async with self._budget.recovering if reads_input else nullcontext():
                recovered = await recover(self.settings, loaded, stored, reader)
            reader.follow()
            for doubt in doubts(stored.history, recovered, channels.input_topic):
                self._log.once(doubt)

            source = KafkaSource(reader, self._registry, self.live, self._log)
            chunk_bytes = self._max_record_bytes - CHUNK_OVERHEAD_BYTES
            checkpointer = Checkpointer(self.live, stored, self.settings.checkpoint_interval, chunk_bytes)
            sink = KafkaSink(
                channels,
                writer,
                checkpointer,
                reader,
                recovered,
                self._encode_alert,
                self._max_record_bytes,
                self._log,
            )
            loop = await self._start_loop(source, sink, stored.history, recovered)
            self._report_start(stored.history, recovered)
            del stored, loaded, recovered
            with closing(source):
                await loop.run(stop, self._note_progress)
            await sink.finish_checkpoint()

    async def _start_loop(
        self, source: KafkaSource, sink: KafkaSink, history: History, recovered: Recovered
    ) -> BatchLoop:
        """Commits what the recovery found, and then opens the network to queries."""
        batcher = self._batcher(recovered)
        loop = BatchLoop(self.live, batcher, source, sink)
        if recovered.alerts or recovered.progress != history.progress:
            await loop.commit(batcher.without_records(recovered.alerts))
        else:
            # Stored batches have a fixed number of slots, which restarts alone must not use up.
            await sink.commit_offsets()
            loop.announce(batcher.present_state())
        if recovered.needs_checkpoint:
            sink.begin_checkpoint()
            await sink.finish_checkpoint()
        self.live.processor = recovered.processor
        return loop

    def _batcher(self, recovered: Recovered) -> Batcher:
        dialect = self.settings.dialect
        make = partial(
            Batcher,
            self.live.name,
            recovered.processor,
            recovered.progress,
            watch_metrics=self.settings.watch_metrics,
        )
        if self._registry is None:
            return make(dialect=dialect)
        return make(
            dialect=replace(dialect or Dialect(), schemas=self._registry.schemas), prepare=with_schema_ids
        )

    async def _alert_encoder(self) -> Encoder:
        if self._registry and self.settings.output_format == "avro":
            return await self._registry.alert_encoder(self.settings.channels.output_topic)
        return encoder(self.settings.output_format)

    async def _graph_for(self, history: History) -> Loaded:
        """Reads the file again if the state is for another graph, as after a reset or a handover."""
        if not self._is_graph_fresh and history.progress.graph != (await self.load()).fingerprint:
            self._loaded = None
        loaded = await self.load()
        self._is_graph_fresh = False
        return loaded

    def _report_start(self, history: History, recovered: Recovered) -> None:
        if self._loaded and (not self.live.recoveries or history.progress.graph is None):
            self._log.log(logging.INFO, f"read {self._loaded.graph.summary.brief}")
        replayed = sum(run.records for batch in history.batches for run in batch.runs)
        origin = f"checkpoint {history.checkpoint.number}" if history.checkpoint.number else "the graph file"
        self._log.log(
            logging.INFO, f"{recovered.processor.describe()}; started from {origin} and {replayed:,} events"
        )
        self.failure = None
        self.live.recoveries += 1
        self._enter(Phase.RUNNING)

    def _enter(self, phase: Phase, reason: str = "") -> None:
        """Leaves a failing network failing. It may recover and then fail on the same batch again."""
        if self.live.phase is not Phase.FAILING:
            self.live.enter(phase, reason)

    def _note_progress(self) -> None:
        if self.live.phase is Phase.FAILING:
            self._log.log(logging.INFO, "the error has passed, and the network is running again")
        self._backoff, self._interruptions = FIRST_BACKOFF, 0
        self.live.enter(Phase.RUNNING)

    def _note(self, error: Exception, reports_failure: bool) -> float:
        """Shows the failure, and returns how long to wait."""
        reason, kind = explain(error), prognosis(error) if isinstance(error, BROKER_TROUBLE) else None
        if isinstance(error, errors.MessageSizeTooLargeError) and self._max_record_bytes > MIN_RECORD_BYTES:
            self._max_record_bytes //= 2
            self._log.once(
                f"a record was too large for its topic; the maximum is now {self._max_record_bytes:,} bytes"
            )
            self._enter(Phase.STARTING, "recovering")
            return FIRST_BACKOFF
        if kind in (None, Prognosis.HOPELESS):
            self._stop(InputError(reason) if kind else error, reports_failure)
            return LONGEST_BACKOFF
        longest = LONGEST_BACKOFF_IN_OUTAGE if kind is Prognosis.OUTAGE else LONGEST_BACKOFF
        backoff = min(self._backoff, longest)
        self._backoff = 2 * backoff
        self._interruptions += kind is Prognosis.INTERRUPTED
        if kind is Prognosis.OUTAGE:
            if self.live.phase is not Phase.DISCONNECTED:
                what = "cannot go on" if isinstance(error, ServiceError) else "lost touch with the broker"
                self._log.log(logging.WARNING, f"{what}, and will keep trying: {reason}")
            self.live.enter(Phase.DISCONNECTED, reason)
        elif kind is Prognosis.INTERRUPTED and self._interruptions <= MAX_INTERRUPTIONS:
            self._log.log(logging.WARNING, f"recovering after an interruption: {reason}")
            self._enter(Phase.STARTING, "recovering")
        else:
            message = f"failing, and will try again with growing pauses: {reason}"
            self._log.now_and_then(type(error).__name__, message, logging.ERROR)
            self.live.enter(Phase.FAILING, reason)
        return max(backoff, BACKOFF_WHEN_FENCED) if isinstance(error, FENCED) else backoff

    def _stop(self, error: Exception, reports_failure: bool) -> None:
        if reports_failure and str(error) != str(self.failure):
            self._log.log(
                logging.ERROR, f"stopped: {error}", None if isinstance(error, InputError) else error
            )
        self.failure, self._loaded = error, None
        self.live.enter(Phase.STOPPED, str(error))
