"""`stream-dsssp serve`, run as a user would."""

import json
import re
import subprocess
from contextlib import contextmanager
from urllib.error import HTTPError

import pytest

from tests.support.program import PROGRAM, dsssp, environment, eventually, get, json_lines

ROADS = "from,to,weight\na,b,4\nb,c,5\na,d,6\nd,c,6.5\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    return tmp_path


@contextmanager
def serving(folder, *arguments, **variables):
    """Yields the process and its address. Afterwards, the process has its `alerts` and its `log`."""
    command = [*PROGRAM, "serve", *arguments, "--listen", "127.0.0.1:0", "--epsilon", "0"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=folder, env=environment(**variables), text=True, **pipes) as process:
        try:
            log = ""
            while not (found := re.search(r"are at (\S+)\n", log)):
                line = process.stderr.readline()
                assert line, log
                log += line
            eventually(lambda: get(f"{found[1]}/readyz"), 30)
            yield process, found[1]
            process.terminate()
            assert process.wait(10) == 0
            process.alerts, process.log = json_lines(process.stdout.read()), log + process.stderr.read()
        finally:
            process.kill()


def distance(url, query):
    return json.loads(get(f"{url}/v1/distance?{query}"))["distance"]


def test_files_a_pipe_and_send_all_reach_one_network_without_a_kafka_client(folder):
    (folder / "aiokafka.py").write_text("raise ImportError('serve must not need this')")
    (folder / "closed.jsonl").write_text(
        '{"op": "delete", "u": "a", "v": "b", "time": "2024-01-01T00:00Z"}\n'
        '{"op": "delete", "u": "a", "v": "c"}\n{"op": "melt"}\n'
    )
    arguments = ("roads.csv", "--source", "a", "--watch", "c", "d", "closed.jsonl", "-")
    with serving(folder, *arguments, PYTHONPATH=f"{folder}:{environment().get('PYTHONPATH', '')}") as served:
        process, url = served
        assert distance(url, "vertex=c") == 12.5
        assert json_lines(get(f"{url}/v1/changes").decode()) == [{"op": "delete", "u": "a", "v": "b"}]

        print('{"op": "set", "u": "d", "v": "c", "weight": 7}', file=process.stdin, flush=True)

        def has_moved():
            assert distance(url, "vertex=c") == 13

        eventually(has_moved, 10)
        events = ('{"op": "restore", "u": "a", "v": "b"}', '{"op": "delete", "u": "b", "v": "d"}')
        sent = dsssp("send", "--url", url, *events)
        assert [(alert["vertex"], alert["distance"]) for alert in json_lines(sent.stdout)] == [("c", 9)]
        assert sent.returncode == 2
        assert "event 2 was rejected as unknown_edge" in sent.stderr

    assert [alert["distance"] for alert in process.alerts if alert["vertex"] == "c"] == [9, 12.5, 13, 9]
    assert next(one["time"] for one in process.alerts if one["distance"] == 12.5) == 1_704_067_200_000
    assert "nothing is stored" in process.log
    assert "closed.jsonl, line 2: rejected as unknown_edge" in process.log
    assert "closed.jsonl, line 3: rejected as unknown_op" in process.log
    assert "Traceback" not in process.log


def test_networks_of_a_config_file_keep_their_own_state(folder):
    (folder / "pairs.csv").write_text("source,vertex,limit\nb,d,20\n")
    (folder / "two.toml").write_text(
        'graph = "roads.csv"\n'
        '[[networks]]\nname = "plain"\nsource = "a"\nwatch = "c"\n'
        '[[networks]]\nname = "pairs"\nwatch-file = "pairs.csv"\nrisks = ["links"]\nrisks-ignore-within = 1\n'
    )
    with serving(folder, "--config", "two.toml") as (process, url):
        assert dsssp("send", "--url", url, "--network", "pairs", "delete", "a", "b").returncode == 0
        assert distance(url, "network=plain&vertex=c") == 9
        with pytest.raises(HTTPError, match="400"):
            distance(url, "vertex=c")
    pairs = [(one["source"], one["vertex"], one["distance"]) for one in process.alerts if one.get("pair")]
    assert pairs == [("b", "d", 10), ("b", "d", 11.5)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("roads.csv", "--watch", "c"), "needs a --source"),
        (("roads.csv", "gone.jsonl", "--source", "a"), "gone.jsonl does not exist"),
        (("roads.csv", "--source", "a", "--watch", "moon"), "'moon'"),
    ],
)
def test_bad_input_ends_it_with_the_cause(folder, arguments, message):
    result = dsssp("serve", *arguments, "--listen", "127.0.0.1:0", cwd=folder)
    assert result.returncode == 2
    assert message in result.stderr
