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
            help="For records with other field names: read an event's field from PATH, as in u=from_node "
            "or weight=cost.now. Repeat it for each field.",
        ),
        click.option(
            "--default-op",
            type=click.Choice(DEFAULT_OPS),
            metavar="OP",
            help="The operation to use for a record that has no op, such as set.",
        ),
    )


def take_dialect(parameters: MutableMapping[str, Any]) -> Dialect | None:
    """The dialect that the options describe. It removes them from `parameters`."""
    return Dialect.from_options(parameters.pop("event_field"), parameters.pop("default_op"))
