import pytest

from benchmarks.fleet_rig import MOSQUITTO, Rig
from tests.fleet.support import Peer, collecting


@pytest.fixture
def make_rig(tmp_path, need):
    need(MOSQUITTO, "Mosquitto is missing. Run: sudo apt-get install mosquitto")
    return lambda tls: Rig(tmp_path, tls=tls)


@pytest.fixture
def rig(make_rig):
    """An open broker, with no collector yet."""
    with make_rig(tls=False) as rig:
        rig.start_broker()
        yield rig


@pytest.fixture
def fleet(rig):
    with collecting(rig):
        yield rig


@pytest.fixture
def secure_fleet(make_rig):
    with make_rig(tls=True) as rig:
        rig.start_broker()
        with collecting(rig):
            yield rig


@pytest.fixture
def peer():
    peers = []

    def connect(*arguments, **options):
        peers.append(Peer(*arguments, **options))
        return peers[-1]

    yield connect
    for each in peers:
        each.close()


@pytest.fixture
def impatient(monkeypatch):
    """For tests in which `sync --once` must give up."""
    monkeypatch.setattr("edge_app.fleet.upload.sync.PATIENCE_S", 2.5)
