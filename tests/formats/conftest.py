from pathlib import Path

import pytest

from edge_app.analysis.options import Options
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_file


@pytest.fixture
def saved(tmp_path):
    """Saves bytes or text, by default under a name that says nothing of the format."""

    def save(data, name="file.dat") -> Path:
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda data, **hints: read_file(saved(data), Options(), Hints(**hints))
