"""What every format of continuous recording offers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

BLOCK_BYTES = 2**19


@dataclass(frozen=True)
class Signal:
    """`digital` is the range of its counts. `at` is its place within a record or a frame."""

    label: str
    unit: str
    digital: tuple[float, float]
    at: int
    sample_rate_hz: float

    def scaled(self, counts: np.ndarray) -> np.ndarray:
        """In its `unit`."""
        raise NotImplementedError


class Source(Protocol):
    """`average_start_ms` is set where the file says that it holds averages."""

    is_bdf: bool
    is_cut: bool
    may_have_gaps: bool
    seconds: float
    average_start_ms: float | None

    @property
    def signals(self) -> Sequence[Signal]: ...

    def counts(self, signal: Signal) -> Iterator[np.ndarray]:
        """Its digital values. Signals of one rate come in blocks of the same lengths."""

    def annotations(self) -> Iterator[tuple[float, str]]:
        """Seconds from the first sample, and text."""


def listing(source: Source) -> str:
    return f"Its signals: {', '.join(signal.label for signal in source.signals[:20]) or 'none'}."
