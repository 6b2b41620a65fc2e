"""Times one pickled job with whichever `stream_dsssp` is on the path, which may be an earlier release."""

import gc
import os
import pickle
import sys
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any, NamedTuple

from stream_dsssp import Engine, Graph
from stream_dsssp.processing.processor import Processor


class Record(NamedTuple):
    offset: int
    value: bytes


# A job yields after each of its parts, and first after its preparation. It returns its answers.
Parts = Generator[None, None, list[float]]
PARTS = 10


def _in_parts(items: list[Any]) -> list[list[Any]]:
    return [items[len(items) * part // PARTS : len(items) * (part + 1) // PARTS] for part in range(PARTS)]


def engine_calls(graph: Graph, source: str, epsilon: float, calls: list[Any]) -> Parts:
    engine = Engine(graph, source, epsilon)
    parts = _in_parts([(getattr(engine, method), arguments) for method, arguments in calls])
    yield
    for part in parts:
        for method, arguments in part:
            method(*arguments)
        yield
    return list(engine.distances().values())


def engine_start(graph: Graph, source: str) -> Parts:
    yield
    engine = Engine(graph, source)
    yield
    return list(engine.distances().values())


def networks(graph: Graph, setups: list[Any], values: list[bytes]) -> Parts:
    """Each setup is a network's sources and watches. All of them read every record."""
    processors = [Processor(graph, sources) for sources, _ in setups]
    for processor, (_, watches) in zip(processors, setups, strict=True):
        processor.configure(dict.fromkeys(watches))
        processor.start()
    parts = _in_parts([Record(*row) for row in enumerate(values)])
    yield
    for records in parts:
        for processor in processors:
            end = 0
            while end < len(records):
                end = processor.process_records(0, records, end)[0]
        yield
    return [last for processor in processors for _, _, last in processor.watches()]


def main(path: Path) -> None:
    """For each byte on standard input, it does one part and writes the seconds. The answers come last."""
    gc.disable()
    if hasattr(os, "sched_setaffinity"):  # the cores of a shared machine differ in speed, so both use one
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    job, (*columns, directed), arguments = pickle.loads(path.read_bytes())
    parts = globals()[job](Graph.from_arrays(*columns, directed=directed), *arguments)
    while sys.stdin.buffer.read(1):
        started = time.perf_counter()
        try:
            next(parts)
            result = time.perf_counter() - started
        except StopIteration as end:
            result = end.value
        pickle.dump(result, sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
