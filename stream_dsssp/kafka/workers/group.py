"""Shares networks among workers through one consumer group, in which each declares the networks it has.

Each member lists its networks' identities in its group metadata, so networks are not tied to partitions.
Every member is assigned the one partition of the group's topic. That lets it commit an offset, which is the
only way to ask the broker whether it is still a member.

A member's assignment lists its own networks, and "NETWORK WORKER" for each that another worker holds.
Earlier releases ignore the second kind of entry, since it matches none of their networks.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import msgpack
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment, ConsumerProtocolMemberMetadata
from aiokafka.errors import CommitFailedError

from stream_dsssp.errors import InputError
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.client.failures import BROKER_TROUBLE, Prognosis, explain, prognosis
from stream_dsssp.kafka.compat import old_workers
from stream_dsssp.kafka.settings import Channels, Cluster, check_name
from stream_dsssp.kafka.stream.reader import Reader
from stream_dsssp.kafka.topics.topics import Shape, ensure_topics
from stream_dsssp.service.live import Phase

logger = logging.getLogger(__name__)

CONFIRMED_FOR = 0.5  # the seconds for which the broker's word on our membership is trusted
RETRY_AFTER = {Phase.DISCONNECTED: 1.0, Phase.FAILING: 5.0}


def share_out(declared: Mapping[str, Set[str]], holders: Mapping[str, str]) -> dict[str, set[str]]:
    """Gives each member its networks, as evenly as their lists allow. Few move, as each needs a recovery."""
    shares: dict[str, set[str]] = {member: set() for member in sorted(declared)}
    able = {
        network: [member for member in shares if network in declared[member]]
        for network in sorted(set().union(*declared.values()))
    }

    def load(member: str) -> int:
        return len(shares[member])

    for network in sorted(
        able, key=lambda network: (holders.get(network) not in able[network], len(able[network]))
    ):
        holder = holders.get(network)
        shares[holder if holder in able[network] else min(able[network], key=load)].add(network)
    while True:
        moves = (
            (giver, taker, network)
            for giver in sorted(shares, key=load, reverse=True)
            for taker in sorted(shares, key=load)
            if load(giver) > load(taker) + 1
            for network in sorted(shares[giver] & declared[taker])
        )
        if (move := next(moves, None)) is None:
            return shares
        giver, taker, network = move
        shares[giver].remove(network)
        shares[taker].add(network)


class Group:
    """This worker's membership. It is also the assignor that aiokafka asks for."""

    name = "dsssp-sticky"

    def __init__(self, networks: Sequence[Channels], on_change: Callable[[], None]) -> None:
        self.owned: set[str] = set()
        self.holders: dict[str, str] = {}  # the other workers, by network
        self.worker = ""  # how the others should name this one
        self.has_joined = False
        self.trouble: tuple[Phase, str] | None = None
        self._declared = [network.identity for network in networks]
        self._on_change = on_change
        self._topic = f"{networks[0].group}.workers"  # and the group's id
        check_name("the topic", self._topic)
        self._consumer: AIOKafkaConsumer | None = None
        self._assigned_at = 0.0
        self._confirmed_at = -CONFIRMED_FOR

    async def take_part(self, cluster: Cluster) -> None:
        """Runs until cancelled. Networks keep running while it is disconnected, which fencing makes safe."""
        while True:
            try:
                await self._stay_joined(cluster)
            except BROKER_TROUBLE as error:
                self._consumer = None
                await asyncio.sleep(RETRY_AFTER[self._note(error)])
            finally:
                self._consumer = None

    def _note(self, error: Exception) -> Phase:
        message = f"cannot join the worker group {self._topic}: {explain(error)}"
        if prognosis(error) is Prognosis.HOPELESS:
            raise InputError(message) from None
        phase = Phase.FAILING if prognosis(error) is Prognosis.LASTING else Phase.DISCONNECTED
        is_news = self.trouble is None or self.trouble[0] is not phase
        # An owned network reports an outage itself.
        if is_news and (phase is Phase.FAILING or not self.owned):
            logger.warning("%s; will keep trying", message)
        self.trouble = phase, explain(error)
        self._on_change()
        return phase

    async def confirm(self, network: str) -> None:
        """Raises unless the network is still ours: the broker refuses a dropped member's commit."""
        asked_at, topic_partition = time.monotonic(), TopicPartition(self._topic, 0)
        if asked_at - self._confirmed_at >= CONFIRMED_FOR:
            if self._consumer is None or topic_partition not in self._consumer.assignment():
                raise CommitFailedError("this worker is rejoining its group")
            async with clients.watchdog(self._consumer):
                await self._consumer.commit({topic_partition: 0})
            self._confirmed_at = asked_at
        if network not in self.owned:
            raise CommitFailedError("the network has gone to another worker")

    def _stand_by(self, reason: str) -> None:
        """Standing by counts as ready, so that a rolling upgrade goes on and stops the old workers."""
        if self.trouble != (Phase.STANDBY, reason):
            logger.info("standing by: %s", reason)
        self.trouble = Phase.STANDBY, reason
        self._on_change()

    async def _stay_joined(self, cluster: Cluster) -> None:
        await ensure_topics(cluster, {self._topic: Shape(1)})
        if not self.has_joined:
            await old_workers.wait_until_gone(cluster, self._topic, self._declared, self._stand_by)
        async with clients.consumer(
            cluster,
            group_id=self._topic,
            auto_offset_reset="latest",
            fetch_max_wait_ms=500,
            partition_assignment_strategy=(self,),
            session_timeout_ms=round(cluster.session_timeout * 1000),
            heartbeat_interval_ms=round(cluster.session_timeout * 100),
        ) as consumer:
            consumer.subscribe([self._topic])
            self._consumer, probe = consumer, Reader(consumer, self._topic, 1)
            while True:
                # Polling keeps the membership, and raises the group's errors. It waits out a rebalance.
                async with clients.watchdog(consumer, cluster.session_timeout):
                    await consumer.getmany(timeout_ms=2000)
                await probe.ends()
                self.trouble = None
                self._on_change()

    def metadata(self, topics: Iterable[str]) -> Any:
        claim = {"since": self._assigned_at, "owned": sorted(self.owned), "declared": self._declared}
        return ConsumerProtocolMemberMetadata(0, list(topics), msgpack.packb(claim | {"worker": self.worker}))

    def assign(self, cluster: object, members: Mapping[str, Any]) -> dict[str, Any]:
        claims = {member: msgpack.unpackb(metadata.user_data) for member, metadata in members.items()}
        # A worker that was dropped still claims what it had, so the latest claim to a network counts.
        by_age = sorted(claims, key=lambda member: claims[member]["since"])
        holders = {network: member for member in by_age for network in claims[member]["owned"]}
        shares = share_out({member: set(claim["declared"]) for member, claim in claims.items()}, holders)
        workers = {network: claims[member].get("worker") for member in shares for network in shares[member]}
        assignments = {}
        for member, share in shares.items():
            others = set(claims[member]["declared"]) - share
            entries = [*share, *(f"{network} {workers[network]}" for network in others if workers[network])]
            data = msgpack.packb(sorted(entries))
            assignments[member] = ConsumerProtocolMemberAssignment(0, [(self._topic, [0])], data)
        return assignments

    def on_assignment(self, assignment: Any) -> None:
        """Networks run on through a rebalance, and stop only if it gives them away."""
        entries = [entry.partition(" ") for entry in msgpack.unpackb(assignment.user_data)]
        self.owned = {network for network, _, worker in entries if not worker}
        self.holders = {network: worker for network, _, worker in entries if worker}
        self.has_joined = True
        self._assigned_at = time.time()
        self._on_change()
