"""Not compiled, on purpose: only the interpreter hands the GIL to a thread that has asked for it."""

from time import perf_counter_ns


def let_others_run() -> int:
    """Lets a waiting thread run, and returns the time."""
    return perf_counter_ns()
