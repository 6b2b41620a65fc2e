"""The options of every command that talks to Kafka."""

import asyncio
import os
import ssl
from collections.abc import Coroutine, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from stream_dsssp.cli.options import Command, with_options
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.kafka.failures import BROKER_TROUBLE, explain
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
            help="How long to wait for the first answer.",
        ),
        click.option(
            "--create-topics/--no-create-topics",
            default=True,
            help="Whether to create missing topics. By default, yes.",
        ),
        click.option(
            "--delivery",
            type=click.Choice(DELIVERIES),
            default=Cluster.delivery,
            show_default=True,
            help="at-least-once is for brokers without transactions.",
        ),
        click.option(
            "--compression",
            type=click.Choice(("gzip", "snappy", "lz4", "zstd")),
            help="For records written. By default, none.",
        ),
        click.option(
            "--tls/--no-tls", default=False, help="Connect with TLS. The other TLS options imply it."
        ),
        click.option(
            "--tls-ca",
            type=_FILE,
            metavar="FILE",
            help="The certificates to trust, in place of the system's.",
        ),
        click.option("--tls-cert", type=_FILE, metavar="FILE", help="This client's certificate."),
        click.option(
            "--tls-key",
            type=_FILE,
            metavar="FILE",
            help="Its key. Any password comes from DSSSP_TLS_KEY_PASSWORD.",
        ),
        click.option(
            "--sasl-mechanism",
            type=click.Choice(("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"), case_sensitive=False),
            help="Log in with SASL.",
        ),
        click.option("--sasl-username", metavar="NAME", help="The SASL user."),
        click.option(
            "--sasl-password-file",
            type=_FILE,
            metavar="FILE",
            help="Holds the password. Or set DSSSP_SASL_PASSWORD.",
        ),
    )


input_topic_option = click.option(
    "--input-topic", metavar="TOPIC", default=Channels.input_topic, show_default=True, help="Where events go."
)
output_topic_option = click.option(
    "--output-topic",
    metavar="TOPIC",
    default=Channels.output_topic,
    show_default=True,
    help="Where alerts go.",
)


def channel_options(command: Command) -> Command:
    return with_options(
        command,
        click.option(
            "--network",
            metavar="NAME",
            default=Channels.name,
            show_default=True,
            help="The name in alerts, metrics and stored state.",
        ),
        click.option(
            "--group",
            metavar="NAME",
            default=Channels.group,
            show_default=True,
            help="Workers in one group share the work and its stored state.",
        ),
        input_topic_option,
        output_topic_option,
        click.option(
            "--dead-letter-topic", metavar="TOPIC", help="Where rejected events go.  [default: INPUT.dlq]"
        ),
        click.option(
            "--checkpoint-topic",
            metavar="TOPIC",
            help="A compacted topic for this network alone.  [default: GROUP.NETWORK.INPUT.checkpoints]",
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
        tls=_tls_context(
            parameters["tls"], parameters["tls_ca"], parameters["tls_cert"], parameters["tls_key"]
        ),
        sasl_mechanism=mechanism,
        sasl_username=username,
        sasl_password=password,
    )


def channels_from(parameters: Mapping[str, Any]) -> Channels:
    return Channels(
        parameters["network"],
        parameters["group"],
        parameters["input_topic"],
        parameters["output_topic"],
        parameters["dead_letter_topic"] or "",
        parameters["checkpoint_topic"] or "",
    )


def read_secret(variable: str, path: Path | None) -> str | None:
    """Secrets have no flag, since other users can see a command line."""
    if path is None:
        return os.environ.get(variable) or None
    try:
        return path.read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"cannot read the secret in {quoted(str(path), 200)}: {why}") from None


def run_against_broker(work: Coroutine[Any, Any, _Result]) -> _Result:
    try:
        return asyncio.run(work)
    except BrokenPipeError:
        raise
    except BROKER_TROUBLE as error:
        raise click.ClickException(f"Kafka: {explain(error)}") from None


def _tls_context(
    wanted: bool, ca: Path | None, certificate: Path | None, key: Path | None
) -> ssl.SSLContext | None:
    if not (wanted or ca or certificate or key):
        return None
    if key and not certificate:
        raise InputError("--tls-key needs --tls-cert")
    reading = f"--tls-ca {ca}"
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            reading = f"--tls-cert {certificate} with its key"
            context.load_cert_chain(certificate, key, os.environ.get("DSSSP_TLS_KEY_PASSWORD", ""))
    except OSError as error:
        raise InputError(f"cannot use {reading}: {error.strerror}") from None
    return context
