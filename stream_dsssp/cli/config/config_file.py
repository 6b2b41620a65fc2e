"""Reads the TOML file, and checks each value against the type of its option."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

import click

from stream_dsssp.errors import InputError, quoted

MAX_CONFIG_BYTES = 16 * 2**20
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "a table",
}


def read_config(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The top-level settings and the [[networks]] tables, with dashes in every key."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from None
    if len(data) > MAX_CONFIG_BYTES:
        raise InputError(f"{path}: a config file may hold at most {MAX_CONFIG_BYTES >> 20} MiB")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        table = tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    networks = table.pop("networks", [])
    if not isinstance(networks, list) or not all(isinstance(network, dict) for network in networks):
        raise InputError(f"{path}: start each network with [[networks]], in double brackets")
    return _with_dashes(table, path), [_with_dashes(network, path) for network in networks]


def checked_value(value: Any, param: click.Parameter, directory: Path, location: str) -> Any:
    """The value as click takes it. Paths are relative to `directory`; a lone value makes a list of one."""
    if param.multiple:
        items = value if isinstance(value, list) else [value]
        return [_checked_item(item, param, directory, location) for item in items]
    if param.name == "bootstrap_servers" and isinstance(value, list):
        return ",".join(_checked_item(item, param, directory, location) for item in value)
    return _checked_item(value, param, directory, location)


def _checked_item(value: Any, param: click.Parameter, directory: Path, location: str) -> Any:
    is_path = isinstance(param.type, click.Path | click.File) or isinstance(param, click.Argument)
    accepted: tuple[type, ...]
    if isinstance(param.type, click.types.BoolParamType):
        accepted = (bool,)
    elif isinstance(param.type, click.types.IntParamType):
        accepted = (int,)
    elif isinstance(param.type, click.types.FloatParamType):
        accepted = (float, int)
    else:
        accepted = (str,) if is_path else (str, int)
    if type(value) not in accepted:
        # The value itself stays out of the message: it may be a secret.
        raise InputError(f"{location} must be {_KINDS[accepted[0]]}, not {_KINDS.get(type(value), 'a date')}")
    if is_path and value != "-":
        return str(directory / os.path.expanduser(value))
    return str(value) if str in accepted else value


def _with_dashes(table: dict[str, Any], path: Path) -> dict[str, Any]:
    result = {}
    for key, value in table.items():
        name = key.replace("_", "-")
        if name in result:
            raise InputError(f"{path}: {quoted(name)} is set twice")
        result[name] = value
    return result
