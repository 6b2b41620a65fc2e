"""Workbooks, zip archives, formats that are not read, and small files that would eat the memory."""

import datetime
import gzip
import io
import os
import random
import re
import subprocess
import sys
import tracemalloc
import zipfile

import openpyxl
import pytest

from stream_dsssp import InputError, UpdateError, read_graph
from stream_dsssp.events.event import Event
from stream_dsssp.files.events import read_events
from stream_dsssp.files.watches import read_watches
from tests.support.program import PROGRAM, environment

CSV = "from,to,km\n1,007,1.234\n007,b;c,2\n"
EDGES = [("1", "007", 1.234), ("007", "b;c", 2)]
ROWS = [["Roads"], [], ["From", "To", "km"], [1, "007", 1.234], ["007", "b;c", 2]]


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        workbook(Tabelle1=ROWS),
        workbook(Nodes=[["id"], [1]], Edges=ROWS),
        zipped({"data/a.csv": CSV, "README.txt": "hello", "__MACOSX/data/._a.csv": "\0"}),
        zipped({"node.csv": "id\n1\n", "link.csv": CSV}),
        zipped({"a.csv.gz": gzip.compress(CSV.encode())}),
    ],
    ids=range(5),
)
def test_a_workbook_or_an_archive_gives_its_one_graph(saved, content):
    assert list(read_graph(saved(content)).edges()) == EDGES


@pytest.mark.parametrize("content", [workbook(a=[[1, 2]], b=ROWS), zipped({"a": "1,2", "b": CSV})], ids="xz")
def test_the_path_chooses_among_several_parts(saved, content):
    path = saved(content)
    with pytest.raises(InputError, match=re.escape("any of 'a', 'b'. Choose by ending the path")):
        read_graph(path)
    with pytest.raises(InputError, match="there is no such"):
        read_graph(path / "c")
    assert list(read_graph(path / "b").edges()) == EDGES


def test_one_workbook_serves_every_kind_of_table(saved):
    path = saved(
        workbook(
            Links=[*ROWS, ["b;c", 1, "far"]],
            Watches=[["site", "limit"], [1, 7.5]],
            Events=[["time", "op", "u", "v"], [datetime.datetime(2027, 1, 5, 22), "delete", 1, "007"]],
        )
    )
    assert read_watches(path) == {"1": 7.5}
    assert [(line, event.op, event.u, event.v) for line, event in read_events(path)] == [
        (2, "delete", "1", "007")
    ]
    with pytest.raises(InputError, match="line 6: the weight 'far'"):
        read_graph(path)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        ("// roads\ndigraph G {\na -> b\n}", "Graphviz"),
        ("<gexf>", "GEXF"),
        ("NAME: x\nTYPE: TSP\nDIMENSION: 2\n1 0 0\n", "TSPLIB"),
        (b"SQLite format 3\0", "GeoPackage"),
        (b"\xd0\xcf\x11\xe0\xa1", "Excel"),
        (zipped({"roads.shp": "", "roads.dbf": ""}), "shapefile"),
    ],
    ids=lambda value: value if str(value).isalpha() else "",
)
def test_a_format_that_is_not_read_is_named(saved, content, name):
    with pytest.raises(InputError, match=f"file: this .*{name}"):
        read_graph(saved(content))


@pytest.mark.parametrize(
    ("start", "line"),
    [(b"", b"# x\n"), (b"", b"1,2,3\n"), (b'{"links": [', b"{},\n"), (b"graph [", b" x 1\n")],
)
def test_what_swells_past_the_limit_is_refused(saved, start, line):
    path = saved(gzip.compress(start) + gzip.compress(line * 2**20) * 1000)
    with pytest.raises(InputError, match=r"more than 64 MiB .* raise max_unpacked="):
        read_graph(path)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a": data})])
