"""Shares networks among workers through a consumer group: partition i of its topic stands for network i."""

import asyncio
import hashlib
import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import msgpack
from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment, ConsumerProtocolMemberMetadata
from aiokafka.errors import CommitFailedError

from stream_dsssp.errors import InputError
from stream_dsssp.kafka import clients
from stream_dsssp.kafka.failures import BROKER_TROUBLE, Outlook, explain, outlook
from stream_dsssp.kafka.live import Phase
from stream_dsssp.kafka.reader import Reader
from stream_dsssp.kafka.settings import Channels, Cluster, check_name
from stream_dsssp.kafka.topics import Shape, ensure_topics

logger = logging.getLogger(__name__)

CONFIRMED_FOR = 0.5
RETRY_AFTER = {Phase.DISCONNECTED: 1.0, Phase.FAILING: 5.0}


def share_out(count: int, held: Mapping[str, Iterable[int]]) -> dict[str, list[int]]:
    """Even shares that move as few networks as possible, since each move is a recovery."""
    free = set(range(count))
    holdings = {member: sorted(free.intersection(networks)) for member, networks in held.items()}
    members = sorted(holdings, key=lambda member: (-len(holdings[member]), member))
    quotas = {
        member: count // len(members) + (rank < count % len(members)) for rank, member in enumerate(members)
    }
    shares: dict[str, list[int]] = {}
    for member in members:
        shares[member] = [network for network in holdings[member] if network in free][: quotas[member]]
        free.difference_update(shares[member])
    spare = sorted(free)
    for member in members:
        while len(shares[member]) < quotas[member]:
            shares[member].append(spare.pop(0))
    return shares


class Group(ConsumerRebalanceListener):  # type: ignore[misc]
    """This worker's membership. It is also the assignor and the listener that aiokafka asks for."""

    name = "dsssp-sticky"

    def __init__(self, networks: Sequence[Channels], on_change: Callable[[], None]) -> None:
        self.owned: set[int] = set()
        self.has_joined = False
        self.trouble: tuple[Phase, str] | None = None
        self._count = len(networks)
        self._on_change = on_change
        self._topic = f"{networks[0].group}.workers"
        check_name("the topic", self._topic)
        # Workers with other lists of networks must not be handed ours.
        digest = hashlib.sha256(" ".join(network.identity for network in networks).encode()).hexdigest()
        self._id = f"{self._topic}.{digest[:12]}"
        self._consumer: AIOKafkaConsumer | None = None
        self._assigned_at = 0.0
        self._confirmed_at: dict[int, float] = {}

    async def take_part(self, cluster: Cluster) -> None:
        """Runs until cancelled. Networks run on while it is out of touch: fencing makes that safe."""
        while True:
            try:
                await self._stay_joined(cluster)
            except BROKER_TROUBLE as error:
                self._consumer = None
                await asyncio.sleep(RETRY_AFTER[self._note(error)])
            finally:
                self._consumer = None

    def _note(self, error: Exception) -> Phase:
        message = f"cannot join the worker group {self._id}: {explain(error)}"
        if outlook(error) is Outlook.HOPELESS:
            raise InputError(message) from None
        phase = Phase.FAILING if outlook(error) is Outlook.LASTING else Phase.DISCONNECTED
        is_news = self.trouble is None or self.trouble[0] is not phase
        # An owned network reports an outage itself.
        if is_news and (phase is Phase.FAILING or not self.owned):
            logger.warning("%s; will keep trying", message)
        self.trouble = phase, explain(error)
        self._on_change()
        return phase

    async def confirm(self, network: int) -> None:
        """Raises unless the network is still ours: the broker refuses a dropped member's commit."""
        if time.monotonic() - self._confirmed_at.get(network, -CONFIRMED_FOR) < CONFIRMED_FOR:
            return
        asked_at, place = time.monotonic(), TopicPartition(self._topic, network)
        if self._consumer is None or place not in self._consumer.assignment():
            raise CommitFailedError("this worker is rejoining its group")
        async with clients.patience(self._consumer):
            await self._consumer.commit({place: 0})
        self._confirmed_at[network] = asked_at

    async def _stay_joined(self, cluster: Cluster) -> None:
        await ensure_topics(cluster, {self._topic: Shape(self._count)})
        async with clients.consumer(
            cluster,
            group_id=self._id,
            auto_offset_reset="latest",
            fetch_max_wait_ms=500,
            partition_assignment_strategy=(self,),
            session_timeout_ms=round(cluster.session_timeout * 1000),
            heartbeat_interval_ms=round(cluster.session_timeout * 100),
        ) as consumer:
            consumer.subscribe([self._topic], listener=self)
            self._consumer, probe = consumer, Reader(consumer, self._topic, 1)
            while True:
                # Polling keeps the membership, and raises the group's errors. It waits out a rebalance.
                async with clients.patience(consumer, cluster.session_timeout):
                    await consumer.getmany(timeout_ms=2000)
                await probe.ends()
                self.trouble = None
                self._on_change()

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        """Networks run on through a rebalance, and stop only if it gives them away."""

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        self.owned, self.has_joined = {place.partition for place in assigned}, True
        self._assigned_at = time.time()
        self._confirmed_at.clear()
        self._on_change()

    def metadata(self, topics: Iterable[str]) -> Any:
        return ConsumerProtocolMemberMetadata(
            0, list(topics), msgpack.packb([self._assigned_at, sorted(self.owned)])
        )

    def assign(self, cluster: object, members: Mapping[str, Any]) -> dict[str, Any]:
        # A worker that was dropped still claims what it had, so the latest claim to a network counts.
        claims = sorted(
            (*msgpack.unpackb(metadata.user_data), member) for member, metadata in members.items()
        )
        holder = {network: member for _, networks, member in claims for network in networks}
        held = {member: [network for network in holder if holder[network] == member] for member in members}
        return {
            member: ConsumerProtocolMemberAssignment(0, [(self._topic, share)], b"")
            for member, share in share_out(self._count, held).items()
        }

    def on_assignment(self, assignment: object) -> None:
        """`on_partitions_assigned` follows."""
