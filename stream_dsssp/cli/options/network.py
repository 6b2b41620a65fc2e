"""What `run` and `serve` are told about each network, and how they load it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import click

from stream_dsssp.cli.options import measuring
from stream_dsssp.cli.options.dialect import DIALECT_PARAMETERS, take_dialect
from stream_dsssp.cli.options.graph import GraphFile
from stream_dsssp.cli.options.measuring import Command, Watches, with_options
from stream_dsssp.cli.options.risks import risk_options, take_risks
from stream_dsssp.errors import InputError
from stream_dsssp.events.foreign.dialect import Dialect
from stream_dsssp.events.watch_keys import WatchKey
from stream_dsssp.files.options import ReadOptions
from stream_dsssp.graph.graph import Graph
from stream_dsssp.limits import MAX_WATCH_METRICS
from stream_dsssp.processing.options import OPTION_NAMES, Options
from stream_dsssp.processing.questions.risks import RiskOptions
from stream_dsssp.service.shared_graphs import SharedGraphs

# The parameters that may differ between the [[networks]] of a config file.
NETWORK_PARAMETERS = (
    *("network", "graph", "sources", "watch", "watch_file", "watch_all", "watch_metrics"),
    *("risks", "risks_ignore_within", *OPTION_NAMES, *DIALECT_PARAMETERS),
    *(field.name for field in fields(ReadOptions)),
)


def network_options(command: Command) -> Command:
    return with_options(
        command,
        measuring.source_option(required=False),
        measuring.watch_options,
        measuring.epsilon_option,
        measuring.reverse_option,
        measuring.settle_option,
        measuring.alert_on_option,
        measuring.routes_option,
        measuring.thresholds_option,
        risk_options,
        click.option(
            "--watch-metrics/--no-watch-metrics",
            default=False,
            help=f"Give up to {MAX_WATCH_METRICS:,} watches metrics of their own. Anyone who can reach "
            "/metrics can then see their names.",
        ),
    )


@dataclass(frozen=True)
class GivenNetwork:
    name: str
    graph_file: GraphFile
    sources: tuple[str, ...]
    watches: Watches
    options: Options
    dialect: Dialect | None
    risk_options: RiskOptions | None
    watch_metrics: bool
    graphs: SharedGraphs

    @classmethod
    def of(cls, parameters: Mapping[str, Any], graphs: SharedGraphs) -> Self:
        given = dict(parameters)
        if not given["graph"]:
            raise _lacking(given["network"], "a GRAPH file")
        if not given["sources"] and not given["watch_file"]:
            raise _lacking(given["network"], "a --source, or a --watch-file of pairs")
        return cls(
            given["network"],
            GraphFile.take(given["graph"], given),
            given["sources"],
            Watches.take(given),
            Options.among(given),
            take_dialect(given),
            take_risks(given),
            given["watch_metrics"],
            graphs,
        )

    def load(self, **reading: Any) -> tuple[Graph, Mapping[WatchKey, float | None]]:
        """The graph, and each watch with its limit. Keywords replace options of the graph file."""
        file = replace(self.graph_file, **reading)
        graph, watches = self.watches.load(self.graphs.get(file.path, file, file.load), **file.text_settings)
        if not self.sources and not watches:
            raise InputError(f"network {self.name} needs a --source, since its watch files hold no pairs")
        return graph, watches


def _lacking(network: str, what: str) -> InputError:
    command = click.get_current_context().command_path
    return InputError(f"network {network} needs {what} (see '{command} --help')")
