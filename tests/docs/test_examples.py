"""Runs each page's examples in order, in one fresh directory that links to the checkout's folders.

`console` blocks: a `$ ` line is run, with its continuation lines or here-document, and must print what
follows it, with or without its stderr. `pycon` blocks are doctests, `python` blocks must run, and `sh`
blocks run only in the tests that start a service. `...` stands for any text, and
timestamps may differ.
"""

import doctest
import json
import re
import shlex
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import fields

import click
import pytest
import shapely

from stream_dsssp.cli.main import program
from stream_dsssp.files.options import ReadOptions
from tests.support.data import real_file
from tests.support.program import (
    PROGRAM,
    ROOT,
    dsssp,
    environment,
    eventually,
    free_address,
    get,
    json_lines,
    require,
    running,
)

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
STEP = re.compile(
    r"""^\$\ (?P<command> [^\n]*<<\ ?'?(?P<end>\w+)'?[^\n]*\n.*?^(?P=end)\n | (?:[^\n]*\\\n)*[^\n]*\n )
        (?P<output> .*? ) (?= ^\$\  | \Z )""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)


def run_console(block):
    steps = list(STEP.finditer(block))
    assert steps, f"no command in:\n{block}"
    for step in steps:
        command = step["command"]
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            env=environment(),
            input="",
            capture_output=True,
            encoding="utf-8",
            timeout=60,
        )
        shown = timeless(step["output"])
        assert (done.returncode != 0) == ("error: " in shown), f"{command}{done.stderr}"
        # The two streams interleave on a terminal; take out the stderr lines that the page shows.
        remarks = done.stderr.splitlines()
        results = "".join(line for line in shown.splitlines(True) if line.rstrip("\n") not in remarks)
        assert doctest.OutputChecker().check_output(results, timeless(done.stdout), doctest.ELLIPSIS), (
            f"{command}printed:\n{done.stderr}{done.stdout}"
        )


def timeless(text):
    return re.sub(r'"timestamp": ?\d+', '"timestamp": 0', text.strip("\n") + "\n" if text.strip() else "")


def run_examples(text):
    names, count = {}, 0
    for language, block in BLOCK.findall(text):
        if language == "console":
            run_console(block)
        elif language == "pycon" or (language == "python" and block.startswith(">>>")):
            test = doctest.DocTestParser().get_doctest(block, names, "example", None, 0)
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed
            names = test.globs
        elif language == "python":
            exec(block, names)
        else:
            continue
        count += 1
    return count


def section(page, title):
    return next(part for part in page.split("\n## ") if part.partition("\n")[0].endswith(title))


@contextmanager
def followed_on_serve(text):
    """Runs the `sh` blocks from `serve` on, and yields its URL and what each later command printed.

    A `json` block is what the `sh` block before it must print.
    """
    require("curl")
    address = free_address()
    blocks = BLOCK.findall(text.replace("127.0.0.1:9464", address).replace("\\\n", ""))
    variables = {"DSSSP_LISTEN": address, "no_proxy": "127.0.0.1"}
    outputs, first, is_serving = [], 0, False
    with ExitStack() as stack:
        for language, block in blocks:
            if language == "json":
                printed = "".join(outputs[first:])
                assert doctest.OutputChecker().check_output(block, printed, doctest.ELLIPSIS), printed
            first = len(outputs)
            for line in block.splitlines() if language == "sh" else ():
                if line.startswith("stream-dsssp serve "):
                    stack.enter_context(running(*PROGRAM, *shlex.split(line)[1:], **variables))
                    eventually(lambda: get(f"http://{address}/readyz"))
                    is_serving = True
                elif is_serving:
                    command = ["bash", "-c", line]
                    outputs.append(
                        subprocess.check_output(command, env=environment(**variables), text=True, timeout=60)
                    )
        yield f"http://{address}", outputs


@pytest.fixture(autouse=True)
def fresh_directory(tmp_path, monkeypatch):
    for folder in ROOT.iterdir():
        if folder.is_dir():
            (tmp_path / folder.name).symlink_to(folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/tutorial.md", "docs/events.md", "docs/feeds.md", "docs/files.md", "docs/library.md"],
)
def test_the_pages_examples_print_what_it_shows(page):
    assert run_examples((ROOT / page).read_text("utf-8")) > 0


def test_the_street_tutorial_loses_an_area_and_shows_the_road_that_the_site_depends_on(tmp_path):
    (tmp_path / "city.osm.pbf").symlink_to(real_file("helsinki.osm.pbf"))
    page = (ROOT / "docs/maps.md").read_text("utf-8")
    assert run_examples(page) > 0
    with followed_on_serve(page) as (url, _):
        [site] = json.loads(get(f"{url}/v1/risks"))["watches"]
    assert (round(site["distance"]), site["source"], site["at_risk"]) == (82, "North", True)
    assert site["limit"] < site["worst"]
    before, after = (
        shapely.from_geojson((tmp_path / name).read_bytes()).area
        for name in ("before.geojson", "after.geojson")
    )
    assert 0 < after < before


def test_the_tutorial_works_without_a_broker():
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    run_examples(next(block[0] for block in BLOCK.finditer(page) if "cat > roads.csv" in block[0]))
    with followed_on_serve(section(page, "See it live")) as (_, [sent]):
        assert [(alert["vertex"], alert["distance"]) for alert in json_lines(sent)] == [("clinic", 15)]


def test_the_risks_page_gets_the_answers_that_it_describes():
    page = (ROOT / "docs/risks.md").read_text("utf-8")
    assert run_examples(page) > 0
    with followed_on_serve(page) as (_, [_, outlook, _, why]):
        [period] = json.loads(outlook)["periods"]
    assert [watch["vertex"] for watch in period["watches"]] == ["clinic"]
    assert json.loads(why)["causes"] == []


@pytest.mark.parametrize(
    "page",
    [
        "```console\n$ echo 1\n2\n```",
        "```console\n$ echo 1\n```",
        "```console\n$ false\n```",
        "```pycon\n>>> 1\n2\n```",
        "```python\nassert 1 == 2\n```",
    ],
)
def test_a_wrong_example_is_caught(page):
    with pytest.raises(AssertionError):
        run_examples(page)


def test_the_tutorial_works_on_kafka(kafka):
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    run_examples(next(block[0] for block in BLOCK.finditer(page) if "cat > backbone.csv" in block[0]))
    commands = re.findall(r"^stream-dsssp (.*)", section(page, "Run it on Kafka"), re.MULTILINE)
    serve, tail, send, what_if, carry = map(shlex.split, commands)
    variables = {
        "DSSSP_BOOTSTRAP_SERVERS": kafka.bootstrap,
        "DSSSP_LISTEN": free_address(),
        "DSSSP_INPUT_TOPIC": "tutorial-in",
        "DSSSP_OUTPUT_TOPIC": "tutorial-out",
        "DSSSP_GROUP": "tutorial",
    }

    def distances(count):
        return [alert["distance"] for alert in json_lines(dsssp(*tail, "--count", count, **variables).stdout)]

    with running(*PROGRAM, *serve, **variables):
        assert dsssp(*send, **variables).returncode == 0
        assert distances(3) == [7, 22, 9]
        assert f"```json\n{dsssp(*what_if, **variables).stdout}```" in page
    subprocess.run(["bash", "-c", re.search(r"^echo .*", page, re.MULTILINE)[0]], check=True)
    with running(*PROGRAM, *carry, **variables):
        assert distances(4) == [7, 22, 9, 8]
        # The alerts come first. Queries are answered once the checkpoint for the new file is stored.
        changes = json_lines(
            eventually(lambda: get(f"http://{variables['DSSSP_LISTEN']}/v1/changes")).decode()
        )
    assert [(change["op"], change["link"]) for change in changes] == [("delete", "main")]


def test_the_configuration_page_names_every_option_of_run_that_is_not_about_files():
    page = (ROOT / "docs/configuration.md").read_text("utf-8")
    about_files = {field.name for field in fields(ReadOptions)}
    for param in program.get_command(click.Context(program), "run").params:
        assert param.name in about_files or any(flag in page for flag in param.opts + param.secondary_opts)
