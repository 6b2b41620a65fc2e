"""Settings from DSSSP_* variables and the config file, handed to click as a command's defaults.

A setting is named after its flag: `--watch-file` is DSSSP_WATCH_FILE and `watch-file`. An option
declared with `allow_from_autoenv=False` is no setting, and comes only from the command line.
"""

import csv
import logging
import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from stream_dsssp.cli.config.config_file import checked_value, read_config
from stream_dsssp.errors import InputError, quoted
from stream_dsssp.graph.columns.names import listed

logger = logging.getLogger(__name__)

PREFIX = "DSSSP_"


class Setting(NamedTuple):
    value: Any
    location: str


class Key(NamedTuple):
    param: click.Parameter
    negated: bool  # `undirected`, for --directed/--undirected


@dataclass
class Settings:
    ctx: click.Context
    path: Path | None
    variables: dict[str, Setting] = field(default_factory=dict)
    configured: dict[str, Setting] = field(default_factory=dict)  # from the file and the variables
    networks: list[dict[str, Any]] = field(default_factory=list)
    for_other_commands: list[str] = field(default_factory=list)  # the file's keys that this command lacks

    def warn_of_misspelt_variables(self) -> None:
        """Warns only of near misses, since other DSSSP_* variables hold secrets or come from Kubernetes."""
        known = [_variable(name) for name in _keys(self.ctx.command)]
        for variable in os.environ:
            if not variable.startswith(PREFIX) or any(name.startswith(variable) for name in known):
                continue
            guesses = get_close_matches(variable, known, 1, cutoff=0.9)
            if guesses and variable not in map(_variable, _every_key(self.ctx)):
                logger.warning("%s is not a setting; did you mean %s?", variable, guesses[0])


def settings_of(ctx: click.Context) -> Settings:
    settings: Settings = ctx.meta[__name__]
    return settings


def load_settings(ctx: click.Context, path: Path | None) -> None:
    settings = ctx.meta[__name__] = Settings(ctx, path)
    keys = _keys(ctx.command)
    if path is not None:
        table, settings.networks = read_config(path)
        for name in table:
            # One file serves all commands, so another command's setting is not an error.
            if name not in keys and name not in (known := _every_key(ctx)):
                raise _unknown(name, known, str(path))
        settings.for_other_commands = [name for name in table if name not in keys]
        settings.configured = dict(_from_table(table, keys, path, str(path)))
    settings.variables = dict(_from_variables(keys))
    settings.configured.update(settings.variables)
    ctx.default_map = {name: setting.value for name, setting in settings.configured.items()}


def network_parameters(ctx: click.Context, allowed: Collection[str] | None = None) -> list[dict[str, Any]]:
    """The command's parameters once for each [[networks]] table; none if the file has no tables.

    A table overrides the file's top level, and yields to variables and flags. `allowed` names the
    parameters that may differ between networks. A table's `name` is its `--network`.
    """
    numbers = range(1, len(settings_of(ctx).networks) + 1)
    return [ctx.params | _overrides(ctx, _table_settings(ctx, number, allowed)) for number in numbers]


def use_named_network(parameters: dict[str, Any]) -> None:
    """For a command that works on one network: applies the [[networks]] table that `--network` names."""
    ctx = click.get_current_context()
    settings, wanted = settings_of(ctx), parameters["network"]
    unnamed = settings.configured.get("network", Setting("default", "")).value
    names = [str(table.get("name", table.get("network", unnamed))) for table in settings.networks]
    if wanted in names:
        table = _table_settings(ctx, names.index(wanted) + 1)
        parameters.update(_overrides(ctx, table))
        settings.configured |= table | settings.variables
    elif names:
        # This is no error, since the file's top level and the flags may describe a whole network.
        logger.warning(
            "%s has no network named %s, so its [[networks]] were not used; --network chooses among %s",
            *(settings.path, quoted(wanted), listed(names)),
        )


def _table_settings(
    ctx: click.Context, number: int, allowed: Collection[str] | None = None
) -> dict[str, Setting]:
    """What the [[networks]] table with this number, from 1, sets for the command."""
    settings, keys = settings_of(ctx), _keys(ctx.command)
    assert settings.path is not None
    if "network" in keys:
        keys.setdefault("name", keys["network"])
    table, location = settings.networks[number - 1], f"network {number} of {settings.path}"
    for name in table:
        if name not in keys:
            if name not in (known := _every_key(ctx)):
                raise _unknown(name, known, location)
        elif keys[name].param.name not in (ctx.params if allowed is None else allowed):
            raise InputError(f"{location}: '{name}' is shared by all networks; move it above [[networks]]")
    return dict(_from_table(table, keys, settings.path, location))


def _overrides(ctx: click.Context, table: Mapping[str, Setting]) -> dict[str, Any]:
    """The values of a table's settings, without those that a flag or a variable gives."""
    params = {param.name: param for param in ctx.command.params}
    values = {}
    for name, setting in table.items():
        try:
            value = params[name].process_value(ctx, setting.value)
        except click.BadParameter as error:
            raise InputError(f"Invalid value for {setting.location}: {error.message}") from None
        is_flagged = ctx.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not is_flagged and name not in settings_of(ctx).variables:
            values[name] = value
    return values


def _keys(command: click.Command) -> dict[str, Key]:
    keys = {}
    for param in command.params:
        if param.name == "graph" and isinstance(param, click.Argument):
            keys["graph"] = Key(param, False)
        elif isinstance(param, click.Option) and param.allow_from_autoenv:
            for flags, negated in ((param.opts, False), (param.secondary_opts, True)):
                keys.update({flag[2:]: Key(param, negated) for flag in flags if flag.startswith("--")})
    return keys


def _every_key(ctx: click.Context) -> set[str]:
    group = ctx.find_root().command
    assert isinstance(group, click.Group)
    commands = (group.get_command(ctx, name) for name in group.list_commands(ctx))
    return {name for command in commands if command for name in _keys(command)}


def _from_table(
    table: Mapping[str, Any], keys: Mapping[str, Key], path: Path, where: str
) -> Iterator[tuple[str, Setting]]:
    for name, value in table.items():
        if name in keys:
            param, negated = keys[name]
            location = f"'{name}' in {where}"
            value = checked_value(value, param, path.parent, location)
            yield param.name or name, Setting(not value if negated else value, location)


def _from_variables(keys: Mapping[str, Key]) -> Iterator[tuple[str, Setting]]:
    for name, (param, negated) in keys.items():
        variable = _variable(name)
        value: Any = os.environ.get(variable)
        if not value:
            continue
        try:
            if negated:
                value = not click.BOOL.convert(value, None, None)
            elif param.multiple and isinstance(param.type, click.Path):
                value = [value]
            elif param.multiple:
                # Commas rather than spaces, because ids such as "New York" hold spaces.
                value = [
                    cell.strip() for cell in next(csv.reader([value], skipinitialspace=True)) if cell.strip()
                ]
        except (click.BadParameter, csv.Error) as error:
            raise InputError(f"Invalid value for {variable}: {error}") from None
        yield param.name or name, Setting(value, variable)


def _variable(name: str) -> str:
    return PREFIX + name.upper().replace("-", "_")


def _unknown(name: str, known: Collection[str], where: str) -> InputError:
    guesses = get_close_matches(name, sorted(known), 1)
    hint = f"did you mean '{guesses[0]}'?" if guesses else "settings are named after the options in --help"
    return InputError(f"{where}: unknown setting {quoted(name)}; {hint}")
