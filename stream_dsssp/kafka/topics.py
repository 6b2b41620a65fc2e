"""Finds topics, and creates them when they are absent and that is allowed."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.kafka import clients
from stream_dsssp.kafka.settings import Channels, Cluster


class Shape(NamedTuple):
    partitions: int | None = None  # at least; None takes the broker's default
    is_compacted: bool = False


def topics_of(channels: Channels) -> dict[str, Shape]:
    plain = (channels.input_topic, channels.output_topic, channels.dead_letter_topic)
    return dict.fromkeys(plain, Shape()) | {channels.checkpoint_topic: Shape(1, is_compacted=True)}


async def partition_counts(client: AIOKafkaAdminClient) -> dict[str, int]:
    # Asking for a topic by name would let the broker create it, with the wrong settings.
    described = await client.describe_topics()
    return {topic["topic"]: len(topic["partitions"]) for topic in described if topic["partitions"]}


async def ensure_topics(cluster: Cluster, wanted: Mapping[str, Shape]) -> dict[str, int]:
    """Returns each topic's number of partitions."""
    async with asyncio.timeout(2 * clients.DEADLINE), clients.admin(cluster) as client:
        requested: set[str] = set()
        while True:
            counts = await partition_counts(client)
            lacking = [
                topic for topic, shape in wanted.items() if counts.get(topic, 0) < (shape.partitions or 1)
            ]
            if not lacking:
                return {topic: counts[topic] for topic in wanted}
            if not cluster.create_topics:
                raise _cannot_create({topic: wanted[topic] for topic in lacking}, "--no-create-topics is set")
            for topic in set(lacking) - requested:
                await _provide(cluster, client, topic, wanted[topic], exists=topic in counts)
                requested.add(topic)
            await asyncio.sleep(0.05)


async def _provide(
    cluster: Cluster, client: AIOKafkaAdminClient, topic: str, shape: Shape, exists: bool
) -> None:
    try:
        if cluster.is_mock:
            await client.describe_topics([topic])
        elif exists:
            await client.create_partitions({topic: NewPartitions(shape.partitions)})
        else:
            # Small segments let compaction keep the topic small.
            configs = (
                {"cleanup.policy": "compact", "segment.bytes": str(32 << 20)} if shape.is_compacted else {}
            )
            request = NewTopic(topic, 1, 1, topic_configs=configs)
            # -1 asks for the broker's defaults; NewTopic's constructor predates that.
            request.num_partitions, request.replication_factor = shape.partitions or -1, -1
            _, code, message = (await client.create_topics([request])).topic_errors[0]
            if code:
                raise errors.for_code(code)(message)
    except (errors.TopicAlreadyExistsError, errors.InvalidPartitionsError):
        pass  # another worker was quicker
    except errors.BrokerResponseError as error:
        if error.retriable:
            raise
        raise _cannot_create({topic: shape}, f"the broker refuses to create it ({error})") from None


def _cannot_create(lacking: Mapping[str, Shape], why: str) -> InputError:
    def describe(topic: str, shape: Shape) -> str:
        if shape.is_compacted:
            return f"{quoted(topic, 260)} (cleanup.policy=compact)"
        return quoted(topic, 260) + (f" (at least {shape.partitions} partitions)" if shape.partitions else "")

    names = ", ".join(describe(*item) for item in lacking.items())
    return InputError(f"a topic is missing and {why}; create {names}, and allow this client to use it")
