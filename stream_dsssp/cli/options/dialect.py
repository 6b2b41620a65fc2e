"""The options for reading records whose fields have other names than events have."""

from collections.abc import MutableMapping
from typing import Any

import click

from stream_dsssp.cli.options.measuring import Command, with_options
from stream_dsssp.events.foreign.dialect import DEFAULT_OPS, Dialect

DIALECT_PARAMETERS = ("event_field", "default_op")


def dialect_options(command: Command) -> Command:
    return with_options(
        command,
        click.option(
            "--event-field",
            metavar="NAME=PATH",
            multiple=True,
            help="Where your records keep an event's field, such as u=from_node or weight=cost.now.",
        ),
        click.option(
            "--default-op",
            type=click.Choice(DEFAULT_OPS),
            metavar="OP",
            help="The operation of a record that names none, such as set.",
        ),
    )


def take_dialect(parameters: MutableMapping[str, Any]) -> Dialect | None:
    """The dialect that the options describe. It removes them from `parameters`."""
    return Dialect.from_options(parameters.pop("event_field"), parameters.pop("default_op"))
