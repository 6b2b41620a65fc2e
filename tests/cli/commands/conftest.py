import logging

import pytest
from click.testing import CliRunner

from stream_dsssp.cli import wrapper
from stream_dsssp.cli.main import program


@pytest.fixture
def command(tmp_path, monkeypatch, caplog):
    """Runs a command line in this process, in a folder with the given files. Returns the lines of stdout."""
    monkeypatch.setattr(wrapper, "set_up_logging", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO)

    def run(line, stdin="", **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        result = CliRunner().invoke(
            program, line.split(), input=stdin, catch_exceptions=False, standalone_mode=False
        )
        return result.stdout.splitlines()

    return run
