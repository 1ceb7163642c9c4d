"""Recognises a file by its content and reads its traces."""

from dataclasses import replace
from pathlib import Path

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import smartep, sweep_file, table
from edge_app.formats.hints import Hints
from edge_app.text import decode
from stimuli.errors import InputError


def read_traces(
    path: Path, options: Options | None = None, hints: Hints | None = None
) -> list[Trace]:
    """Single sweeps are averaged and tested as they are read, which is why `options` matter."""
    options, hints = options or Options(), hints or Hints()
    try:
        data = path.read_bytes()
        if data.startswith(b"PK"):
            traces = sweep_file.read(path, options, hints)
        else:
            text = decode(data)
            reader = smartep if text.startswith(smartep.MARK) else table
            traces = reader.read(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [replace(t, level_db=hints.level_db) if t.level_db is None else t for t in traces]
