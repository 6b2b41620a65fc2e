"""Runs a processor in a process of its own, so that the memory measured is all ours."""

import multiprocessing
import pickle
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.report import memory_megabytes
from stream_dsssp import Graph
from stream_dsssp.events.codec import encode
from stream_dsssp.events.event import Event
from stream_dsssp.processing.processor import Processor


class Record(NamedTuple):
    offset: int
    value: bytes


class Run(NamedTuple):
    rates: list[float]  # per part
    megabytes: list[float]  # after each part
    peak_megabytes: float
    published: list[tuple[str, float]]


def serve_alone(graph: Graph, source: str, watches: list[str], parts: Iterable[list[Event]]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stream.pickle")
        with path.open("wb") as file:
            pickle.dump((graph, source, watches), file)
            for part in parts:
                pickle.dump([encode(event.as_dict(), "msgpack") for event in part], file)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_serve, path).result()


def _serve(path: Path) -> Run:
    rates, megabytes = [], []
    with path.open("rb") as file:
        graph, source, watches = pickle.load(file)
        processor = Processor(graph, source)
        processor.configure(dict.fromkeys(watches))
        processor.start()
        while file.peek(1):
            records = [Record(offset, value) for offset, value in enumerate(pickle.load(file))]
            started, end = time.perf_counter(), 0
            while end < len(records):
                end = processor.process_records(0, records, end).end
            rates.append(len(records) / (time.perf_counter() - started))
            del records
            megabytes.append(memory_megabytes("VmRSS"))
    return Run(
        rates, megabytes, memory_megabytes(), [(vertex, last) for vertex, _, last in processor.watches()]
    )
