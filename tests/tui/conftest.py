import pytest

from edge_app.store.patient import Patient
from edge_app.store.store import Store
from tests.tui.desk import QUICK, recorded


@pytest.fixture(scope="session")
def quick_result(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("quick"), QUICK, patient=Patient("A1"))


@pytest.fixture
def stored(data_dir, quick_result):
    """A diagnostic exam of both ears, in this test's store."""
    with Store(data_dir) as store:
        store.save(quick_result, Patient("A1", "Åsa O'Neil [b]"))
    return quick_result
