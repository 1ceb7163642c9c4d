"""Raw frames to microvolts, gaps and onsets, a block at a time."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.converter import CHANNELS, EEG_GAIN, REFERENCE_UV
from firmware_bridge.errors import WrongRateError
from firmware_bridge.host.bridging import Bridger
from firmware_bridge.host.onsets import Onset, OnsetFinder
from firmware_bridge.host.timebase import Timebase

_FULL_SCALE = 2**23
_STATUS_MARK = 0xC
# Twice what the chip's oscillator may be off, at any temperature.
_RATE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Block:
    """Consecutive samples of the left and right electrode and the left and right loop-back.

    A lost frame keeps its place. If it was bridged it is True in `valid`; otherwise it is False
    and repeats the value before it. `lost_frames` counts both kinds.
    `onsets` may lie in earlier blocks. `sample_rate_hz` is measured on the front end's clock.
    """

    first_sample: int
    uv: np.ndarray
    valid: np.ndarray
    clipped: np.ndarray
    ttl: np.ndarray
    onsets: list[Onset]
    sample_rate_hz: float
    bridged_frames: int = 0

    @property
    def lost_frames(self) -> int:
        return len(self.valid) - int(np.count_nonzero(self.valid)) + self.bridged_frames


class Decoder:
    def __init__(self, config: BridgeConfig, run: Run, loop_gain: int) -> None:
        gains = np.array([EEG_GAIN, EEG_GAIN, loop_gain, loop_gain])
        self._uv_per_count = (REFERENCE_UV / _FULL_SCALE / gains)[:, None]
        self._timebase = Timebase(run.sample_rate_hz)
        self._finder = OnsetFinder(config, run.train, self._timebase) if run.train else None
        self._nominal_rate_hz = run.sample_rate_hz
        self._bridger = Bridger(run.sample_rate_hz)
        self._next_sample = 0
        self._last_frame: np.ndarray | None = None

    def decode(self, frames: np.ndarray, cues: np.ndarray) -> Block:
        frames, samples, in_time = self._timebase.place(frames)
        self._check_rate()
        good = in_time & (frames["data"][:, 0] >> 4 == _STATUS_MARK)
        first, last = self._next_sample, int(samples[-1])
        # A short gap at the end waits for the frame that closes it.
        if good.any() and last - samples[good][-1] <= self._bridger.longest_gap:
            last = int(samples[good][-1])
        self._next_sample = last + 1
        read = np.zeros(self._next_sample - first, bool)
        read[samples[good] - first] = True

        data = frames["data"][good]
        if self._last_frame is None:
            self._last_frame = (data if len(data) else frames["data"])[:1]
        data = np.concatenate([self._last_frame, data]).take(np.cumsum(read), axis=0)
        self._last_frame = data[-1:]

        counts = decode_counts(data)
        uv = counts * self._uv_per_count
        ttl = (data[:, 2] & 1).astype(bool)
        bridged = self._bridger.bridge(uv, read)
        valid = read.copy()
        valid[bridged] = True
        onsets = self._finder.find(uv[2:], ttl, read, cues) if self._finder else []
        return Block(
            first_sample=first,
            uv=uv,
            valid=valid,
            clipped=np.abs(counts[:2]) >= _FULL_SCALE - 1,
            ttl=ttl,
            onsets=self._bridger.doubt_lopsided(onsets),
            sample_rate_hz=1e9 / self._timebase.period_ns,
            bridged_frames=len(bridged),
        )

    def _check_rate(self) -> None:
        """Filters and latencies all rest on the rate being about what was set."""
        rate_hz = 1e9 / self._timebase.period_ns
        if not abs(rate_hz / self._nominal_rate_hz - 1) <= _RATE_TOLERANCE:
            raise WrongRateError(
                f"The ADS1299 delivers {rate_hz:.0f} samples a second, but is set to "
                f"{self._nominal_rate_hz}. Check its clock (CLKSEL high) and the DRDY wire; "
                "on HackEEG, that the firmware was built for native SPI."
            )


def decode_counts(data: np.ndarray) -> np.ndarray:
    """Frames × 15 bytes to channels × frames of signed counts."""
    # Each sample is read with the byte before it, which two shifts then replace by the sign.
    words = np.ndarray((CHANNELS, len(data)), ">i4", data, offset=2, strides=(3, data.shape[1]))
    return np.ascontiguousarray(words, np.int32) << 8 >> 8
