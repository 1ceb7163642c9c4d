"""Raw frames to microvolts, gaps and onsets, a block at a time."""

from dataclasses import dataclass

import numpy as np

from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.converter import CHANNELS, EEG_GAIN, REFERENCE_UV
from firmware_bridge.host.onsets import Onset, OnsetFinder
from firmware_bridge.host.timebase import Timebase

_FULL_SCALE = 2**23
_STATUS_MARK = 0xC


@dataclass(frozen=True)
class Block:
    """Consecutive samples of the left and right electrode and the left and right loop-back.

    A lost frame keeps its place: it is False in `valid` and repeats the value before it.
    `onsets` may lie in earlier blocks. `sample_rate_hz` is measured on the CPU's clock.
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
        return len(self.valid) - int(np.count_nonzero(self.valid))


class Decoder:
    def __init__(self, config: BridgeConfig, run: Run, loop_gain: int) -> None:
        gains = np.array([EEG_GAIN, EEG_GAIN, loop_gain, loop_gain])
        self._uv_per_count = (REFERENCE_UV / _FULL_SCALE / gains)[:, None]
        self._timebase = Timebase(run.sample_rate_hz)
        self._finder = OnsetFinder(config, run.train, self._timebase) if run.train else None
        self._next_sample = 0
        self._last_frame: np.ndarray | None = None

    def decode(self, frames: np.ndarray, cues: np.ndarray) -> Block:
        frames, samples, in_time = self._timebase.place(frames)
        good = in_time & (frames["data"][:, 0] >> 4 == _STATUS_MARK)
        first = self._next_sample
        self._next_sample = int(samples[-1]) + 1
        valid = np.zeros(self._next_sample - first, bool)
        valid[samples[good] - first] = True

        data = frames["data"][good]
        if self._last_frame is None:
            self._last_frame = (data if len(data) else frames["data"])[:1]
        data = np.concatenate([self._last_frame, data]).take(np.cumsum(valid), axis=0)
        self._last_frame = data[-1:]

        counts = decode_counts(data)
        uv = counts * self._uv_per_count
        ttl = (data[:, 2] & 1).astype(bool)
        return Block(
            first_sample=first,
            uv=uv,
            valid=valid,
            clipped=np.abs(counts[:2]) >= _FULL_SCALE - 1,
            ttl=ttl,
            onsets=self._finder.find(uv[2:], ttl, valid, cues) if self._finder else [],
            sample_rate_hz=1e9 / self._timebase.period_ns,
        )


def decode_counts(data: np.ndarray) -> np.ndarray:
    """Frames × 15 bytes to channels × frames of signed counts."""
    # Each sample is read with the byte before it, which two shifts then replace by the sign.
    words = np.ndarray((CHANNELS, len(data)), ">i4", data, offset=2, strides=(3, data.shape[1]))
    return np.ascontiguousarray(words, np.int32) << 8 >> 8
