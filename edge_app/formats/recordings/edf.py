"""EDF and BDF files, a block of records at a time.

edfio loads a BDF file whole and keeps all annotations, so it cannot do this in fixed memory.
The header's patient and recording fields are never read.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge_app.formats import limits
from edge_app.formats.failures import damaged, unpacking
from edge_app.formats.recordings.source import BLOCK_BYTES, Signal
from wavefive_errors import InputError

WHAT = "EDF or BDF file"
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ANNOTATION = re.compile(rb"(?<![^\0])([-+]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)\x14")


def is_edf(start: bytes) -> bool:
    dated = re.fullmatch(rb"[ -~]{16}[ \d]{8}", start[168:192]) and b"\n" not in start[:256]
    return start.startswith(b"\xffBIOSEMI") or (start.startswith(b"0       ") and bool(dated))


@dataclass(frozen=True)
class _EdfSignal(Signal):
    physical: tuple[float, float]
    per_record: int

    def scaled(self, counts: np.ndarray) -> np.ndarray:
        (low, high), (lowest, highest) = self.physical, self.digital
        if highest <= lowest or high == low or max(abs(low), abs(high)) > 1e12:
            raise damaged(WHAT, "a signal's range is impossible")
        return low + (counts - lowest) * ((high - low) / (highest - lowest))


class EdfFile:
    average_start_ms: float | None = None

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file, unpacking(WHAT):
            start = file.read(256)
            self.is_bdf = start[0] == 0xFF
            self.may_have_gaps = start[192:197] in (b"EDF+D", b"BDF+D")
            declared, self.record_s = int(start[236:244]), _number(start[244:252])
            count = int(start[252:256])
            if count < 1 or self.record_s <= 0 or int(start[184:192]) != 256 * (count + 1):
                raise damaged(WHAT, "its header does not add up")
            everything = list(self._signals(file.read(256 * count), count))
        self._width = 3 if self.is_bdf else 2
        self._first_byte = 256 * (count + 1)
        self._record_samples = sum(signal.per_record for signal in everything)
        whole = (path.stat().st_size - self._first_byte) // (self._record_samples * self._width)
        if whole < 1 or not declared:
            raise damaged(WHAT, "it has no whole record")
        self.records = min(whole, declared) if declared > 0 else whole
        self.seconds = self.records * self.record_s
        self.is_cut = whole < declared
        self._texts = [s for s in everything if s.label.lower().endswith("df annotations")]
        self.signals = [signal for signal in everything if signal not in self._texts]
        limits.check_traces(len(self.signals))

    def _signals(self, header: bytes, count: int) -> Iterator[_EdfSignal]:
        starts = np.cumsum([0, *_FIELD_WIDTHS]) * count
        at = 0
        for k in range(count):
            label, _, unit, *ranges, _, samples = (
                header[start + k * width :][:width]
                for start, width in zip(starts, _FIELD_WIDTHS, strict=False)
            )
            low, high, lowest, highest = map(_number, ranges)
            if (per_record := int(samples)) < 1:
                raise damaged(WHAT, "a signal has no samples")
            texts = (_text(label), _text(unit))
            rate_hz = per_record / self.record_s
            yield _EdfSignal(*texts, (lowest, highest), at, rate_hz, (low, high), per_record)
            at += per_record

    def counts(self, signal: Signal) -> Iterator[np.ndarray]:
        """The signal's digital values, in consecutive blocks."""
        for data in self._bytes_of(signal):
            if self.is_bdf:
                padded = np.zeros((data.size // 3, 4), np.uint8)
                padded[:, 1:] = data.reshape(-1, 3)
                yield padded.view("<i4").ravel() >> 8
            else:
                yield np.ascontiguousarray(data).view("<i2").ravel().astype(np.int32)

    def annotations(self) -> Iterator[tuple[float, str]]:
        """Seconds from the first sample, and text."""
        first_s: float | None = None
        for signal in self._texts:
            record = 0
            for onset, texts in self._timed_lists(signal):
                if signal is self._texts[0] and texts[:1] in (b"", b"\x14"):
                    first_s = onset if first_s is None else first_s
                    if self.may_have_gaps and abs(onset - first_s - record * self.record_s) > 1e-4:
                        raise InputError(
                            "This recording has gaps (EDF+D). Export each unbroken part by itself."
                        )
                    record += 1
                for text in filter(None, texts.split(b"\x14")):
                    yield onset - (first_s or 0.0), _text(text)

    def _timed_lists(self, signal: Signal) -> Iterator[tuple[float, bytes]]:
        rest = b""
        for data in self._bytes_of(signal):
            if data.ndim == 2:
                data = np.pad(data, ((0, 0), (0, 1)))
            text, _, rest = (rest + data.tobytes()).rpartition(b"\0")
            for piece in filter(None, re.split(rb"\0+", text)):
                if found := _ANNOTATION.match(piece):
                    yield float(found[1]), found[2]
        if found := _ANNOTATION.match(rest):
            yield float(found[1]), found[2]

    def _bytes_of(self, signal: Signal) -> Iterator[np.ndarray]:
        """Records × bytes; or, where one record is larger than a block, a run of bytes."""
        record_bytes = self._record_samples * self._width
        per_record = round(signal.sample_rate_hz * self.record_s)
        first, size = signal.at * self._width, per_record * self._width
        with self._path.open("rb") as file:
            if together := BLOCK_BYTES // record_bytes:
                file.seek(self._first_byte)
                for start in range(0, self.records, together):
                    data = file.read(min(together, self.records - start) * record_bytes)
                    records = np.frombuffer(data, np.uint8).reshape(-1, record_bytes)
                    yield records[:, first : first + size]
                return
            step = BLOCK_BYTES // 6 * 6
            for record in range(self.records):
                file.seek(self._first_byte + record * record_bytes + first)
                for start in range(0, size, step):
                    yield np.frombuffer(file.read(min(step, size - start)), np.uint8)


def _number(field: bytes) -> float:
    if not math.isfinite(number := float(field.replace(b",", b"."))):
        raise damaged(WHAT, "its header holds a number that is not finite")
    return number


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")
