"""The `--events` option of commands that answer one question after all the events are applied."""

from collections.abc import Iterable

import click

from stream_dsssp.cli.event_source import FileSource, require_events_file
from stream_dsssp.cli.options.graph import GraphFile
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.processing.processor import Processor


def _require_files(ctx: click.Context, param: click.Parameter, paths: tuple[str, ...]) -> tuple[str, ...]:
    for path in () if ctx.resilient_parsing else paths:
        require_events_file(path)
    return paths


events_option = click.option(
    "--events",
    type=click.Path(allow_dash=True),
    multiple=True,
    metavar="FILE",
    allow_from_autoenv=False,
    callback=_require_files,
    help="A file of events to apply first, or - for standard input. Repeat it for several.",
)


def apply_events(
    processor: Processor, graph_file: GraphFile, paths: Iterable[str], dialect: Dialect | None, strict: bool
) -> None:
    """Give the processor `settle=math.inf`, so that it solves once for each file and not for each event."""
    source = FileSource(processor, graph_file)
    for path in paths:
        source.read(path, dialect)
        if strict:
            source.require_none_rejected()
    source.log_planned()
