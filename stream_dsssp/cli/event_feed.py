"""Feeds a file of events to a processor, and reports the ones that are rejected."""

import logging
import os
from collections.abc import Iterator

import click

from stream_dsssp.cli.graph_options import GraphFile
from stream_dsssp.cli.progress import reading_progress
from stream_dsssp.errors import InputError, UpdateError
from stream_dsssp.files.events import read_events
from stream_dsssp.files.text.source import holding_file
from stream_dsssp.processing.alerts import Alert
from stream_dsssp.processing.events import Event
from stream_dsssp.processing.processor import Processor

logger = logging.getLogger(__name__)

strict_option = click.option("--strict", is_flag=True, help="Exit with status 2 if any event is rejected.")


def require_events_file(path: str) -> None:
    """Checked before a large graph is read."""
    if path != "-" and not os.path.exists(path) and not holding_file(path):
        raise click.UsageError(f"The events file {path} does not exist.")


class EventFeed:
    def __init__(self, path: str, written_like: GraphFile) -> None:
        self.count = 0
        self.rejected = 0
        self.line = 0
        self._path = path
        self._name = "stdin" if path == "-" else path
        self._text = written_like

    @property
    def place(self) -> str:
        return f"{self._name}, line {self.line}"

    def through(self, processor: Processor) -> Iterator[tuple[Event, list[Alert] | None]]:
        """Each well-formed event with its alerts, or with None if it was rejected."""
        with reading_progress(self._name) as progress:
            graph = processor.engine.graph
            for line, event in read_events(
                self._path, **self._text.text_settings, graph=graph, progress=progress
            ):
                self.line, self.count = line, self.count + 1
                if isinstance(event, UpdateError):
                    self._reject(event)
                    continue
                try:
                    alerts = processor.process(event, 0, self.count - 1)
                except UpdateError as error:
                    self._reject(error)
                    alerts = None
                yield event, alerts

    def require_none_rejected(self) -> None:
        if self.rejected:
            raise InputError(f"{self._name}: {self.rejected:,} of {self.count:,} events rejected (--strict)")

    def _reject(self, error: UpdateError) -> None:
        self.rejected += 1
        logger.warning("%s: rejected as %s: %s", self.place, error.reason, error)
