"""Says when each stimulus reached the ear, by the loop-back or by TTL edges."""

from collections import deque
from typing import Literal, NamedTuple

import numpy as np

from firmware_bridge.config import BridgeConfig
from firmware_bridge.converter import DELAY_SAMPLES
from firmware_bridge.host.loopback import DriftFit, Matcher
from firmware_bridge.host.timebase import Timebase
from stimuli.trains import Audio, Train

Doubt = Literal["gap", "silent", "mistimed"]

_HISTORY_SAMPLES = 2048
_DRIFT_TOLERANCE_MS = 0.2
_TTL_TOLERANCE_MS = 0.5


class Onset(NamedTuple):
    """The sample at which the sound's arrival at the ear shows in the electrode channels.

    With a `doubt`, the sample is only a guess. `gain` is the loop-back's size over its proper size.
    """

    sample: float
    polarity: int
    doubt: Doubt | None = None
    gain: float | None = None


class _Cue(NamedTuple):
    sample: float
    frame: int
    stream: int
    polarity: int


class OnsetFinder:
    """Looks for each stimulus near the time at which the player said it would sound.

    The unit's own sound must show in the loop-back in both trigger modes: without that,
    a silent DAC would look like a deaf ear.
    """

    def __init__(self, config: BridgeConfig, train: Train, timebase: Timebase) -> None:
        self._config, self._train, self._timebase = config, train, timebase
        self._matcher: Matcher | None = None
        self._fit = DriftFit(_DRIFT_TOLERANCE_MS * self._per_ms)
        self._cues: deque[_Cue] = deque()
        self._stream = 0
        self._first_sample = 0
        self._uv, self._ttl, self._valid = np.zeros((2, 0)), np.zeros(0, bool), np.zeros(0, bool)

    def find(
        self, loopback_uv: np.ndarray, ttl: np.ndarray, valid: np.ndarray, cues: np.ndarray
    ) -> list[Onset]:
        """Take the next block, and return the onsets that can now be told."""
        dropped = max(len(self._valid) - _HISTORY_SAMPLES, 0)
        self._first_sample += dropped
        self._uv = np.concatenate([self._uv[:, dropped:], loopback_uv], axis=1)
        self._ttl = np.concatenate([self._ttl[dropped:], ttl])
        self._valid = np.concatenate([self._valid[dropped:], valid])
        if self._config.external:
            edges = self._edges(len(self._valid) - len(valid), len(self._valid))
            return [self._at_edge(edge, 0.0) for edge in edges]

        for _, due_ns, frame, stream, polarity in cues.tolist():
            self._cues.append(_Cue(self._timebase.sample_at(due_ns), frame, stream, polarity))
        matcher = self._matcher = self._matcher or self._make_matcher()
        onsets = []
        while self._cues and self._expected(self._cues[0]) + matcher.stop <= len(self._valid):
            onsets.append(self._locate(self._cues.popleft(), matcher))
        return onsets

    @property
    def _per_ms(self) -> float:
        return 1e6 / self._timebase.period_ns

    def _make_matcher(self) -> Matcher:
        """Made once the true sample rate is known, since a chirp's shape depends on it."""
        return Matcher(
            Audio.of(self._train, self._config.calibration),
            self._train.sound.waveform().span_ms,
            self._per_ms * 1000,
            self._config.wiring.loopback_full_scale_v * 1e6,
        )

    def _expected(self, cue: _Cue) -> int:
        """Where in the history the cue's stimulus should be."""
        delay = self._config.wiring.dac_delay_ms * self._per_ms + DELAY_SAMPLES
        return round(cue.sample + delay) - self._first_sample

    def _locate(self, cue: _Cue, matcher: Matcher) -> Onset:
        if cue.stream != self._stream:
            self._stream = cue.stream
            self._fit.restart()
        expected = self._expected(cue)
        tube = self._config.wiring.tube_delay_ms * self._per_ms
        guess = Onset(self._first_sample + expected + tube, cue.polarity)
        stretch = slice(expected + matcher.first, expected + matcher.stop)
        if stretch.start < 0 or not self._valid[stretch].all():
            return guess._replace(doubt="gap")
        match = matcher.match(cue.polarity * self._uv[matcher.channels, stretch].sum(axis=0))
        if not match.heard:
            return guess._replace(doubt="silent")

        if self._config.trigger == "ttl":
            due = round(cue.sample) - self._first_sample
            reach = round(_TTL_TOLERANCE_MS * self._per_ms) + 1
            if edges := self._edges(due - reach, due + reach):
                onset = self._at_edge(edges[0], self._config.wiring.dac_delay_ms)
                return onset._replace(polarity=cue.polarity, gain=match.gain)
        elif (sample := self._fit.place(cue.frame, guess.sample + match.lag)) is not None:
            return Onset(float(sample), cue.polarity, gain=match.gain)
        return guess._replace(doubt="mistimed")

    def _edges(self, start: int, stop: int) -> list[int]:
        levels = self._ttl[max(start - 1, 0) : stop]
        return (np.flatnonzero(levels[1:] & ~levels[:-1]) + max(start, 1)).tolist()

    def _at_edge(self, edge: int, sound_delay_ms: float) -> Onset:
        """The edge came, on average, half a sample before the first frame that shows it."""
        delay = (sound_delay_ms + self._config.wiring.tube_delay_ms) * self._per_ms + DELAY_SAMPLES
        doubt: Doubt | None = None if self._valid[edge - 1] else "gap"
        return Onset(self._first_sample + edge - 0.5 + delay, 1, doubt)
