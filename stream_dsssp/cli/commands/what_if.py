"""`stream-dsssp what-if`: asks a running service what some events would do."""

import asyncio
import logging
import sys
from itertools import islice
from pathlib import Path
from typing import Any

import click

from stream_dsssp.cli.client import Client
from stream_dsssp.cli.options.dialect import dialect_options, take_dialect
from stream_dsssp.cli.options.event_arguments import given_events
from stream_dsssp.cli.options.graph import text_options
from stream_dsssp.cli.options.serving import DEFAULT_LISTEN, listen_address, read_secret
from stream_dsssp.cli.output import json_line
from stream_dsssp.events.codec import encode
from stream_dsssp.events.fields import moment_field, written_moment
from stream_dsssp.graph.columns.names import listed
from stream_dsssp.processing.questions.what_if import MAX_CHANGES

logger = logging.getLogger(__name__)

EXAMPLES = """\b
Examples:
  stream-dsssp what-if delete depot bridge
  stream-dsssp what-if delete depot bridge --at 2027-01-06T23:00+01:00
  stream-dsssp what-if tonight.jsonl --url https://dsssp.example.net --network backbone
"""


@click.command(epilog=EXAMPLES)
@click.argument("events", nargs=-1)
@click.option(
    "--at",
    metavar="TIME",
    allow_from_autoenv=False,
    help="Ask about a future time, with the incidents planned for it. Give ISO 8601 with a time "
    "zone, or Unix milliseconds.",
)
@click.option("--url", metavar="URL", help="The service's URL. By default it is made from --listen.")
@click.option(
    "--listen",
    metavar="HOST:PORT",
    default=DEFAULT_LISTEN,
    show_default=True,
    help="The address that the service listens on.",
)
@click.option("--network", metavar="NAME", help="Which network to ask, if the service has several.")
@click.option(
    "--token-file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A file with the service's token. Or set DSSSP_TOKEN.",
)
@dialect_options
@text_options
def command(
    events: tuple[str, ...],
    at: str | None,
    url: str | None,
    listen: str,
    network: str | None,
    token_file: Path | None,
    **text: Any,
) -> None:
    """Ask a running service how EVENTS would change its watches' distances, without applying them.

    EVENTS are files, JSON objects, or one event in words, such as: delete depot bridge. Without any, events
    are read from standard input. The answer is printed as JSON Lines.
    """
    question: dict[str, Any] = {} if at is None else {"at": written_moment(moment_field(at, "--at"))}
    dialect = take_dialect(text)
    given = given_events(events or ("-",), dialect, **text)
    question["events"] = [event.as_dict() for event in islice(given, MAX_CHANGES + 1)]
    token = read_secret("DSSSP_TOKEN", token_file)
    answer = asyncio.run(_ask(Client(url or _own_url(listen), network, token), question))
    sys.stdout.writelines(map(json_line, answer["changes"]))
    if not answer["changes"]:
        logger.info("no watch would move")
    if overlaps := answer.get("overlaps"):
        logger.warning(
            "this leaves out incidents planned for the same time (%s); add --at TIME to count them",
            listed([str(id) for id in overlaps]),
        )


def _own_url(listen: str) -> str:
    host, port = listen_address(listen)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


async def _ask(client: Client, question: dict[str, Any]) -> dict[str, Any]:
    async with client:
        return await client.post("/v1/what-if", encode(question, "msgpack"), "changes")
