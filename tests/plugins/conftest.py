import pytest

from tests.support.plugins import importing_from


@pytest.fixture(autouse=True)
def site(tmp_path):
    """A folder of installed packages. What a test installs or registers ends with it."""
    (tmp_path / "site").mkdir()
    with importing_from(tmp_path / "site") as folder:
        yield folder
