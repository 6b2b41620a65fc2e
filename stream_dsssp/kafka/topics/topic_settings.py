"""Checks what docs/delivery.md assumes of each topic, and stops the checkpoint topic from expiring."""

from collections.abc import Iterator, Mapping

from aiokafka import errors
from aiokafka.protocol.admin import DescribeConfigsRequest

from stream_dsssp.errors import InputError
from stream_dsssp.kafka.client import clients
from stream_dsssp.kafka.client.connections import Connections
from stream_dsssp.kafka.client.protocol import TOPIC_RESOURCE, SetTopicSettingRequest
from stream_dsssp.kafka.settings import Cluster, NetworkSettings
from stream_dsssp.kafka.topics.topics import ask_until_done, replica_counts, topics_of
from stream_dsssp.service.repeating_logs import RepeatingLog

NAMES = (
    *("cleanup.policy", "retention.ms", "retention.bytes"),
    *("min.insync.replicas", "unclean.leader.election.enable"),
)
Settings = Mapping[str, Mapping[str, str]]  # by topic, for those that may be seen


async def check_settings(
    cluster: Cluster, network: NetworkSettings, log: RepeatingLog, *, holds_other_records: bool
) -> None:
    if cluster.is_mock:
        return
    topics, checkpoints = list(topics_of(network.channels)), network.channels.checkpoint_topic
    async with clients.admin(cluster) as client:
        found = await _describe(client, topics)
        if hidden := [topic for topic in topics if topic not in found]:
            log.once(
                f"cannot check the settings of {_names(hidden)} without DescribeConfigs; make sure that the "
                "checkpoint topic has cleanup.policy=compact, and that the input topic does not"
            )
        for warning in _doubts(network, found):
            log.once(warning)
        if len(client.cluster.brokers()) > 1 and (weak := _fragile(found, await replica_counts(client))):
            log.once(
                f"losing one broker can lose acknowledged records of {_names(weak)}; a topic needs "
                "3 replicas, min.insync.replicas=2 and unclean.leader.election.enable=false"
            )
        if _expires(found.get(checkpoints, {})):
            if holds_other_records:
                raise _would_expire(checkpoints, "it holds records that are not this service's")
            if not cluster.create_topics:
                raise _would_expire(checkpoints, "--no-create-topics is set")
            await _compact(client, checkpoints)
            log.once(
                f"set cleanup.policy=compact on {_names([checkpoints])} so that its state does not expire"
            )


async def _describe(client: Connections, topics: list[str]) -> Settings:
    found = {}
    for topic in topics:
        try:
            request = DescribeConfigsRequest([(TOPIC_RESOURCE, topic, NAMES)])
            *_, entries = await ask_until_done(client, request, lambda answer: answer.resources[0])
        except (errors.BrokerResponseError, errors.IncompatibleBrokerVersion):
            continue
        found[topic] = {name: value for name, value, *_ in entries if value is not None}
    return found


def _doubts(network: NetworkSettings, found: Settings) -> Iterator[str]:
    events, letters = network.channels.input_topic, network.channels.dead_letter_topic
    if _has_policy(found.get(events, {}), "compact"):
        yield (
            f"the input topic {_names([events])} is compacted, which drops events that distances and "
            "recoveries depend on; set cleanup.policy=delete"
        )
    kept = int(found.get(events, {}).get("retention.ms", -1)) / 1000
    if 0 <= kept <= 2 * network.checkpoint_interval and _has_policy(found[events], "delete"):
        yield (
            f"the input topic {_names([events])} keeps events for {kept:g} s, but a recovery needs them for "
            f"{2 * network.checkpoint_interval:g} s plus the length of any outage; raise retention.ms"
        )
    if _has_policy(found.get(letters, {}), "compact"):
        yield (
            f"the dead-letter topic {_names([letters])} is compacted, so a rejected record without a key "
            "will hold up the network; set cleanup.policy=delete"
        )


def _fragile(found: Settings, replicas: Mapping[str, int]) -> list[str]:
    return [
        topic
        for topic, settings in found.items()
        if min(replicas.get(topic, 2), int(settings.get("min.insync.replicas", 2))) < 2
        or settings.get("unclean.leader.election.enable") == "true"
    ]


def _has_policy(settings: Mapping[str, str], policy: str) -> bool:
    return policy in settings.get("cleanup.policy", "")


def _expires(settings: Mapping[str, str]) -> bool:
    limits = (int(settings.get(name, -1)) for name in ("retention.ms", "retention.bytes"))
    return _has_policy(settings, "delete") and any(limit >= 0 for limit in limits)


async def _compact(client: Connections, topic: str) -> None:
    request = SetTopicSettingRequest(topic, "cleanup.policy", "compact")
    try:
        await ask_until_done(client, request, lambda answer: answer.resources[0])
    except errors.TopicAuthorizationFailedError:
        raise _would_expire(topic, "this client lacks AlterConfigs on it") from None
    except (errors.BrokerResponseError, errors.IncompatibleBrokerVersion) as error:
        raise _would_expire(topic, f"the broker refuses to change that ({error})") from None


def _would_expire(topic: str, why: str) -> InputError:
    return InputError(
        f"the checkpoint topic {_names([topic])} deletes old records, which would lose this network's state, "
        f"and {why}; give the network a topic of its own with cleanup.policy=compact"
    )


def _names(topics: list[str]) -> str:
    return ", ".join(repr(topic) for topic in topics)
