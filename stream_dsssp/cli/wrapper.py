"""Adds what all commands share: --config, logging, grouped help, and lists such as `--watch a b`."""

import logging
import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from stream_dsssp.cli.config.settings import load_settings, settings_of
from stream_dsssp.cli.logs import LOG_FORMATS, LOG_LEVELS, set_up_logging
from stream_dsssp.files.options import ReadOptions

logger = logging.getLogger(__name__)

LIST_FLAGS = ("--watch", "--source", "--within")
# A long list of options is shown under these headings, each with the flags that begin as given.
OPTION_GROUPS = {
    "Options": "--source --watch --places --epsilon --bootstrap-servers --config --help",
    "The network and its alerts": (
        "--risks --reverse --settle --alert-on --routes --unit --thresholds --network"
    ),
    "Reading files": "",
    "Topics and records": (
        "--input- --output- --dead-letter- --checkpoint- --on-graph-change --create-topics "
        "--event-f --default-op --schema-registry"
    ),
    "Connecting to Kafka": "--group --connect- --session- --delivery --compression --tls --sasl-",
    "HTTP, metrics and logs": "--listen --token-file --watch-metrics --log-",
}
FEW_OPTIONS = 16
_FLAG = re.compile(r"--|-[A-Za-z]")


class WrappedCommand(click.Command):
    def __init__(self, name: str, command: click.Command) -> None:
        super().__init__(
            name,
            context_settings={"max_content_width": 110, **command.context_settings},
            callback=command.callback,
            params=[*command.params, *_common_options()],
            help=command.help,
            epilog=command.epilog,
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.allow_extra_args = True
        if not ctx.resilient_parsing:
            self._warn_of_repeats(args)
        try:
            extra = super().parse_args(ctx, self._with_flags_repeated(args))
        except click.BadParameter as error:
            name = error.param.name if error.param else None
            if name and ctx.get_parameter_source(name) is ParameterSource.DEFAULT_MAP:
                error.param_hint = settings_of(ctx).configured[name].location
            raise
        if extra and not ctx.resilient_parsing:
            hints = [
                f" For several, put the files first or type {flag} A {flag} B."
                for flag in LIST_FLAGS
                if flag in args
            ]
            ctx.fail(f"Too many arguments: {' '.join(extra)}.{hints[0] if hints else ''}")
        return extra

    def invoke(self, ctx: click.Context) -> Any:
        set_up_logging(ctx.params.pop("log_format"), ctx.params.pop("log_level"))
        settings_of(ctx).warn_of_misspelt_variables()
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        records = {param: record for param in options if (record := param.get_help_record(ctx))}
        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in OPTION_GROUPS}
        for param, record in records.items():
            groups[_heading_of(param) if len(records) > FEW_OPTIONS else "Options"].append(record)
        for heading, listed in groups.items():
            if listed:
                with formatter.section(heading):
                    formatter.write_dl(listed)

    def _warn_of_repeats(self, args: list[str]) -> None:
        flags = [word.partition("=")[0] for word in args]
        for param in self.params:
            if not param.multiple and param.metavar and flags.count(param.opts[0]) > 1:
                logger.warning("%s is given more than once, and only the last counts", param.opts[0])

    def _with_flags_repeated(self, args: list[str]) -> list[str]:
        """Turns `--watch a b` into `--watch a --watch b`, where `b` cannot be one of the command's files."""
        valued = {
            flag
            for param in self.params
            if isinstance(param, click.Option) and not param.is_flag
            for flag in param.opts
        }
        arguments = [param for param in self.params if isinstance(param, click.Argument)]
        takes_more_files = any(argument.nargs < 0 for argument in arguments)
        files_owed = len(arguments) - takes_more_files
        graph_may_be_set = any(word.startswith("--config") for word in args) or any(
            os.environ.get(name) for name in ("DSSSP_CONFIG", "DSSSP_GRAPH")
        )
        result: list[str] = []
        flag, is_value = "", False
        for position, word in enumerate(args):
            if is_value:
                is_value = False
            elif word == "--":
                return result + args[position:]
            elif _FLAG.match(word):
                flag, is_value = word.partition("=")[0], word in valued
            elif takes_more_files and _is_file(word):
                flag, files_owed = "", files_owed - 1
            elif flag in LIST_FLAGS and (files_owed <= 0 or (graph_may_be_set and not _is_file(word))):
                result.append(flag)
            else:
                flag, files_owed = "", files_owed - 1
            result.append(word)
        return result


def _heading_of(param: click.Parameter) -> str:
    """The heading with the longest prefix of the flag. Options that match none go under "Options"."""
    flag = max(param.opts, key=len)
    fitting = [
        (len(start), heading)
        for heading, starts in OPTION_GROUPS.items()
        for start in starts.split()
        if flag.startswith(start)
    ]
    is_for_reading = param.name in {field.name for field in fields(ReadOptions)}
    return max(fitting)[1] if fitting else "Reading files" if is_for_reading else "Options"


def _is_file(word: str) -> bool:
    """A pipe counts as a file. A directory does not, since it may share a vertex's name by chance."""
    return word == "-" or (os.path.exists(word) and not os.path.isdir(word))


def _common_options() -> list[click.Option]:
    return [
        click.Option(
            ["--config"],
            type=click.Path(path_type=Path),
            metavar="FILE",
            envvar="DSSSP_CONFIG",
            allow_from_autoenv=False,
            is_eager=True,
            expose_value=False,
            callback=lambda ctx, _, path: load_settings(ctx, path),
            help="A TOML file that sets these options, as in: epsilon = 0.01",
        ),
        click.Option(
            ["--log-format"],
            type=click.Choice(LOG_FORMATS),
            default="text",
            show_default=True,
            help="The format of log messages, which go to stderr.",
        ),
        click.Option(
            ["--log-level"],
            type=click.Choice(LOG_LEVELS, case_sensitive=False),
            default="info",
            show_default=True,
            help="Show only messages of this level or above.",
        ),
    ]
