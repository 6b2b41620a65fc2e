"""The errors that bad input raises, and how messages show a user's text."""

import functools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

_CONTROLS = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
# Quoted text is the user's own, so anything in it that looks like a flag is left alone.
_QUOTED = r"""(?<!\w)'(?:[^'\\]|\\.)*'|"[^"]*\""""
_VALUES = "none|point|comma|edges|edge|no-edge|matrix|NAME"
_FLAG = re.compile(rf"{_QUOTED}|(?<![\w-])--([a-z]+(?:-[a-z]+)*)(?: ({_VALUES})\b)?")
_SWITCHES = {"directed": "directed=True", "undirected": "directed=False"}
_SWITCHES |= {"header": "header=True", "no-header": "header=False"}
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the cause and the place."""


class UpdateError(InputError):
    """An event or update was refused, and changed nothing.

    `reason` is the stable name that dead letters and metrics carry, such as `unknown_edge`.
    """

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


@contextmanager
def needing_map_extra(purpose: str) -> Iterator[None]:
    """Turns a failed import of a map library into an error that says what to install."""
    try:
        yield
    except ImportError:
        raise InputError(f"{purpose} needs the 'osm' extra: pip install osmium shapely scipy") from None


def quoted(value: object, longest: int = 80) -> str:
    """Show a user's value in a message: on one line, control characters escaped, cut if long."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a very long integer"
    text = repr(value[: longest + 1] if isinstance(value, str | bytes) else value)
    return text if len(text) <= longest else text[: longest - 3] + "..."


def escape_controls(text: str) -> str:
    """Escapes control characters, which could forge a log line or command a terminal. JSON stays valid."""
    return _CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def as_keywords(message: str) -> str:
    """Rewrites a message's flags as Python keywords: `--weight none` becomes `weight="none"`."""

    def keyword(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        value = "" if match[2] is None else f'"{match[2]}"'
        return _SWITCHES.get(match[1], f"{match[1].replace('-', '_')}={value}")

    return _FLAG.sub(keyword, message)


def speaking_of_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorates a library function, so that its errors name Python keywords instead of flags."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            error.args = (*error.args[:-1], as_keywords(str(error)))
            if isinstance(error, UpdateError):
                error.message = error.args[-1]
            raise

    return call
