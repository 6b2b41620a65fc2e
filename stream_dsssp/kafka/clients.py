"""aiokafka clients that start and stop within a deadline, whatever the broker does."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError, UnsupportedCodecError

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.kafka.settings import Cluster

# At debug level it prints whole requests, SASL passwords included.
logging.getLogger("aiokafka.conn").setLevel(logging.CRITICAL)

# With the broker down, aiokafka's calls outlast its own request timeout, so each gets one of these.
DEADLINE = 10.0
CLOSE_DEADLINE = 1.0
BROKER_TROUBLE = (KafkaError, TimeoutError, OSError)
MAX_RECORD_BYTES = 1_040_000  # with its framing, within Kafka's default of 1 MiB


def explain(error: BaseException) -> str:
    if isinstance(error, UnsupportedCodecError):
        return "snappy, lz4 and zstd need the 'compression' extra: pip install cramjam"
    return (
        "the broker did not answer in time" if isinstance(error, TimeoutError) else str(error) or repr(error)
    )


async def contact(cluster: Cluster) -> Cluster:
    """Wait for a first answer, and return the settings that suit the broker that gave it."""
    give_up_at = time.monotonic() + cluster.connect_timeout
    while True:
        try:
            async with asyncio.timeout(max(give_up_at - time.monotonic(), 1.0)), admin(cluster) as client:
                cluster_id = (await client.describe_cluster()).get("cluster_id") or ""
            return replace(cluster, is_mock=cluster_id.startswith("mockCluster"))
        except BROKER_TROUBLE:
            if time.monotonic() >= give_up_at:
                is_secured = cluster.tls or cluster.sasl_mechanism
                advice = (
                    "the TLS and SASL settings" if is_secured else "that it runs (`make kafka` starts one)"
                )
                raise InputError(
                    f"cannot reach a Kafka broker at {quoted(cluster.bootstrap_servers)} within "
                    f"{cluster.connect_timeout:g} s; check --bootstrap-servers, and {advice}"
                ) from None
            await asyncio.sleep(0.5)
        except ValueError:
            raise InputError(f"{quoted(cluster.bootstrap_servers)} is not a list of host:port") from None


@asynccontextmanager
async def admin(cluster: Cluster) -> AsyncIterator[AIOKafkaAdminClient]:
    client = AIOKafkaAdminClient(**_connection(cluster))
    try:
        await asyncio.wait_for(client.start(), DEADLINE)
        yield client
    finally:
        await _finish(client.close())


@asynccontextmanager
async def consumer(cluster: Cluster, **options: Any) -> AsyncIterator[AIOKafkaConsumer]:
    defaults = {
        "isolation_level": "read_committed",
        "enable_auto_commit": False,
        "auto_offset_reset": "none",  # anything else skips expired records in silence
        "check_crcs": not cluster.is_mock,
        "fetch_max_wait_ms": 100,
        "fetch_max_bytes": 8 << 20,
        "metadata_max_age_ms": 10_000,
    }
    client = AIOKafkaConsumer(**_connection(cluster), **(defaults | options))
    try:
        await asyncio.wait_for(client.start(), DEADLINE)
        yield client
    finally:
        await _finish(client.stop())
        await _finish(client._client.close())


@asynccontextmanager
async def producer(cluster: Cluster, **options: Any) -> AsyncIterator[AIOKafkaProducer]:
    """Sends that were not awaited are dropped at the end, never retried behind a successor's back."""
    try:
        client = AIOKafkaProducer(
            **_connection(cluster), acks="all", compression_type=cluster.compression, **options
        )
    except RuntimeError:
        raise InputError(explain(UnsupportedCodecError())) from None
    try:
        await asyncio.wait_for(client.start(), DEADLINE)
        yield client
    finally:
        client._closed = True  # `stop` would flush
        await _finish(client._sender.close())
        await _finish(client.client.close())


async def _finish(closing: Awaitable[Any]) -> None:
    """Closing can hang, fail or raise CancelledError of its own; none of that matters any more."""
    task = asyncio.ensure_future(closing)
    try:
        await asyncio.wait([task], timeout=CLOSE_DEADLINE)
    finally:
        task.cancel()
        with suppress(BaseException):
            task.exception()


def _connection(cluster: Cluster) -> dict[str, Any]:
    transport = "SSL" if cluster.tls else "PLAINTEXT"
    return {
        "bootstrap_servers": cluster.bootstrap_servers,
        "client_id": "stream-dsssp",
        "request_timeout_ms": 30_000,
        "security_protocol": f"SASL_{transport}" if cluster.sasl_mechanism else transport,
        "ssl_context": cluster.tls,
        "sasl_mechanism": cluster.sasl_mechanism or "PLAIN",
        "sasl_plain_username": cluster.sasl_username,
        "sasl_plain_password": cluster.sasl_password,
    }
