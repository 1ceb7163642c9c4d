"""BrainVision recordings: a header, which names a file of samples and one of markers.

Comments, dates and the names of those files may identify a person, and are never quoted.
"""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from edge_app.formats import limits
from edge_app.formats.failures import damaged, unpacking
from edge_app.formats.recordings.source import BLOCK_BYTES, Signal
from edge_app.formats.sheets.sheet import TextSheet
from wavefive_errors import InputError

WHAT = "BrainVision recording"
_MARK = re.compile(rb"(?:[;#].*\n)?\W*brain ?vision[\w -]{0,40}(header|marker) file", re.IGNORECASE)
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_MOST_HEADER_LINES = 10 * limits.MOST_TRACES
_BOOKKEEPING = ("new segment", "time 0", "syncstatus", "dc correction", "bad interval")


@dataclass(frozen=True)
class _Channel(Signal):
    resolution: float

    def scaled(self, counts: np.ndarray) -> np.ndarray:
        return counts * self.resolution


def is_brainvision(start: bytes) -> bool:
    return bool(_MARK.match(start.replace(b"\0", b"")))


def companions(path: Path) -> list[Path]:
    """The files that belong to this one, if it is a header."""
    try:
        limits.check_file(path)
        with path.open("rb") as file:
            header = _header(path) if is_brainvision(file.read(256)) else {}
        return [_beside(path, header, key, []) for key in ("DataFile", "MarkerFile") if header]
    except (InputError, OSError):
        return []


