"""The errors that bad input raises."""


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
