"""The error for stored state that cannot be trusted."""

from stream_dsssp.errors import InputError


class RefusalError(InputError):
    """Going on would mean guessing. The message gives the cause and the way out."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        choice = f"{remedy}, or start" if remedy else "start"
        super().__init__(f"{cause}; {choice} afresh with `stream-dsssp reset`")
