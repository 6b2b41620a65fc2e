"""The `stream-dsssp` program: finds the command, and turns whatever ends it into an exit status."""

import io
import logging
import os
import signal
import sys
from difflib import get_close_matches
from importlib import import_module
from typing import NoReturn

import click
from click.shell_completion import CompletionItem

from stream_dsssp import __version__
from stream_dsssp.cli.logs import set_up_logging
from stream_dsssp.cli.wrapper import WrappedCommand
from stream_dsssp.errors import InputError, quoted

logger = logging.getLogger(__name__)

PROGRAM = "stream-dsssp"
# Each command's module is imported only when it is used, so `replay` and `serve` load no Kafka client.
COMMANDS = {
    "demo": "See the service at work on a real backbone, with no setup.",
    "inspect": "Check how a graph file is read.",
    "distances": "Print each vertex's distance from the sources.",
    "risks": "Find the watches that a single failure would harm.",
    "coverage": "Print the area within a distance of the sources, as GeoJSON.",
    "replay": "Apply a file of events, and print the alerts.",
    "serve": "Run the service and its live page, without Kafka.",
    "send": "Send events to a running service.",
    "what-if": "Ask a running service what some events would do.",
    "run": "Run the service on Kafka.",
    "tail": "Print the alerts from Kafka.",
    "reset": "Drop a network's stored state from Kafka.",
    "simulate": "Generate random events for a graph, for testing.",
    "completion": "Print the tab-completion script for a shell.",
}
EXAMPLES = """\b
Examples:
  stream-dsssp inspect roads.csv
  stream-dsssp replay roads.csv closures.jsonl --source depot --watch clinic
  stream-dsssp serve roads.csv --source depot --watch clinic school
  stream-dsssp run roads.csv --source depot --watch clinic school
  stream-dsssp run --config dsssp.toml

Options can also be set by variables (DSSSP_EPSILON=0.01) or in a TOML file
(--config). Flags win over variables, and variables over the file.
"""
FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 128 + signal.SIGINT, 141


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"stream_dsssp.cli.commands.{cmd_name.replace('-', '_')}")
        return WrappedCommand(cmd_name, module.command)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            guess = "".join(f" Did you mean '{name}'?" for name in get_close_matches(args[0], COMMANDS, 1))
            ctx.fail(f"No such command {quoted(args[0])}.{guess}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        commands = [
            CompletionItem(name, help=text) for name, text in COMMANDS.items() if name.startswith(incomplete)
        ]
        return commands or click.Command.shell_complete(self, ctx, incomplete)

    def invoke(self, ctx: click.Context) -> None:
        # Caught here, since click would end both with the status of a failure.
        try:
            try:
                super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            _discard_output()
            ctx.exit(PIPE_CLOSED)


@click.group(PROGRAM, LazyGroup, epilog=EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="%(prog)s %(version)s")
def program() -> None:
    """Keep shortest-path distances current as links fail and slow down.

    Give it a graph file, a source to measure from, and some vertices to watch. It applies events, such as a
    closed road, and alerts when a watch's distance changes. Each command has its own --help.
    """


def main() -> NoReturn:
    if sys.stdout is None:  # started with it closed, as some supervisors do
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # Enough for errors in the settings themselves; the command sets logging up again once it has them.
    is_json = os.environ.get("DSSSP_LOG_FORMAT") == "json" or "--log-format json" in " ".join(sys.argv)
    set_up_logging("json" if is_json or "--log-format=json" in sys.argv else "text")
    sys.exit(_run())


def _run() -> int:
    try:
        status: int | None = program.main(prog_name=PROGRAM, standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.ClickException as error:
        context = error.ctx if isinstance(error, click.UsageError) else None
        pointer = f" (see '{context.command_path} --help')" if context else ""
        logger.error("%s%s", " ".join(error.format_message().split()), pointer)
        return error.exit_code
    except InputError as error:
        logger.error("%s", error)
        return BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except (OSError, MemoryError) as error:
        logger.error("%s", str(error) or "out of memory")
        _discard_output()
        return FAILED
    except Exception:
        logger.exception("this is a bug in %s", PROGRAM)
        return FAILED
    return status or 0


def _discard_output() -> None:
    """Python flushes stdout once more at exit, which would fail again, noisily."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
