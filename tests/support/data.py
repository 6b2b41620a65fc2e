"""Real graphs. They are other people's data, so they lie outside the repository."""

import pytest

from tests.support.program import ROOT


def real_file(name):
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path
