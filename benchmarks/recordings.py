"""Where the real recordings are. They are read in place, and are no part of the project."""

import os
from pathlib import Path

DATA = Path(os.environ.get("WAVEFIVE_RECORDINGS") or Path(__file__).parents[2] / "shared" / "data")
