"""The errors that bad input raises, and how messages show a user's text."""

import re

_CONTROLS = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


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


def quoted(value: object, longest: int = 80) -> str:
    """Show a user's value in a message: on one line, control characters escaped, cut if long."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a very long integer"
    text = repr(value[: longest + 1] if isinstance(value, str | bytes) else value)
    return text if len(text) <= longest else text[: longest - 3] + "..."


def escape_controls(text: str) -> str:
    """Keeps users' text from forging a log line or steering a terminal. The escapes are valid in JSON."""
    return _CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
