"""The options of every command that talks to Kafka."""

import asyncio
import os
import re
import ssl
from collections.abc import Coroutine, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from stream_dsssp.cli.options.measuring import Command, with_options
from stream_dsssp.cli.options.serving import read_secret
from stream_dsssp.errors import InputError
from stream_dsssp.events.foreign.schemas import require_avro
from stream_dsssp.kafka.client.failures import BROKER_TROUBLE, explain
from stream_dsssp.kafka.http.oauth import Tokens
from stream_dsssp.kafka.http.services import Service, checked_url
from stream_dsssp.kafka.settings import DELIVERIES, Channels, Cluster

_Result = TypeVar("_Result")

_FILE = click.Path(path_type=Path)
SECONDS = click.FloatRange(0.001, 86_400)
CHANNEL_PARAMETERS = ("network", "input_topic", "output_topic", "dead_letter_topic", "checkpoint_topic")


def cluster_options(command: Command) -> Command:
    return with_options(
        command,
        click.option(
            "--bootstrap-servers",
            metavar="HOST:PORT,...",
            default=Cluster.bootstrap_servers,
            show_default=True,
            help="The Kafka brokers.",
        ),
        click.option(
            "--connect-timeout",
            type=SECONDS,
            metavar="SECONDS",
            default=Cluster.connect_timeout,
            show_default=True,
            help="How long to wait for a broker at start-up.",
        ),
        click.option(
            "--create-topics/--no-create-topics",
            default=True,
            help="Create topics that do not exist (the default), or stop.",
        ),
        click.option(
            "--delivery",
            type=click.Choice(DELIVERIES),
            default=Cluster.delivery,
            show_default=True,
            help="Use at-least-once for brokers without transactions. A crash may then repeat alerts.",
        ),
        click.option(
            "--compression",
            type=click.Choice(("gzip", "snappy", "lz4", "zstd")),
            help="How to compress the records that are written.  [default: none]",
        ),
        click.option(
            "--tls/--no-tls", default=False, help="Connect with TLS. The other TLS options imply it."
        ),
        click.option(
            "--tls-ca",
            type=_FILE,
            metavar="FILE",
            help="The certificates to trust, instead of the system's.",
        ),
        click.option("--tls-cert", type=_FILE, metavar="FILE", help="This client's certificate."),
        click.option(
            "--tls-key",
            type=_FILE,
            metavar="FILE",
            help="The key of --tls-cert. Put any password in DSSSP_TLS_KEY_PASSWORD.",
        ),
        click.option(
            "--sasl-mechanism",
            type=click.Choice(
                ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"), case_sensitive=False
            ),
            help="Log in with SASL.",
        ),
        click.option("--sasl-username", metavar="NAME", help="The SASL user, or the OAuth client id."),
        click.option(
            "--sasl-password-file",
            type=_FILE,
            metavar="FILE",
            help="A file with the SASL password or OAuth client secret. Or set DSSSP_SASL_PASSWORD.",
        ),
        click.option("--sasl-token-url", metavar="URL", help="The OAuth token endpoint, for OAUTHBEARER."),
        click.option(
            "--sasl-token-ca",
            type=_FILE,
            metavar="FILE",
            help="The certificates to trust for the token endpoint.",
        ),
        click.option("--sasl-scope", metavar="SCOPE", help="The OAuth scope to request."),
        click.option(
            "--sasl-extension",
            metavar="NAME=VALUE",
            multiple=True,
            help="A value to send to the broker with the OAuth token. Repeat it for several.",
        ),
    )


def registry_options(command: Command) -> Command:
    return with_options(
        command,
        click.option(
            "--schema-registry", metavar="URL", help="The address of a Schema Registry, which Avro needs."
        ),
        click.option(
            "--schema-registry-ca",
            type=_FILE,
            metavar="FILE",
            help="The certificates to trust for the registry.",
        ),
        click.option(
            "--schema-registry-cert",
            type=_FILE,
            metavar="FILE",
            help="This client's certificate for the registry.",
        ),
        click.option(
            "--schema-registry-key", type=_FILE, metavar="FILE", help="The key of --schema-registry-cert."
        ),
        click.option("--schema-registry-username", metavar="NAME", help="The registry's user or API key."),
        click.option(
            "--schema-registry-password-file",
            type=_FILE,
            metavar="FILE",
            help="A file with the registry's password. Or set DSSSP_SCHEMA_REGISTRY_PASSWORD.",
        ),
    )


input_topic_option = click.option(
    "--input-topic",
    metavar="TOPIC",
    default=Channels.input_topic,
    show_default=True,
    help="The topic of events.",
)
output_topic_option = click.option(
    "--output-topic",
    metavar="TOPIC",
    default=Channels.output_topic,
    show_default=True,
    help="The topic of alerts.",
)


