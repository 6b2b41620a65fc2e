import pytest

from tests.support.rig import Rig


@pytest.fixture
def rig(kafka, tmp_path):
    rig = Rig(kafka, tmp_path)
    yield rig
    rig.close()
