"""Runs each page's examples in order, in one fresh directory that links to the checkout's folders.

`console` blocks: a `$ ` line is run, with its continuation lines or here-document, and must print what
follows it, with or without its stderr. `pycon` blocks are doctests, `python` blocks must run, and `sh`
blocks are left alone. `...` stands for any text, and timestamps may differ.
"""

import doctest
import re
import shlex
import subprocess
from dataclasses import fields

import click
import pytest

from stream_dsssp.cli.main import program
from stream_dsssp.files.options import ReadOptions
from tests.support.data import real_file
from tests.support.program import PROGRAM, ROOT, dsssp, environment, free_address, get, json_lines, running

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


def test_the_street_tutorial_prints_what_it_shows_and_its_last_step_works_on_kafka(kafka, tmp_path):
    (tmp_path / "city.osm.pbf").symlink_to(real_file("helsinki.osm.pbf"))
    page = (ROOT / "docs/maps.md").read_text("utf-8")
    assert run_examples(page) > 0
    serve, tail, *sends = map(shlex.split, re.findall(r"^stream-dsssp (.*)", page, re.MULTILINE))
    variables = {
        "DSSSP_BOOTSTRAP_SERVERS": kafka.bootstrap,
        "DSSSP_LISTEN": "127.0.0.1:0",
        "DSSSP_GROUP": "maps",
    }
    variables |= {"DSSSP_INPUT_TOPIC": "maps-in", "DSSSP_OUTPUT_TOPIC": "maps-out"}
    with running(*PROGRAM, *serve, **variables):
        assert [dsssp(*send, **variables).returncode for send in sends] == [0, 0]
        alerts = json_lines(dsssp(*tail, "--count", 5, **variables).stdout)
    assert [(alert["vertex"], alert["breached"]) for alert in alerts[3:]] == [
        ("Kruununhaka", True),
        ("Kruununhaka", False),
    ]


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


def test_the_tutorials_weekend_works_on_kafka(kafka):
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    run_examples(next(block[0] for block in BLOCK.finditer(page) if "cat > backbone.csv" in block[0]))
    commands = re.findall(r"^stream-dsssp (.*)", page, re.MULTILINE)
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
        assert distances(2) == [19, 21]
        assert f"```json\n{dsssp(*what_if, **variables).stdout}```" in page
    subprocess.run(["bash", "-c", re.search(r"^echo .*", page, re.MULTILINE)[0]], check=True)
    with running(*PROGRAM, *carry, **variables):
        assert distances(3) == [19, 21, 19.5]
        changes = json_lines(get(f"http://{variables['DSSSP_LISTEN']}/v1/changes").decode())
    assert [(change["op"], change["link"]) for change in changes] == [("delete", "main")]


def test_the_configuration_page_names_every_option_of_run_that_is_not_about_files():
    page = (ROOT / "docs/configuration.md").read_text("utf-8")
    about_files = {field.name for field in fields(ReadOptions)}
    for param in program.get_command(click.Context(program), "run").params:
        assert param.name in about_files or any(flag in page for flag in param.opts + param.secondary_opts)
