import pytest

from tests.batch.nights import Site


@pytest.fixture
def site(tmp_path):
    (tmp_path / "scenarios").mkdir()
    return Site(tmp_path / "scenarios", tmp_path / "out")
