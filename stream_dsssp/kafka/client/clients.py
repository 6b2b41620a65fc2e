"""aiokafka clients that start and stop, whatever the broker does."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import replace
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import BrokerResponseError, UnsupportedCodecError
from aiokafka.protocol.metadata import MetadataRequest

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.kafka.client import internals
from stream_dsssp.kafka.client.connections import MAX_FETCH_BYTES, REQUEST_TIMEOUT, Connections
from stream_dsssp.kafka.client.failures import BROKER_TROUBLE, explain
from stream_dsssp.kafka.http.services import ServiceError
from stream_dsssp.kafka.settings import Cluster
from stream_dsssp.service.threads import ignore_failure

# At debug level it prints whole requests, SASL passwords included.
logging.getLogger("aiokafka.conn").setLevel(logging.CRITICAL)

CLOSE_DEADLINE = 1.0
MAX_RECORD_BYTES = 1_040_000  # with its overhead, within Kafka's default of 1 MiB


def connections_of(client: AIOKafkaConsumer | AIOKafkaProducer) -> Connections:
    return internals.client_of(client)  # type: ignore[no-any-return]


def watchdog(
    client: AIOKafkaConsumer | AIOKafkaProducer, extra_seconds: float = 0.0
) -> AbstractAsyncContextManager[None]:
    """Wrap every call that waits for a broker in this. It raises if the call makes no progress."""
    return connections_of(client).watchdog(extra_seconds)


async def contact(cluster: Cluster) -> Cluster:
    """Wait for a first answer, and return the settings that suit the broker that gave it."""
    give_up_at = time.monotonic() + cluster.connect_timeout
    advertised = ""
    cause: Exception | None = None
    while True:
        try:
            async with asyncio.timeout(max(give_up_at - time.monotonic(), 1.0)), admin(cluster) as client:
                advertised = ",".join(f"{broker.host}:{broker.port}" for broker in client.cluster.brokers())
                cluster_id = getattr(await client.ask_any(MetadataRequest([])), "cluster_id", None) or ""
            return replace(cluster, is_mock=cluster_id.startswith("mockCluster"))
        except BROKER_TROUBLE as error:
            # The deadline may cut the last try short, which says less than the try before.
            cause = cause if cause and isinstance(error, TimeoutError) else error
            if time.monotonic() >= give_up_at:
                raise InputError(_why_unreachable(cluster, advertised, cause)) from None
            await asyncio.sleep(0.5)
        except ValueError:
            raise InputError(f"{quoted(cluster.bootstrap_servers)} is not a list of host:port") from None


def _why_unreachable(cluster: Cluster, advertised: str, error: Exception) -> str:
    servers, limit = quoted(cluster.bootstrap_servers), f"within {cluster.connect_timeout:g} s"
    if isinstance(error, ServiceError):
        return f"cannot log in to Kafka {limit}: {error}"
    if advertised:
        return (
            f"Kafka at {servers} sends its clients to {quoted(advertised)}, which did not answer {limit}; "
            "check the brokers' advertised.listeners"
        )
    is_secured = cluster.tls or cluster.sasl_mechanism
    advice = (
        "the TLS and SASL settings" if is_secured else "that the broker is running (`make kafka` starts one)"
    )
    answer = f" ({type(error).__name__})" if isinstance(error, BrokerResponseError) else ""
    return (
        f"cannot reach a Kafka broker at {servers} {limit}{answer}; check --bootstrap-servers, and {advice}"
    )


@asynccontextmanager
async def admin(cluster: Cluster) -> AsyncIterator[Connections]:
    """For requests to any broker. The whole block shares one watchdog."""
    client = Connections.take_over(
        AIOKafkaClient(bootstrap_servers=cluster.bootstrap_servers), _connection(cluster)
    )
    try:
        async with client.watchdog():
            await client.bootstrap()
            yield client
    finally:
        await _finish(client.close())


@asynccontextmanager
async def consumer(cluster: Cluster, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
    defaults = {
        "isolation_level": "read_committed",
        "enable_auto_commit": False,
        "auto_offset_reset": "none",  # anything else skips expired records in silence
        "value_deserializer": internals.still_packed,
        "check_crcs": not cluster.is_mock,
        "fetch_max_wait_ms": 100,
        "fetch_max_bytes": MAX_FETCH_BYTES,
        "metadata_max_age_ms": 10_000,
    }
    client = AIOKafkaConsumer(**_calls(cluster), **(defaults | options))
    # The answer to joining a group takes up to a session.
    connection = _connection(cluster, extra_seconds=options.get("session_timeout_ms", 0) / 1000)
    connections = Connections.take_over(internals.client_of(client), connection)
    try:
        async with connections.watchdog():
            await client.start()
        yield client
    finally:
        await _finish(client.stop())
        await _finish(connections.close())


@asynccontextmanager
async def producer(cluster: Cluster, **options: Any) -> AsyncIterator[AIOKafkaProducer]:
    """Sends that were not awaited are dropped on exit, so that none arrives after a new owner's."""
    try:
        client = AIOKafkaProducer(
            **_calls(cluster), acks="all", compression_type=cluster.compression, **options
        )
    except RuntimeError:
        raise InputError(explain(UnsupportedCodecError())) from None
    connections = Connections.take_over(internals.client_of(client), _connection(cluster))
    try:
        async with connections.watchdog():
            await client.start()
        yield client
    finally:
        await _finish(asyncio.gather(internals.stop_without_flushing(client), connections.close()))


async def _finish(closing: Awaitable[Any]) -> None:
    """Closing can hang, fail or raise CancelledError of its own; none of that matters any more."""
    task = asyncio.ensure_future(closing)
    task.add_done_callback(ignore_failure)
    try:
        await asyncio.wait([task], timeout=CLOSE_DEADLINE)
    finally:
        task.cancel()


def _calls(cluster: Cluster) -> dict[str, Any]:
    # aiokafka's own timeout makes no allowance for quotas, so it is set far beyond the watchdog's.
    return {"bootstrap_servers": cluster.bootstrap_servers, "request_timeout_ms": 900_000}


def _connection(cluster: Cluster, extra_seconds: float = 0.0) -> dict[str, Any]:
    transport = "SSL" if cluster.tls else "PLAINTEXT"
    return {
        "client_id": "stream-dsssp",
        "request_timeout_ms": 1000 * (REQUEST_TIMEOUT + extra_seconds),
        "security_protocol": f"SASL_{transport}" if cluster.sasl_mechanism else transport,
        "ssl_context": cluster.tls,
        "sasl_mechanism": cluster.sasl_mechanism or "PLAIN",
        "sasl_plain_username": cluster.sasl_username,
        "sasl_plain_password": cluster.sasl_password,
        "sasl_oauth_token_provider": cluster.sasl_tokens,
    }
