"""How to reach the cluster, and what a network is."""

import re
import ssl
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from stream_dsssp.errors import InputError, quoted
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.graph.graph import Graph
from stream_dsssp.processing.options import Options

if TYPE_CHECKING:  # they import the readers or aiokafka, which some commands can do without
    from stream_dsssp.files.identity import GraphFiles
    from stream_dsssp.kafka.http.oauth import Tokens
    from stream_dsssp.kafka.http.services import Service
    from stream_dsssp.processing.questions.risks import RiskOptions

DELIVERIES = ("exactly-once", "at-least-once")
DEFAULT_GROUP = "stream-dsssp"
DEFAULT_NETWORK = "default"


def check_name(what: str, name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise InputError(
            f"{what} {quoted(name)} must be 1 to 249 letters, digits, dots, dashes or underscores"
        )


@dataclass(frozen=True)
class Cluster:
    bootstrap_servers: str = "127.0.0.1:9092"
    delivery: str = "exactly-once"
    compression: str | None = None
    create_topics: bool = True
    connect_timeout: float = 10.0
    session_timeout: float = 10.0
    tls: ssl.SSLContext | None = None
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    sasl_tokens: "Tokens | None" = None
    is_mock: bool = False  # librdkafka's cluster; `clients.contact` finds out


@dataclass(frozen=True)
class Channels:
    """A network's names in Kafka."""

    name: str = DEFAULT_NETWORK
    group: str = DEFAULT_GROUP
    input_topic: str = "graph-updates"
    output_topic: str = "distance-alerts"
    dead_letter_topic: str = ""
    checkpoint_topic: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "dead_letter_topic", self.dead_letter_topic or f"{self.input_topic}.dlq")
        object.__setattr__(self, "checkpoint_topic", self.checkpoint_topic or f"{self.identity}.checkpoints")
        check_name("the network name", self.name)
        check_name("the group", self.group)
        topics = (self.input_topic, self.output_topic, self.dead_letter_topic, self.checkpoint_topic)
        for topic in topics:
            check_name("the topic", topic)
            if topics.count(topic) > 1:
                raise InputError(
                    f"the topic {quoted(topic)} is named for two purposes; each needs its own topic"
                )

    @property
    def identity(self) -> str:
        """The transactional id, which fences the network's previous owner."""
        return f"{self.group}.{self.name}.{self.input_topic}"

    @property
    def offsets_group(self) -> str:
        return self.group if self.name == DEFAULT_NETWORK else f"{self.group}.{self.name}"


@dataclass(frozen=True)
class NetworkSettings:
    channels: Channels
    # Gives the graph, and each watch's limit. With `files`, it takes keywords that replace reading options.
    load: Callable[..., tuple[Graph, Mapping[Any, float | None]]]
    sources: tuple[str, ...]
    options: Options = field(default_factory=Options)
    output_format: str = "msgpack"
    checkpoint_interval: float = 60.0
    on_graph_change: str = "stop"
    files: "GraphFiles | None" = None  # what `load` reads
    dialect: Dialect | None = None
    registry: "Service | None" = None
    watch_metrics: bool = False
    risk_options: "RiskOptions | None" = None