def test_the_limit_is_adjustable_and_holds_for_every_kind_of_file(saved, pack):
    path = saved(pack(b"#" * 2**21 + b"\n1,2\n"))
    for read in (read_graph, read_watches, lambda *given, **limit: list(read_events(*given, **limit))):
        with pytest.raises(InputError, match="more than 1 MiB"):
            read(path, max_unpacked=1)
    assert read_graph(path, max_unpacked=3).edge_count == 1


@pytest.mark.parametrize("before", [0, 100])
def test_skipped_lines_take_no_memory_and_keep_their_numbers(saved, before):
    path = saved("a,b,1\n" * before + f"# {'x' * 100}\n" * 400_000 + "a,b,1\nb,c,far\n")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"line {400_002 + before}: the weight 'far'"):
            read_graph(path)
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="the limits are read from /proc")
@pytest.mark.parametrize(
    "content",
    [
        "p sp 49000000 1\na 1 2 3\n",
        "%%MatrixMarket matrix coordinate real general\n49000000 49000000 1\n1 2 3\n",
        workbook(Far=[[1, 2], *[[]] * 9000, {"XFD": 1}]),
    ],
    ids=["DIMACS", "Matrix Market", "workbook"],
)
def test_a_claim_beyond_the_memory_is_refused_with_the_need(saved, content):
    command = ["sh", "-c", 'ulimit -v 4000000; exec "$@"', "sh", *PROGRAM, "inspect", saved(content)]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert re.search(r"file: .* need about \d\.\d GB of memory", done.stderr)


SEEDS = [
    b"# Directed graph\nid,u,v,oneway,cost,reverse_cost\n1,a,b,yes,4,-1\n2,b,c,0,5.5,2\n",
    b'id;site_a;site_z;km;note\n1;"a;b";bay;4,5;\n2;bay;cove;5;\n',
    b"<NUMBER OF LINKS> 2\n<END OF METADATA>\n~\ta\tb\tlength\t;\n\t1\t2\t9\t;\n\t2\t3\t9\t;\n",
    b"time,op,u,v,new_weight,vertex\n1700000000,set,1.0,2.0,4.5,\n1700000001,disable,,,,2.0\n",
    b"id,name,node_id,Limit (s),lat,lon\n1,Clinic,3,8,45.1,7.2\n2,School,4,8,45.2,7.3\n",
    b'[{"op": "delete", "u": 1, "v": 2, "oneway": true}]\n{"op": "enable", "vertex": 1}\n',
    b"\x82\xa2op\xa6enable\xa6vertex\x01",
    zipped({"link.csv": CSV, "node.csv": "id\n1\n"}),
    workbook(Links=ROWS),
]
JUNK = [
    *(bytes([byte]) for byte in b'\0\n\r\t "#<[{,;|~-.9e\xff'),
    b"inf",
    b"1e999",
    b"u,v",
    b"\xc2\xa0",
    b"9" * 30,
]


def test_fuzzed_files_are_read_or_refused_but_never_crash(saved):
    base, rng, outcomes = saved("u,v,minutes\n1,2,4\n3,4,5\n", "base.csv"), random.Random(0), set()
    graph = read_graph(base)

    def read_as_events(path):
        assert all(isinstance(one, Event | UpdateError) for _, one in read_events(path, graph=graph))

    readers = [
        read_graph,
        read_as_events,
        lambda path: read_watches(path, graph=graph),
        lambda path: read_graph(base, vertex_file=path),
    ]
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", 500))):
        data = rng.choice(SEEDS)
        for _ in range(rng.randrange(4)):
            start = rng.randrange(len(data) + 1)
            data = (
                data[:start]
                + b"".join(rng.choices(JUNK, k=rng.randrange(3)))
                + data[start + rng.choice([0, 1, 1, 9]) :]
            )
        for number, read in enumerate(readers):
            try:
                read(saved(data))
                outcomes.add((number, "read"))
            except InputError:
                outcomes.add((number, "refused"))
    assert len(outcomes) == 2 * len(readers)
