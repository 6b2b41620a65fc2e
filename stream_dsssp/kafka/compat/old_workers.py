"""Finds workers of release 0.1.0. They share networks in a group of their own, and cannot read our state."""

import asyncio
import hashlib
from collections.abc import Callable, Sequence

from aiokafka import errors
from aiokafka.client import CoordinationType
from aiokafka.protocol.admin import DescribeGroupsRequest

from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.settings import Cluster

ASK_AGAIN_AFTER, LOOK_AGAIN_AFTER = 0.05, 0.5


async def wait_until_gone(
    cluster: Cluster, topic: str, identities: Sequence[str], on_found: Callable[[str], None]
) -> None:
    """Returns once no old worker has these networks. Until then, `on_found` hears why this worker waits."""
    while await has_members(cluster, first_group_id(topic, identities)):
        on_found("workers of release 0.1.0 still run the networks")
        await asyncio.sleep(LOOK_AGAIN_AFTER)


def first_group_id(topic: str, identities: Sequence[str]) -> str:
    """The identities are in the order of their networks' names."""
    return f"{topic}.{hashlib.sha256(' '.join(identities).encode()).hexdigest()[:12]}"


async def has_members(cluster: Cluster, group_id: str) -> bool:
    if cluster.is_mock:
        return False
    async with clients.admin(cluster) as client:
        while True:
            try:
                coordinator = await client.coordinator_lookup(CoordinationType.GROUP, group_id)
                answer = await client.ask_any(DescribeGroupsRequest([group_id]), coordinator)
                error_code, _, _, _, _, members, *_ = answer.groups[0]
                if not error_code:
                    return bool(members)
                raise errors.for_code(error_code)(group_id)
            except errors.KafkaError as error:
                if not error.retriable:
                    raise
            await asyncio.sleep(ASK_AGAIN_AFTER)
