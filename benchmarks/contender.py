"""Times one pickled job with whichever `stream_dsssp` is on the path, which may be an earlier release."""

import gc
import pickle
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from stream_dsssp import Engine, Graph
from stream_dsssp.processing.processor import Processor


class Record(NamedTuple):
    offset: int
    value: bytes


def engine_calls(graph: Graph, source: str, epsilon: float, calls: list[Any]) -> tuple[float, list[float]]:
    engine = Engine(graph, source, epsilon)
    prepared = [(getattr(engine, method), arguments) for method, arguments in calls]
    started = time.perf_counter()
    for method, arguments in prepared:
        method(*arguments)
    return time.perf_counter() - started, list(engine.distances().values())


def engine_start(graph: Graph, source: str) -> tuple[float, list[float]]:
    started = time.perf_counter()
    engine = Engine(graph, source)
    return time.perf_counter() - started, list(engine.distances().values())


def networks(graph: Graph, setups: list[Any], values: list[bytes]) -> tuple[float, list[float]]:
    """Each setup is a network's sources and watches. All of them read every record."""
    records, seconds, published = [Record(*row) for row in enumerate(values)], 0.0, []
    for sources, watches in setups:
        processor = Processor(graph, sources)
        processor.configure(dict.fromkeys(watches))
        processor.start()
        started, end = time.perf_counter(), 0
        while end < len(records):
            end = processor.process_records(0, records, end)[0]
        seconds += time.perf_counter() - started
        published += [last for _, _, last in processor.watches()]
    return seconds, published


if __name__ == "__main__":
    gc.disable()
    job, (*columns, directed), arguments = pickle.loads(Path(sys.argv[1]).read_bytes())
    result = globals()[job](Graph.from_arrays(*columns, directed=directed), *arguments)
    sys.stdout.buffer.write(pickle.dumps(result))
