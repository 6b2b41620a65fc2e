"""A generated extract of a million road nodes: loading it beside osmium's own walk, and serving it."""

import asyncio
import re
import tempfile
import time
from pathlib import Path

import aiohttp
import osmium

from benchmarks.loading import Result, fresh
from benchmarks.report import memory_megabytes, number, ratios, row, spread, table
from benchmarks.rig import reaches, running, with_broker
from deploy.kafka.broker import free_port
from stream_dsssp import Engine, read_graph
from stream_dsssp.files.memory import release_freed_memory

SIDE, HUGE_SIDE, FIRST_ID, WAY_NODES = 1000, 3163, 10**9, 10


def write_extract(path: Path, side: int = SIDE) -> None:
    """A street along each row, every third one-way, and one up every ninth column. Nodes are 30 m apart."""
    grid = [range(FIRST_ID + y * side, FIRST_ID + (y + 1) * side) for y in range(side)]
    streets = [(nodes, "yes" if y % 3 == 1 else "no") for y, nodes in enumerate(grid)]
    streets += [(range(FIRST_ID + x, FIRST_ID + side * side, side), "no") for x in range(0, side, 9)]
    with path.with_name("town.opl").open("w") as text:
        for node in range(side * side):
            text.write(
                f"n{FIRST_ID + node} x{10 + node % side * 5.4e-4:.7f} y{60 + node // side * 2.7e-4:.7f}\n"
            )
        parts = (
            (nodes[start : start + WAY_NODES], oneway)
            for nodes, oneway in streets
            for start in range(0, side - 1, WAY_NODES - 1)
        )
        for way, (nodes, oneway) in enumerate(parts, 1):
            tags = f"highway=residential,name=Street{way // 5},maxspeed={30 + way % 4 * 10},oneway={oneway}"
            text.write(f"w{way} T{tags},surface=asphalt N{','.join(f'n{node}' for node in nodes)}\n")
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(path.with_name("town.opl"), writer)


def walk(path: Path) -> Result:
    started = time.perf_counter()
    for _ in osmium.FileProcessor(path):
        pass
    return time.perf_counter() - started, memory_megabytes(), []


def load(path: Path) -> Result:
    started = time.perf_counter()
    engine = Engine(read_graph(path), FIRST_ID)
    seconds = time.perf_counter() - started
    if engine.graph.vertex_count != SIDE * SIDE or engine.route(FIRST_ID + SIDE * SIDE - 1) is None:
        raise SystemExit("WRONG: the extract was not read whole")
    return seconds, memory_megabytes(), []


def maps(repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_extract(path := Path(folder, "town.osm.pbf"))
        ours, theirs = zip(
            *((fresh(load, path)[0], fresh(walk, path)[0]) for _ in range(repeats)), strict=True
        )
        table("A million road nodes", "Seconds to the first answer", "osmium's walk from Python", "Ratio")
        row(spread(ours), spread(theirs), spread(ratios(ours, theirs)))
        with_broker(Path(folder), lambda bootstrap: asyncio.run(_serve(path, bootstrap)))


def held(path: Path) -> Result:
    """The peak, and what is held while the engine takes events, both above the memory before reading."""
    before = memory_megabytes("VmRSS")
    engine = Engine(read_graph(path), FIRST_ID)
    for step in range(300):
        engine.delete(FIRST_ID + 9 * step, FIRST_ID + 9 * step + 1)
    release_freed_memory()
    return memory_megabytes() - before, memory_megabytes("VmRSS") - before, []


def huge_map() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_extract(path := Path(folder, "country.osm.pbf"), HUGE_SIDE)
        peak, steady, _ = fresh(held, path)
    table(f"{HUGE_SIDE**2:,} road nodes, in bytes for each", "Held", "At the peak of loading")
    row(*(number(megabytes * 1e6 / HUGE_SIDE**2) for megabytes in (steady, peak)))


async def _serve(path: Path, bootstrap: str) -> None:
    table("Serving it, with 100 places", "After", "MB", "Peak MB")
    homes, address = path.with_name("homes.csv"), f"127.0.0.1:{free_port()}"
    homes.write_text(
        "name,lat,lon\n" + "".join(f"Home {n},{60 + n / 400},{10 + n / 200}\n" for n in range(100))
    )
    common = (f"--bootstrap-servers={bootstrap}", "--log-level=warning")
    options = (f"--source={FIRST_ID}", f"--watch-file={homes}", f"--listen={address}")
    with running("stream_dsssp", "run", str(path), *options, *common) as service:

        def report(after: str) -> None:
            status = Path(f"/proc/{service.pid}/status").read_text()
            sizes = (re.findall(rf"{kind}:\s+(\d+)", status)[0] for kind in ("VmRSS", "VmHWM"))
            row(after, *(number(int(size) * 1024 / 1e6) for size in sizes))

        await reaches(f"http://{address}/metrics", "dsssp_ready", 1)
        report("Start-up")
        async with aiohttp.ClientSession(f"http://{address}", raise_for_status=True) as session:
            for route in ("/page/map", "/page/live"):
                async with session.get(route) as response:
                    await response.read()
        report("The page has fetched its drawing")
