"""Where the real recordings are. They are read in place, and are no part of the project."""

import os
from pathlib import Path

from edge_app.formats.read import read_file

DATA = Path(os.environ.get("WAVEFIVE_RECORDINGS") or Path(__file__).parents[2] / "shared" / "data")


def read_traces(path, *choices):
    return read_file(path, *choices).traces
