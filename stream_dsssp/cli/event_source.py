"""Gives a processor the events in files, with their `time` as its clock, and reports the rejected ones."""

import logging
import math
import os
import time
from collections.abc import Callable

import click

from stream_dsssp.cli.options.graph import GraphFile
from stream_dsssp.cli.progress import reading_progress
from stream_dsssp.errors import InputError, UpdateError, quoted
from stream_dsssp.events.alert import Alert
from stream_dsssp.events.event import Event
from stream_dsssp.events.fields import time_field
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.members import MembersError
from stream_dsssp.files.events import read_events
from stream_dsssp.files.maps.road_feeds import is_document
from stream_dsssp.files.text.opening import holding_file
from stream_dsssp.processing.processor import Processor
from stream_dsssp.processing.step import Boundary
from stream_dsssp.unused import Unused

logger = logging.getLogger(__name__)

strict_option = click.option("--strict", is_flag=True, help="Exit with status 2 if any event is rejected.")


def require_events_file(path: str) -> None:
    """Checked before a large graph is read."""
    if path != "-" and not os.path.exists(path) and not holding_file(path):
        raise click.UsageError(f"The events file {path} does not exist.")


class FileSource:
    """`on_event` hears of each well-formed event and its rejection, and `on_step` of each step's alerts."""

    def __init__(
        self,
        processor: Processor,
        written_like: GraphFile,
        on_step: Callable[[list[Alert]], None] = lambda alerts: None,
        on_event: Callable[[Event, UpdateError | None], None] | None = None,
    ) -> None:
        self.count = self.rejected = 0
        self.location = "at the start"
        self._processor, self._text = processor, written_like
        self._on_event, self._on_step = on_event, on_step
        self._latest = -math.inf
        self._unused = Unused()
        self._failure = ""
        processor.tick(1000 * time.time())  # until an event gives the time

    def read(self, path: str, dialect: Dialect | None = None) -> None:
        name, count, rejected = "stdin" if path == "-" else path, self.count, self.rejected
        graph = self._processor.engine.graph
        with reading_progress(name) as progress:
            settings = self._text.text_settings
            for line, event in read_events(path, **settings, graph=graph, progress=progress, dialect=dialect):
                self.location, self.count = f"{name}, line {line}", self.count + 1
                try:
                    if isinstance(event, UpdateError):
                        raise event
                    self._take(event, self._follow_clock(event))
                except UpdateError as error:
                    self._reject(error)
        if self._processor.step.is_open():
            self._on_step(self._processor.end_step())
        self._failure = f"{name}: {self.rejected - rejected:,} of {self.count - count:,} events rejected"

    def log_planned(self) -> None:
        if planned := sum(not entry.is_active for entry in self._processor.incidents.schedule):
            logger.info("planned incidents that had not begun by the last event's time: %d", planned)

    def require_none_rejected(self) -> None:
        if self.rejected:
            raise InputError(f"{self._failure} (--strict)")

    def _take(self, event: Event, when: int | None) -> None:
        rejection = None
        try:
            self._processor.take(event, 0, self.count - 1, when)
        except UpdateError as error:
            self._reject(rejection := error)
        if is_document(event):
            live = [one for one in self._processor.incidents.schedule if one.incident.feed == event.id]
            active = sum(one.is_active for one in live)
            logger.info(
                "%s: incidents of the feed %r: %d in force, %d planned",
                *(self.location, event.id, active, len(live) - active),
            )
        if self._on_event:
            self._on_event(event, rejection)
        if (alerts := self._processor.end_step_at(Boundary.RECORD)) is not None:
            self._on_step(alerts)

    def _follow_clock(self, event: Event) -> int | None:
        """Moves the clock on to the event's time, and returns that time if the event has one."""
        processor = self._processor
        if event.time is None:
            return None
        needs_time = processor.step.is_timed() or event.op == "incident" or len(processor.incidents.schedule)
        try:
            now = time_field(event.time)
        except UpdateError:
            if needs_time:
                raise
            problem = f"the time {quoted(event.time)} was not used, as it is not ISO 8601 or a Unix time"
            self._unused.warn(f"{self.location}: {problem}", "time")
            return None
        if now < self._latest and needs_time:
            self._unused.warn(
                f"{self.location}: the time goes back; such events are applied at the latest time so far",
                "order",
            )
        if now > self._latest:
            self._latest = now
            for alerts in processor.steps_until(now):
                self._on_step(alerts)
        return now

    def _reject(self, error: UpdateError) -> None:
        self.rejected += 1
        logger.warning("%s: rejected as %s: %s", self.location, error.reason, error)
        for index, reason, message in error.failures.explained[1:] if isinstance(error, MembersError) else ():
            logger.warning("%s: member %d rejected as %s: %s", self.location, index, reason, message)
