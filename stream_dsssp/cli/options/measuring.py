"""The options that say what to measure: from where, to where, and how closely."""

import logging
from collections.abc import Callable, Collection, MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import click

from stream_dsssp.engine.checks import THRESHOLD_MODES
from stream_dsssp.events.watch_keys import WatchKey, in_words
from stream_dsssp.files.maps.places import tied
from stream_dsssp.files.watches import read_watches
from stream_dsssp.graph.graph import Graph, Place
from stream_dsssp.limits import MAX_EPSILON
from stream_dsssp.processing.options import ALERT_MODES
from stream_dsssp.processing.processor import Processor

logger = logging.getLogger(__name__)

LONGEST_SETTLE = 86_400
Command = TypeVar("Command", bound=Callable[..., Any])


def with_options(command: Command, *options: Callable[[Any], Any]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def _check_epsilon(ctx: click.Context, param: click.Parameter, epsilon: float) -> float:
    if not 0 <= epsilon <= MAX_EPSILON:
        raise click.BadParameter(f"{epsilon:g} is not from 0 to {MAX_EPSILON:g}.")
    return epsilon


def source_option(*, required: bool = True) -> Callable[[Command], Command]:
    return click.option(
        "--source",
        "sources",
        metavar="VERTEX...",
        multiple=True,
        required=required,
        help="The vertex that distances are measured from. With several, the nearest counts.",
    )


def require_source(sources: Collection[str], watches: Collection[WatchKey]) -> None:
    """Only pairs can do without --source, as each has a source of its own."""
    if not sources and (not watches or any(isinstance(key, str) for key in watches)):
        raise click.UsageError("Missing option '--source'. It may be left out only if every watch is a pair.")


epsilon_option = click.option(
    "--epsilon",
    type=float,
    default=0.05,
    show_default=True,
    callback=_check_epsilon,
    help="How far a distance may be from the truth: 0.05 is 5%, and 0 is exact.",
)
thresholds_option = click.option(
    "--thresholds",
    type=click.Choice(THRESHOLD_MODES),
    default="auto",
    show_default=True,
    help="When to use threshold graphs, a method that is faster on dense graphs. Distances stay "
    "within epsilon either way.",
)
reverse_option = click.option(
    "--reverse/--no-reverse",
    default=False,
    help="Measure from each vertex to the sources, instead of from the sources.",
)
routes_option = click.option("--routes/--no-routes", default=False, help="Put the route in each alert.")


def _check_settle(ctx: click.Context, param: click.Parameter, seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds <= LONGEST_SETTLE:
        raise click.BadParameter(f"{seconds:g} is not from 0 to {LONGEST_SETTLE:,} seconds.")
    return seconds


settle_option = click.option(
    "--settle",
    type=float,
    metavar="SECONDS",
    callback=_check_settle,
    help="Wait this long after a change, and then alert on the net change. With 0, events that "
    "arrive together make one step.",
)
alert_on_option = click.option(
    "--alert-on",
    type=click.Choice(ALERT_MODES),
    default="changes",
    show_default=True,
    help="With 'limits', alert only when a limit is crossed, or a route is lost or found.",
)

_WATCH_OPTIONS = (
    click.option(
        "--watch", metavar="VERTEX...", multiple=True, help="The vertices whose distances you want to follow."
    ),
    click.option(
        "--watch-file",
        type=click.Path(path_type=Path),
        metavar="FILE",
        multiple=True,
        help="A file with one watch on each line, and an optional limit for its distance. A source "
        "column gives each watch its own source.",
    ),
    click.option("--watch-all", is_flag=True, help="Watch every vertex in the graph file."),
)


def watch_options(command: Command) -> Command:
    """Adds the options that `Watches.take` gathers."""
    return with_options(command, *_WATCH_OPTIONS)


@dataclass(frozen=True)
class Watches:
    """The watch options. A network watches everything that any of them names."""

    vertices: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    everything: bool = False

    @classmethod
    def take(cls, parameters: MutableMapping[str, Any]) -> Self:
        """Removes the options that `watch_options` added from a command's parameters."""
        return cls(tuple(parameters.pop("watch")), parameters.pop("watch_file"), parameters.pop("watch_all"))

    def load(self, graph: Graph, **text_settings: Any) -> tuple[Graph, dict[WatchKey, float | None]]:
        """The graph with any places that the files add, and each watch with its limit."""
        places: list[Place] = []
        limits: dict[WatchKey, float | None] = dict.fromkeys(graph.ids if self.everything else ())
        limits.update(dict.fromkeys(self.vertices))
        for file in self.files:
            listed = read_watches(file, **text_settings, graph=graph, on_place=places.append)
            if replaced := [key for key, limit in listed.items() if limits.get(key) not in (None, limit)]:
                others = f" and {len(replaced) - 1:,} more" * (len(replaced) > 1)
                logger.warning(
                    "%s: an earlier file's limit was not used for %s%s", file, in_words(replaced[0]), others
                )
            limits.update(listed)
        return tied(graph, places), limits


def log_start(processor: Processor) -> None:
    """Logs what was read and how accurate distances will be. Call it once the options are checked."""
    logger.info("read %s", processor.engine.graph.summary.brief)
    logger.info("%s", processor.describe())
