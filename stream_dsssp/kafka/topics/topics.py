"""Finds topics, and creates them when they are absent and that is allowed."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.protocol.admin import CreateTopicsRequest
from aiokafka.protocol.metadata import MetadataRequest

from stream_dsssp.errors import InputError
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.client.connections import REQUEST_TIMEOUT, Connections
from stream_dsssp.kafka.settings import Channels, Cluster

ASK_AGAIN_AFTER = 0.05


class Shape(NamedTuple):
    partitions: int | None = None  # of a new topic; None takes the broker's default
    is_compacted: bool = False


def topics_of(channels: Channels) -> dict[str, Shape]:
    plain = (channels.input_topic, channels.output_topic, channels.dead_letter_topic)
    return dict.fromkeys(plain, Shape()) | {channels.checkpoint_topic: Shape(1, is_compacted=True)}


async def partition_counts(client: Connections) -> dict[str, int]:
    return {topic: len(partitions) for topic, partitions in (await _partitions(client)).items()}


async def replica_counts(client: Connections) -> dict[str, int]:
    return {
        topic: min(len(replicas) for _, _, _, replicas, *_ in partitions)
        for topic, partitions in (await _partitions(client)).items()
    }


async def _partitions(client: Connections) -> dict[str, list[Any]]:
    # Asking for a topic by name would let an old broker create it, with the wrong settings.
    described = await client.ask_any(MetadataRequest())
    return {topic: partitions for _, topic, *_, partitions in described.topics if partitions}


async def ask_until_done(
    client: Connections, request: Any, outcome_of: Callable[[Any], Sequence[Any]]
) -> Sequence[Any]:
    """Repeats a request until it succeeds or fails for good. An outcome starts with an error code."""
    while True:
        try:
            controller = client.cluster.controller
            outcome = outcome_of(await client.ask_any(request, controller and controller.nodeId))
            if not outcome[0]:
                return outcome
            raise errors.for_code(outcome[0])(outcome[1])
        except errors.KafkaError as error:
            if not error.retriable:
                raise
        await client.force_metadata_update()


async def ensure_topics(cluster: Cluster, wanted: Mapping[str, Shape]) -> dict[str, int]:
    """Returns each topic's number of partitions."""
    async with clients.admin(cluster) as client:
        requested: set[str] = set()
        while True:
            counts = await partition_counts(client)
            lacking = [topic for topic in wanted if topic not in counts]
            if not lacking:
                return {topic: counts[topic] for topic in wanted}
            if not cluster.create_topics:
                raise _cannot_create({topic: wanted[topic] for topic in lacking}, "--no-create-topics is set")
            for topic in set(lacking) - requested:
                await _provide(cluster, client, topic, wanted[topic])
                requested.add(topic)
            await asyncio.sleep(ASK_AGAIN_AFTER)


async def _provide(cluster: Cluster, client: Connections, topic: str, shape: Shape) -> None:
    if cluster.is_mock:
        await client.ask_any(MetadataRequest([topic]))
        return
    # Small segments let compaction keep the topic small. -1 asks for the broker's default.
    compacted = [("cleanup.policy", "compact"), ("segment.bytes", str(32 << 20))]
    new_topic: Any = topic, shape.partitions or -1, -1, [], compacted if shape.is_compacted else []
    request = CreateTopicsRequest([new_topic], round(1000 * REQUEST_TIMEOUT), False)
    try:
        await ask_until_done(client, request, lambda answer: answer.topic_errors[0][1:])
    except errors.TopicAlreadyExistsError:
        pass  # another worker was quicker
    except errors.BrokerResponseError as error:
        is_forbidden = isinstance(error, errors.TopicAuthorizationFailedError)
        why = "this client lacks Create on it" if is_forbidden else str(error)
        raise _cannot_create({topic: shape}, f"the broker refuses to create it ({why})") from None


def _cannot_create(lacking: Mapping[str, Shape], why: str) -> InputError:
    def describe(topic: str, shape: Shape) -> str:
        return repr(topic) + " (cleanup.policy=compact)" * shape.is_compacted

    names = ", ".join(describe(*item) for item in lacking.items())
    return InputError(f"a topic is missing and {why}; create {names}, and allow this client to use it")
