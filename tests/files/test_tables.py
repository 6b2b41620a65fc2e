"""Tables as people save them: the same graph as from a clean file, or a message that says what to do."""

import csv
import gzip
import io
import re

import pytest

from stream_dsssp import InputError, read_graph
from stream_dsssp.errors import as_keywords

EDGES = [("Zürich", "Bern", 95.5), ("Bern", "Biel, Nord", 1234.25), ("Biel, Nord", "007", 0.0)]


def table(header=("from", "to", "weight"), delimiter=",", row=lambda *edge: edge, **dialect):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, **({"lineterminator": "\n"} | dialect))
    writer.writerows([*([header] if header else []), *(row(*edge) for edge in EDGES)])
    return text.getvalue()


def decimal_commas(u, v, weight):
    return u, v, f"{weight:,}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "clean": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table(delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-be"),
    "Windows-1252": table().encode("cp1252"),
    "CRLF": table(lineterminator="\r\n"),
    "CR": table(lineterminator="\r"),
    "no final newline": table().rstrip(),
    "semicolons and decimal commas": table(delimiter=";", row=decimal_commas),
    "quoted decimal commas": table(row=decimal_commas),
    "Excel's separator hint": "sep=;\n" + table(delimiter=";"),
    "grouped thousands": table(row=lambda u, v, weight: (u, v, f"{weight:,}")),
    "tabs": table(delimiter="\t"),
    "blanks": table(delimiter=" "),
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "padded, shouted header": table((" SOURCE ", " Target", "Cost ")),
    "units in the header": table(("FromNode", "to_node_id", "Length (km)")),
    "unknown header": table(("Von", "Nach", "Strecke")),
    "no header": table(None),
    "extra columns": table(("id", "length", "v", "u", "note"), row=lambda u, v, w: (9, w, v, u, "a, b")),
    "an index column": table(("", "u", "v", "w"), row=lambda *edge: (len(edge[0]), *edge)),
    "a title": "Road network, 2026\n\n" + table(),
    "a title padded by a spreadsheet": "Road network,,\n,,\n" + table(),
    "comments": "# roads\n" + table().replace("\nBern", "\n# closed in winter\nBern"),
    "a header in a comment": "# from,to,weight\n" + table(None),
    "empty rows": table().replace("\n", "\n\n,,\n"),
    "trailing delimiters": table().replace("\n", ",\n"),
    "two files joined": table() + table(),
    "two files joined, with a long column name": 2 * table(("from", "to", "weight", "note " * 60)),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "roads.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(path, **options)

    return read


@pytest.mark.parametrize("way", SAVED)
def test_a_saved_table_reads_as_the_clean_one(read, way):
    graph = read(SAVED[way])
    assert (list(graph.edges()), graph.directed) == (EDGES, False)


