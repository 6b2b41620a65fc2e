import re
from pathlib import Path

import click
import pytest

from stream_dsssp.cli import wrapper as frame
from stream_dsssp.cli.config.settings import network_parameters
from stream_dsssp.cli.main import program
from stream_dsssp.cli.options import measuring as options
from stream_dsssp.cli.options.graph import graph_options
from stream_dsssp.cli.wrapper import WrappedCommand
from stream_dsssp.errors import InputError


@click.command()
@click.argument("graph", type=click.Path(), required=False)
@options.source_option(required=False)
@options.watch_options
@options.epsilon_option
@options.routes_option
@click.option("--network", default="default")
@click.option("--group")
@click.option("--yes", is_flag=True, allow_from_autoenv=False)
@graph_options
def probe(**parameters):
    networks = network_parameters(click.get_current_context(), parameters.keys() - {"group"})
    return parameters | {"networks": networks}


@pytest.fixture
def settle(tmp_path, monkeypatch):
    monkeypatch.setattr(frame, "set_up_logging", lambda *_: None)

    def settle(*arguments, toml=None, encoding="utf-8", **variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"DSSSP_{name}", value)
        if toml is not None:
            (tmp_path / "dsssp.toml").write_text(toml, encoding)
            arguments += ("--config", str(tmp_path / "dsssp.toml"))
        command = WrappedCommand("probe", probe)
        with command.make_context("probe", list(arguments), parent=click.Context(program)) as ctx:
            return command.invoke(ctx)

    return settle


def test_flags_win_over_variables_and_variables_over_the_file(settle):
    assert settle()["epsilon"] == 0.05
    assert settle(toml="epsilon = 1")["epsilon"] == 1
    assert settle(toml="epsilon = 1", EPSILON="0")["epsilon"] == 0
    assert settle("--epsilon", "3", toml="epsilon = 1", EPSILON="2")["epsilon"] == 3


def test_a_switch_set_in_the_file_can_be_turned_off(settle):
    assert settle(toml="undirected = true")["directed"] is False
    assert settle("--no-routes", toml="routes = true")["routes"] is False
    assert settle(toml="routes = true", ROUTES="false")["routes"] is False


def test_lists_in_variables_split_at_commas_only(settle):
    assert settle(WATCH='New York, "Paris, TX",7')["watch"] == ("New York", "Paris, TX", "7")


def test_ids_in_the_file_may_be_integers_and_need_no_list(settle):
    parameters = settle(toml='source = 7\nwatch = [8, "a, b"]')
    assert (parameters["sources"], parameters["watch"]) == (("7",), ("8", "a, b"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_in_the_file_are_relative_to_it(settle, tmp_path, encoding):
    parameters = settle(toml='graph = "g.csv"\nwatch_file = "/w.txt"', encoding=encoding)
    assert (parameters["graph"], parameters["watch_file"]) == (str(tmp_path / "g.csv"), (Path("/w.txt"),))


def test_another_commands_setting_is_left_alone(settle):
    assert "seed" not in settle(toml="seed = 3")


def test_a_flag_only_option_ignores_its_variable(settle):
    assert settle(YES="1")["yes"] is False


def test_a_misspelt_variable_gets_a_warning(settle, caplog):
    settle(EPSILOM="1", SERVICE_HOST="x")
    assert caplog.messages == ["DSSSP_EPSILOM is not a setting; did you mean DSSSP_EPSILON?"]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("epsilom = 1", "unknown setting 'epsilom'; did you mean 'epsilon'"),
        ('epsilon = "1"', "'epsilon' in .*dsssp.toml must be a number, not text"),
        ("epsilon = true", "must be a number, not true or false"),
        ("epsilon = nan", "'epsilon' in .*dsssp.toml: nan is not from 0 to 10"),
        ("routes = 1", "must be true or false, not a whole number"),
        ("watch = [1.5]", "must be text, not a number"),
        ("watch = 2020-01-01", "must be text, not a date"),
        ("\nepsilon 1", "not valid TOML.*line 2"),
        ("watch-all = true\nwatch_all = true", "set twice"),
        ("[networks]\nname = 'a'", "double brackets"),
        ("[[networks]]\n[[networks]]\nsorce = 1", "network 2 of .*did you mean 'source'"),
        ("[[networks]]\nepsilon = -1", "'epsilon' in network 1 of .*not from 0 to 10"),
        ("[[networks]]\ngroup = 'g'", "shared by all networks"),
    ],
)
def test_a_bad_file_is_refused_with_cause_and_place(settle, toml, message):
    with pytest.raises((InputError, click.UsageError)) as caught:
        settle(toml=toml)
    error = caught.value
    assert re.search(message, error.format_message() if isinstance(error, click.UsageError) else str(error))


def test_a_bad_variable_is_named(settle):
    with pytest.raises(click.BadParameter) as caught:
        settle(EPSILON="small")
    assert "DSSSP_EPSILON" in caught.value.format_message()


def test_networks_override_the_files_top_and_yield_to_flags(settle, tmp_path):
    toml = """
        epsilon = 0.2
        [[networks]]
        name = "north"
        graph = "n.csv"
        source = [1, 2]
        routes = true
        [[networks]]
        name = "south"
        epsilon = 0
    """
    north, south = settle("--no-routes", toml=toml)["networks"]
    assert (north["network"], north["sources"], north["epsilon"]) == ("north", ("1", "2"), 0.2)
    assert (north["graph"], north["routes"]) == (str(tmp_path / "n.csv"), False)
    assert (south["network"], south["sources"], south["epsilon"]) == ("south", (), 0)


@pytest.mark.parametrize(
    "line",
    [
        "g --watch a --watch -1",
        "g --watch a -1 --epsilon 0",
        "g --watch=a -1",
        "--watch a --watch -1 g",
        "--source s g --watch a -1",
    ],
)
def test_watch_takes_several_vertices(settle, line):
    parameters = settle(*line.split())
    assert (parameters["graph"], parameters["watch"]) == ("g", ("a", "-1"))


def test_watch_takes_several_vertices_when_the_file_names_the_graph(settle):
    assert settle("--watch", "a", "b", ".", toml='graph = "g"')["watch"] == ("a", "b", ".")


def test_several_vertices_before_the_graph_say_what_to_type(settle):
    with pytest.raises(click.UsageError, match="--watch A --watch B"):
        settle("--watch", "a", "b", "--epsilon", "0", "g")
