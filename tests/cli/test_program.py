import signal
import subprocess
from importlib.metadata import version

import click
import pytest

from stream_dsssp.cli.main import COMMANDS, program
from tests.support.program import PROGRAM, ROOT, dsssp, environment, json_lines, require

ROADS = ROOT / "deploy/example/roads.csv"


def test_version_is_the_packages():
    assert dsssp("--version").stdout == f"stream-dsssp {version('stream-dsssp')}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_with_an_example(name):
    command = program.get_command(click.Context(program), name)
    assert f"stream-dsssp {name}" in command.get_help(click.Context(command)).partition("Example")[2]


def test_offline_commands_load_no_kafka_or_http_library():
    imports = dsssp("replay", "--help", PYTHONPROFILEIMPORTTIME="1").stderr
    assert "stream_dsssp.cli.event_source" in imports
    assert "aiokafka" not in imports
    assert "aiohttp" not in imports


@pytest.mark.parametrize(("words", "expected"), [("rep", "replay"), ("replay --eps", "--epsilon")])
def test_bash_completes_commands_and_options(words, expected):
    require("bash")
    script = f"""eval "$(stream-dsssp completion bash)"
        COMP_WORDS=(stream-dsssp {words}); COMP_CWORD={len(words.split())}
        _stream_dsssp_completion stream-dsssp; echo "${{COMPREPLY[@]}}" """
    assert subprocess.check_output(["bash", "-c", script], env=environment(), text=True) == expected + "\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["replya"], "Did you mean 'replay'?"),
        (["distances", ROADS], "Missing option '--source'"),
        (["distances", ROADS, "--source", "x\x1b[2J\n"], "source 'x\\x1b[2J\\n' is not a vertex"),
        (["distances", "no\x1b\nfile", "--source", "a"], "no\\"),
        (["distances", ROADS, "--source", "depot", "--config", "absent.toml"], "absent.toml"),
        (["replay", ROADS, "--source", "depot"], "Missing argument 'EVENTS'"),
        (["replay", ROADS, "absent.jsonl", "--source", "depot"], "absent.jsonl does not exist"),
        (["replay", ROADS, "-", "--source", "depot", "--watch", "moon"], "watched vertex 'moon'"),
        (["replay", ROADS, "-", "--source", "depot", "--network", "\udcff"], "the network"),
        (["simulate", ROADS, "--workload", "adversary"], "--source"),
        (["simulate", ROADS, "--rate", "0"], "--rate"),
    ],
)
def test_bad_usage_exits_2_with_one_line(arguments, message):
    done = dsssp(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    [line] = done.stderr.splitlines()
    assert message in line
    assert line.isprintable()


def test_json_logs_hold_for_warnings_and_the_last_error():
    done = dsssp(
        "replay", ROADS, "-", "--source=depot", "--strict", stdin='{"op": 1}\n', DSSSP_LOG_FORMAT="json"
    )
    assert {entry["level"] for entry in json_lines(done.stderr)} == {"info", "warning", "error"}


@pytest.mark.parametrize("flags", [["--log-format", "json"], ["--log-format=json"]])
def test_json_logs_hold_for_an_error_in_the_settings(flags):
    [entry] = json_lines(dsssp("simulate", "--config", "absent.toml", *flags).stderr)
    assert (entry["level"], "absent.toml" in entry["message"]) == ("error", True)


def test_a_closed_stdout_is_no_error():
    assert subprocess.run(["sh", "-c", '"$@" >&-', "sh", *PROGRAM, "simulate", ROADS]).returncode == 0


@pytest.mark.parametrize(("ending", "status"), [("closed pipe", 141), ("interrupt", 130)])
def test_a_closed_pipe_or_ctrl_c_ends_quietly(ending, status):
    with subprocess.Popen(
        [*PROGRAM, "simulate", ROADS, "--workload", "mixed", "--endless", "--rate", "200"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell starts background jobs with SIGINT ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline().startswith(b'{"op"')
            process.stdout.close() if ending == "closed pipe" else process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (status, b"")
        finally:
            process.kill()