class BrainVisionFile:
    """`all_markers` offers responses and comments too, even where there are stimulus markers."""

    is_bdf = may_have_gaps = False

    def __init__(self, path: Path, notes: list[str], *, all_markers: bool = False) -> None:
        header = _header(path)
        _check_kind(header)
        self._data = _beside(path, header, "DataFile", notes)
        named = header.get("markerfile")
        self._marker_file = _beside(path, header, "MarkerFile", notes) if named else None
        with unpacking(WHAT):
            order = ">" if header.get("usebigendianorder", "").upper() == "YES" else "<"
            self._type = np.dtype(order + _TYPES[header["binaryformat"].upper()])
            orientation = header.get("dataorientation", "multiplexed").upper()
            self._by_channel = {"MULTIPLEXED": False, "VECTORIZED": True}[orientation]
            limits.check_traces(count := int(header["numberofchannels"]))
            self._rate_hz = 1e6 / _positive(header["samplinginterval"])
            if count < 1 or f"ch{count + 1}" in header:
                raise damaged(WHAT, "`NumberOfChannels` does not match its channels")
            self.signals = [self._channel(header[f"ch{at + 1}"], at) for at in range(count)]
            declared = int(header.get("datapoints") or 0)
        self._samples, spare = divmod(self._data.stat().st_size, count * self._type.itemsize)
        self.seconds = self._samples / self._rate_hz
        last_s, zero_s, stimuli = 0.0, 0.0, 0
        for kind, _, onset_s in self._markers():
            last_s, stimuli = max(last_s, onset_s), stimuli + (kind == "stimulus")
            zero_s = onset_s if kind == "time 0" else zero_s
        self._only_stimuli = stimuli > 1 and not all_markers
        self.is_cut = bool(spare) or self._samples < declared or last_s > self.seconds
        # Stored channel by channel, the length says where each one starts.
        uneven = self.is_cut or declared not in (0, self._samples)
        if self._samples < 2 or (self._by_channel and count > 1 and uneven):
            raise damaged(WHAT, "its data file does not have the length that it should")
        averaged = header.get("averaged", "").upper() == "YES"
        self.average_start_ms = -1000 * zero_s if averaged else None

    def _channel(self, line: str, at: int) -> _Channel:
        cells = [cell.replace("\\1", ",").strip() for cell in line.split(",")]
        name, reference, resolution, unit = [*cells, "", "", ""][:4]
        label = f"{name}-{reference}" if reference and "-" not in name else name
        whole = None if self._type.kind == "f" else np.iinfo(self._type)
        digital = (whole.min, whole.max) if whole else (-np.inf, np.inf)
        return _Channel(
            label[:80], unit[:20] or "uV", digital, at, self._rate_hz, _positive(resolution or "1")
        )

    def counts(self, signal: Signal) -> Iterator[np.ndarray]:
        width = 1 if self._by_channel else len(self.signals)
        step = max(BLOCK_BYTES // (width * self._type.itemsize), 1)
        with self._data.open("rb") as file:
            file.seek(self._by_channel * signal.at * self._samples * self._type.itemsize)
            for start in range(0, self._samples, step):
                data = file.read(min(step, self._samples - start) * width * self._type.itemsize)
                yield np.frombuffer(data, self._type)[signal.at % width :: width].astype(float)

    def annotations(self) -> Iterator[tuple[float, str]]:
        for kind, text, onset_s in self._markers():
            wanted = kind == "stimulus" if self._only_stimuli else kind not in _BOOKKEEPING
            if wanted and onset_s < self.seconds:
                yield onset_s, text or kind

    def _markers(self) -> Iterator[tuple[str, str, float]]:
        if self._marker_file is None:
            return
        for number, line in TextSheet(self._marker_file).lines():
            if found := re.match(r"\s*mk\d+\s*=(.*)", line, re.IGNORECASE):
                kind, text, sample = [*found[1].split(",", 3), "", ""][:3]
                if not re.fullmatch(r"[0-9]{1,15}", sample.strip()) or found[1].count(",") < 3:
                    raise damaged(WHAT, f"line {number} of its marker file is no marker")
                # The first sample is number 1.
                onset_s = max(int(sample) - 1, 0) / self._rate_hz
                yield kind.strip().lower(), " ".join(text.replace("\\1", ",").split()), onset_s


def _header(path: Path) -> dict[str, str]:
    values: dict[str, str] = {}
    section = ""
    for _, line in islice(TextSheet(path).lines(), _MOST_HEADER_LINES):
        if (line := line.strip().lstrip("\ufeff")).startswith("["):
            section = line.lower()
        elif section in ("[common infos]", "[binary infos]", "[channel infos]") and "=" in line:
            name, _, value = line.partition("=")
            values.setdefault(name.strip().lower(), value.strip())
        elif not section and "marker file" in line.lower():
            raise InputError("These are the markers of a BrainVision recording. Name its .vhdr.")
    return values


def _check_kind(header: dict[str, str]) -> None:
    def says(name: str, usual: str) -> bool:
        return header.get(name, usual).upper() == usual

    if not (says("dataformat", "BINARY") and says("datatype", "TIMEDOMAIN")):
        raise InputError(
            "This BrainVision file holds text or spectra, not binary samples. Export it as binary."
        )
    if not says("segmentationtype", "NOTSEGMENTED") and says("averaged", "NO"):
        raise InputError(
            "This BrainVision file is cut into segments. Export the unbroken recording."
        )


def _beside(path: Path, header: dict[str, str], key: str, notes: list[str]) -> Path:
    """The file that the header names, which must be in the header's own folder."""
    name = re.sub(r"^\.[\\/]", "", header.get(key.lower(), "").replace("$b", path.stem))
    if not name or "\0" in name:
        raise damaged(WHAT, f"`{key}` is missing")
    outside = InputError(
        f"Its `{key}` is outside the header's folder, so is not read. "
        "Put the three files in one folder, and give the bare name there."
    )
    if re.search(r"[\\/]", name) or name == "..":
        raise outside
    target = path.parent / name
    if not os.path.lexists(target):
        target = path.parent / (path.stem + Path(name).suffix)
        if not os.path.lexists(target):
            raise InputError(f"Its `{key}` is not in the header's folder. Put it there.")
        notes.append(f"Its `{key}` is not there, so the one named like the header was read.")
    if Path(os.path.realpath(target)).parent != Path(os.path.realpath(path.parent)):
        raise outside
    try:
        limits.check_file(target)
    except InputError as error:
        raise InputError(f"Its `{key}`: {error}") from None
    return target


def _positive(text: str) -> float:
    if not (math.isfinite(number := float(text.replace(",", "."))) and 1e-15 < number < 1e12):
        raise damaged(WHAT, "its sampling interval or a resolution is impossible")
    return number
