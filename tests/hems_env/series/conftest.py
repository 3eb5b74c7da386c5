import warnings
from datetime import UTC

import pytest

from hems_env.series import Source, read_series


@pytest.fixture(autouse=True)
def _every_warning_is_expected():
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


@pytest.fixture
def source(tmp_path):
    """Write text or bytes to a new file, and return it as a source."""

    def write(content, **keys):
        path = tmp_path / f"data{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Source(file=path, **keys)

    return write


@pytest.fixture
def read(source):
    def read(content, kind="power", site=UTC, **keys):
        return read_series(source(content, **keys), kind, site)

    return read
