"""How much memory this process may use. Outside Linux, there is no known maximum."""

import re
from contextlib import suppress
from pathlib import Path


def allowed_bytes() -> float:
    """The least of the machine's memory, the container's and `ulimit`'s."""
    return min(
        [
            float("inf"),
            *_numbers("/proc/meminfo", r"MemTotal:\s+(\d+)", 1024),
            *_numbers("/proc/self/limits", r"Max (?:address space|data size)\s+(\d+)", 1),
            *_numbers("/sys/fs/cgroup/memory.max", r"\d+", 1),
            *_numbers("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"\d+", 1),
        ]
    )


def spare_bytes() -> float:
    """How much more the process may take. A fifth of its allowance is kept free for temporary use."""
    return 0.8 * allowed_bytes() - sum(_numbers("/proc/self/status", r"VmData:\s+(\d+)", 1024))


def _numbers(path: str, pattern: str, unit: int) -> list[int]:
    with suppress(OSError):
        return [int(found) * unit for found in re.findall(pattern, Path(path).read_text())]
    return []
