"""A line on the terminal that shows how far a long task has come."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from stream_dsssp.cli.logs import ERASE_LINE
from stream_dsssp.errors import quoted

_QUIET_SECONDS = 0.3
_REDRAW_SECONDS = 0.1

# A callback that takes how much is done, and the total if that is known.
Progress = Callable[[int, int | None], None]


def reading_progress(path: str | os.PathLike[str]) -> AbstractContextManager[Progress | None]:
    def describe(done: int, total: int | None) -> str:
        amount = f"{done / total:.0%} of {total / 1e6:,.1f} MB" if total else f"{done / 1e6:,.1f} MB"
        return f"Reading {quoted(os.path.basename(path), 40)}: {amount}"

    return progress_line(describe)


@contextmanager
def progress_line(describe: Callable[[int, int | None], str]) -> Iterator[Progress | None]:
    """Gives a task's `progress` callback, or None without a terminal. A quick task draws nothing."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield None
        return
    next_draw = time.monotonic() + _QUIET_SECONDS
    drawn = False

    def show(done: int, total: int | None) -> None:
        nonlocal next_draw, drawn
        if time.monotonic() < next_draw:
            return
        next_draw, drawn = time.monotonic() + _REDRAW_SECONDS, True
        line = describe(done, total)
        print(
            ERASE_LINE + line[: shutil.get_terminal_size().columns - 1], end="", file=sys.stderr, flush=True
        )

    try:
        yield show
    finally:
        if drawn:
            print(ERASE_LINE, end="", file=sys.stderr, flush=True)
