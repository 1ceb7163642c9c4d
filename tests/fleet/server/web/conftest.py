import pytest

from edge_app.fleet.server.accounts import Accounts
from tests.fleet.server.ward import KEY, PASSWORD


@pytest.fixture
def account(ward, db, monkeypatch):
    monkeypatch.setattr("edge_app.fleet.server.accounts._COST", (2**4, 8, 1))
    (db.parent / "pseudonym.key").write_bytes(KEY)
    Accounts(db).set_password("Kim", PASSWORD)
