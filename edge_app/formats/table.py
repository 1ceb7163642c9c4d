"""Plain tables: time, then a column for each trace."""

import csv

import numpy as np

from edge_app.analysis.trace import Trace
from stimuli.errors import InputError


def read(text: str) -> list[Trace]:
    try:
        header, *rows = (row for row in csv.reader(text.splitlines()) if row)
        values = np.array(rows, float).reshape(len(rows), len(header))
    except (ValueError, csv.Error):
        values = np.zeros((0, 0))
    if min(values.shape) < 2 or not np.isfinite(values).all() or (np.diff(values[:, 0]) <= 0).any():
        raise InputError(
            "This is not a table of numbers with rising times. "
            "Give time_ms in the first column and µV in the others."
        )
    return [Trace(name, values[:, 0], values[:, k]) for k, name in enumerate(header) if k]
