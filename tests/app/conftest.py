import shutil

import pytest

from tests.app.sessions import started


@pytest.fixture(scope="session")
def shared_app(tmp_path_factory):
    with started(tmp_path_factory.mktemp("app")) as app:
        yield app


@pytest.fixture
def app(shared_app):
    """With an empty folder. One process serves all the tests, as starting it and its workers is most of their cost."""
    for path in shared_app.folder.iterdir():
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    return shared_app


@pytest.fixture
def link():
    def make(path, target):
        try:
            path.symlink_to(target)
        except OSError:
            pytest.skip("needs symbolic links")
        if not path.is_symlink():
            pytest.skip("needs symbolic links")

    return make