@pytest.mark.parametrize(
    ("content", "cause", "options", "edges"),
    [
        ("u,v,length,time\na,b,3,9\n", "'length', 'time'.*--weight", {"weight": "time"}, [("a", "b", 9)]),
        ("a b 3 9\n", "--weight", {"weight": "4"}, [("a", "b", 9)]),
        ('u,v,w\na,b,"1,234"\n', "line 2: '1,234'.*--decimal", {"decimal": "point"}, [("a", "b", 1234)]),
        ("u;v;w\na;b;1,234\n", "line 2: '1,234'.*--decimal", {"decimal": "comma"}, [("a", "b", 1.234)]),
        ("u;v;w\na;b;1.234\n", "line 2: '1.234'.*--decimal", {"decimal": "comma"}, [("a", "b", 1234)]),
        ("a,b,3\nb,a,4\n", "line 1.*line 2.*--directed", {"directed": True}, [("a", "b", 3), ("b", "a", 4)]),
        ("a,b,3\nb,a,4\n", "--undirected", {"directed": False}, [("a", "b", 3)]),
        (
            "\n".join(["u,v,w", "Київ,Львів,5"]).encode("cp1251"),
            "line 2.*--encoding",
            {"encoding": "cp1251"},
            [("Київ", "Львів", 5)],
        ),
        (
            "left,mid,right,km\na,b,c,2\n",
            "--from-column",
            {"from_column": "left", "to_column": "right"},
            [("a", "c", 2)],
        ),
        (",a,b\na,0,0\nb,5,0\n", "--matrix-zero", {"matrix_zero": "no-edge"}, [("b", "a", 5)]),
        (
            "0 1 2\n1 0 3\n5 6 0\n",
            "--graph-format",
            {"graph_format": "edges", "directed": True},
            [("0", "1", 2), ("1", "0", 3), ("5", "6", 0)],
        ),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, content, cause, options, edges):
    with pytest.raises(InputError, match=re.sub(r"--[a-z-]+", lambda flag: as_keywords(flag[0]), cause)):
        read(content)
    assert list(read(content, **options).edges()) == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u,v,w\na,b,1\nb,c,-2\n", "line 3: the weight '-2' is negative"),
        ("u,v,w\na,b,1\nb,c,far\n", "line 3: the weight 'far' is not a number"),
        ("a,b,1\nb,c,far\n", "line 2: the weight 'far' is not a number"),
        ("u,v,w\na,b,1\nb,c,\n", "line 3: the weight is missing"),
        ("u,v,w\na,b,nan\n", "line 2: the weight 'nan' is not a number"),
        ("u,v,w\na,b,inf\n", "line 2: the weight 'inf' is too large"),
        ("u,v,w\na,b,1\n,c,2\n", "line 3: a vertex id is empty"),
        ("u,v,w\na,b,1\nb,c,2,5\n", "line 3: expected 3 cells"),
        ('u,v,w\na,b,1\n"b,c,2\nc,d,3\n', "line 3: a quote opens and never closes"),
        (f"u,v,w\na,{'x' * 1025},1\n", "line 2: a vertex id may have at most 1024 bytes"),
        ("p sp 3 4\na 1 2 5\n", "line 1 promises 4 arcs, but the file has 1"),
        ("p sp 99999999999 1\na 1 2 5\n", "line 1: a graph may have at most 50,000,000 vertices"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "line 1: XML entities"),
        (gzip.compress(table().encode(), mtime=0)[:-12], "the gzip data ends early"),
        (b"PK\x03\x04 and so on", "this is a zip archive or a spreadsheet"),
        ("C places\nP AUX SP CO 1\nV 1 5 7\n", "these are a graph's coordinates"),
        ("u,v,w\n", "there are no edges"),
        ("", "the file is empty"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=re.escape(f"roads.csv: {message}")):
        read(content)


def test_ids_stay_as_written(read):
    graph = read("u,v\n007,7\n18446744073709551615,1e3\nNA,null\n")
    assert list(graph.ids) == ["007", "7", "18446744073709551615", "1e3", "NA", "null"]
    assert "no weights, so 1 each" in str(graph.summary)


@pytest.mark.parametrize("form", ["{} {}.0 {}", "{:.2f},{:.2f},{}", "{:.18e} {:.18e} {:.18e}"])
def test_whole_ids_saved_as_floats_are_those_whole_numbers(read, form):
    graph = read("\n".join(form.format(*edge) for edge in [(1, 20, 4.5), (20, 3, 2)]))
    assert list(graph.edges()) == [("1", "20", 4.5), ("20", "3", 2)]
    assert "read as whole numbers" in str(graph.summary)
    assert list(read("1.0,1.1,5\n1.1,1,5\n").ids) == ["1.0", "1.1", "1"]
    assert list(read("7,7.0,5\n7.0,8,5\n").ids) == ["7", "7.0", "8"]


def test_a_fault_far_into_a_file_has_the_right_line(read):
    rows = "".join(f'"{number}\nb",{number + 1},1.5\r\n' for number in range(50_000))
    with pytest.raises(InputError, match="line 100002: "):
        read(f"u,v,w\r\n{rows}a,b,x\r\n")
