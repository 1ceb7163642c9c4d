import pytest

from tests.fleet.server.ward import ward_at


@pytest.fixture
def db(tmp_path):
    return tmp_path / "server" / "fleet.sqlite"


@pytest.fixture
def ward(db):
    with ward_at(db) as ward:
        yield ward