def channel_options(command: Command) -> Command:
    return with_options(
        command,
        click.option(
            "--network",
            metavar="NAME",
            default=Channels.name,
            show_default=True,
            help="The network's name in alerts, metrics and stored state.",
        ),
        click.option(
            "--group",
            metavar="NAME",
            default=Channels.group,
            show_default=True,
            help="Workers in the same group share the networks and their stored state.",
        ),
        input_topic_option,
        output_topic_option,
        click.option(
            "--dead-letter-topic",
            metavar="TOPIC",
            help="The topic of rejected records.  [default: INPUT.dlq]",
        ),
        click.option(
            "--checkpoint-topic",
            metavar="TOPIC",
            help="The compacted topic that stores this network's state.  [default: "
            "GROUP.NETWORK.INPUT.checkpoints]",
        ),
    )


def cluster_from(parameters: Mapping[str, Any]) -> Cluster:
    mechanism, username = parameters["sasl_mechanism"], parameters["sasl_username"]
    password = read_secret("DSSSP_SASL_PASSWORD", parameters["sasl_password_file"])
    if (mechanism or username) and not (mechanism and username and password):
        raise InputError(
            "SASL needs --sasl-mechanism, --sasl-username, and --sasl-password-file or DSSSP_SASL_PASSWORD"
        )
    return Cluster(
        bootstrap_servers=parameters["bootstrap_servers"],
        delivery=parameters["delivery"],
        compression=parameters["compression"],
        create_topics=parameters["create_topics"],
        connect_timeout=parameters["connect_timeout"],
        session_timeout=parameters.get("session_timeout", Cluster.session_timeout),
        tls=_tls_context(parameters, "tls") or (ssl.create_default_context() if parameters["tls"] else None),
        sasl_mechanism=mechanism,
        sasl_username=username,
        sasl_password=password,
        sasl_tokens=_tokens(parameters, password),
    )


def registry_from(parameters: Mapping[str, Any]) -> Service | None:
    if not (url := parameters["schema_registry"]):
        if any(value for name, value in parameters.items() if name.startswith("schema_registry_")):
            raise InputError("the other --schema-registry options need --schema-registry URL")
        return None
    require_avro()
    username = parameters["schema_registry_username"]
    password = read_secret("DSSSP_SCHEMA_REGISTRY_PASSWORD", parameters["schema_registry_password_file"])
    if bool(username) != bool(password):
        raise InputError(
            "a login to the registry needs --schema-registry-username, and --schema-registry-password-file "
            "or DSSSP_SCHEMA_REGISTRY_PASSWORD"
        )
    tls = _tls_context(parameters, "schema-registry")
    return Service("schema registry", checked_url("--schema-registry", url, tls), tls, username, password)


def channels_from(parameters: Mapping[str, Any]) -> Channels:
    return Channels(
        parameters["network"],
        parameters["group"],
        parameters["input_topic"],
        parameters["output_topic"],
        parameters["dead_letter_topic"] or "",
        parameters["checkpoint_topic"] or "",
    )


def run_against_broker(work: Coroutine[Any, Any, _Result]) -> _Result:
    try:
        return asyncio.run(work)
    except BrokenPipeError:
        raise
    except BROKER_TROUBLE as error:
        raise click.ClickException(f"Kafka: {explain(error)}") from None


def _tokens(parameters: Mapping[str, Any], secret: str | None) -> Tokens | None:
    url = parameters["sasl_token_url"]
    if bool(url) != (parameters["sasl_mechanism"] == "OAUTHBEARER"):
        raise InputError("--sasl-mechanism OAUTHBEARER and --sasl-token-url must be given together")
    if not url:
        return None
    if not all(re.fullmatch(r"(?!auth=)[A-Za-z]+=[ -~]+", one) for one in parameters["sasl_extension"]):
        raise InputError("--sasl-extension takes NAME=VALUE: a name of letters, and a value in ASCII")
    tls = _tls_context(parameters, "sasl-token")
    url = checked_url("--sasl-token-url", url, tls)
    endpoint = Service("token endpoint", url, tls, parameters["sasl_username"], secret)
    extensions = dict(one.split("=", 1) for one in parameters["sasl_extension"])
    return Tokens(endpoint, parameters["sasl_scope"], extensions)


def _tls_context(parameters: Mapping[str, Any], prefix: str) -> ssl.SSLContext | None:
    """From the options --PREFIX-ca, --PREFIX-cert and --PREFIX-key."""
    ca, certificate, key = (
        parameters.get(f"{prefix.replace('-', '_')}_{part}") for part in ("ca", "cert", "key")
    )
    if not (ca or certificate or key):
        return None
    if key and not certificate:
        raise InputError(f"--{prefix}-key needs --{prefix}-cert")
    reading = f"--{prefix}-ca {ca}"
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            reading = f"--{prefix}-cert {certificate} with its key"
            context.load_cert_chain(certificate, key, os.environ.get("DSSSP_TLS_KEY_PASSWORD", ""))
    except OSError as error:
        raise InputError(f"cannot use {reading}: {error.strerror}") from None
    return context
