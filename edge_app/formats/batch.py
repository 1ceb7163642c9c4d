"""Many files, or a folder of them: a bad one is noted, and the rest are read."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from edge_app.analysis.options import Options
from edge_app.analysis.trace import Trace
from edge_app.formats import headings, labels
from edge_app.formats.contents import Contents
from edge_app.formats.failures import reading
from edge_app.formats.hints import Hints
from edge_app.formats.read import read_file
from edge_app.formats.recordings.brainvision import companions
from wavefive_errors import InputError

_NO_DATA = re.compile(
    r"^([.~]|readme|licen[sc]e|copying|thumbs\.db$|desktop\.ini$)|\.(md|pdf|png|jpe?g|svg|docx?)$",
    re.IGNORECASE,
)
_PHASES = {"pre", "post", "before", "after", "baseline"}
_CHANNEL = re.compile(r"(?<![a-z])ch(?:an|annel)?[ _-]?([0-9]{1,3})(?![0-9])", re.IGNORECASE)


@dataclass
class Batch:
    read: list[tuple[Path, Contents]] = field(default_factory=list)
    failures: list[tuple[Path, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def traces(self, *, to_pool: bool) -> list[Trace]:
        """Where only the files' names tell ears, levels or stimuli apart, they are no repeats."""
        told = _told_by_name([path.stem if to_pool else "" for path, _ in self.read])
        return [
            _with_step(trace, said)
            for (_, contents), said in zip(self.read, told, strict=True)
            for trace in contents.traces
        ]


def read_batch(
    paths: Iterable[Path],
    options: Options,
    hints: Hints,
    *,
    outputs: Collection[Path] = (),
    on_file: Callable[[int, int, Path], None] = lambda number, total, path: None,
) -> Batch:
    """A folder stands for the files in it. `outputs` are about to be written, so are no input."""
    batch, files = Batch(), []
    written = set(map(os.path.realpath, outputs))
    for path in paths:
        try:
            files += _files_in(path, batch.notes) if os.path.isdir(path) else [path]  # noqa: PTH112
        except InputError as error:
            batch.failures.append((path, str(error)))
    for path in [path for path in files if os.path.realpath(path) in written]:
        if _holds_traces(path, options, hints):
            raise InputError(f"{path} is one of the files to analyse. Write to another name.")
        files.remove(path)
    parts = {os.path.realpath(part) for path in files for part in companions(path)}
    files = [path for path in files if os.path.realpath(path) not in parts or companions(path)]
    if not (files or batch.failures):
        raise InputError("There is no file to analyse but the one to be written. Name others.")
    for number, path in enumerate(files, 1):
        on_file(number, len(files), path)
        try:
            contents = read_file(path, options, hints)
        except InputError as error:
            batch.failures.append((path, str(error)))
        else:
            batch.read.append((path, contents))
            batch.notes += contents.notes
    return batch


def _holds_traces(path: Path, options: Options, hints: Hints) -> bool:
    try:
        return bool(read_file(path, options, hints).traces)
    except InputError:
        return False


def _files_in(folder: Path, notes: list[str]) -> list[Path]:
    """Subfolders are left out: they are mostly other subjects, who must not be pooled."""
    with reading(folder):
        entries = sorted(folder.iterdir(), key=_natural_order)
        files = [e for e in entries if not (e.is_dir() or _NO_DATA.search(e.name))]
        if not files:
            raise InputError("This folder holds no data files. Name the files, or a subfolder.")
    taken = set(files)
    if others := [e.name for e in entries if e not in taken and not e.name.startswith(".")]:
        notes.append(f"{folder}: left out {', '.join(others[:10])}{', …' * (len(others) > 10)}.")
    return files


def _natural_order(path: Path) -> tuple[list[str], str]:
    """5dB comes before 10dB."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [part.zfill(30) if at % 2 else part for at, part in enumerate(parts)], path.name


def _told_by_name(names: list[str]) -> list[dict[str, str]]:
    """By field, the labels in which the names differ. Other words may name a person."""
    told = [
        {
            "phase": " ".join(word for word in labels.name_words(name) if word in _PHASES),
            "channel": " ".join(f"channel {int(n)}" for n in _CHANNEL.findall(name)),
            "ear": said["ear"],
            "stimulus": said["stimulus"],
            "level_db": f"{said['level_db']:g} dB" if "level_db" in said else None,
        }
        for name, said in zip(names, headings.conditions(names), strict=True)
    ]
    # Often only the later of two phases is named.
    stated = {pair for said in told for pair in said.items() if pair[1] or pair[0] == "phase"}
    kinds = Counter(kind for kind, _ in stated)
    return [{k: text for k, text in said.items() if text and kinds[k] > 1} for said in told]


def _with_step(trace: Trace, said: dict[str, str]) -> Trace:
    unstated = [text for kind, text in said.items() if getattr(trace, kind, None) is None]
    return replace(trace, step=" ".join(filter(None, [trace.step, *unstated])) or None)
