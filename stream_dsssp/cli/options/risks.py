"""The options that say which single failures to try."""

from collections.abc import MutableMapping
from typing import Any

import click

from stream_dsssp.cli.options.measuring import Command, with_options
from stream_dsssp.processing.questions.risks import RISK_KINDS, RiskOptions

_OPTIONS = (
    click.option(
        "--risks",
        type=click.Choice(RISK_KINDS),
        multiple=True,
        help="Find the watches that one failure of this kind would cut off or take over their limit. "
        "Repeat it for several kinds.",
    ),
    click.option(
        "--risks-ignore-within",
        type=float,
        metavar="DISTANCE",
        help="Ignore failures within this distance of a watch or its source, such as a site's own driveway.",
    ),
)


def risk_options(command: Command) -> Command:
    """Adds the options that `take_risks` gathers."""
    return with_options(command, *_OPTIONS)


def take_risks(parameters: MutableMapping[str, Any], assumed: tuple[str, ...] = ()) -> RiskOptions | None:
    """Removes the options from a command's parameters. Returns None if no kind is given or `assumed`."""
    kinds = parameters.pop("risks") or assumed
    ignore_within = parameters.pop("risks_ignore_within")
    if kinds:
        return RiskOptions.checked(kinds, ignore_within)
    if ignore_within is not None:
        raise click.UsageError("--risks-ignore-within needs --risks, which says what may fail.")
    return None
