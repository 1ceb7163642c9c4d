"""Says when each stimulus reached the ear, by the loop-back or by TTL edges."""

from typing import NamedTuple

import numpy as np

from firmware_bridge.config import BridgeConfig
from firmware_bridge.host.follower import Doubt, Follower, Heard, delay_samples
from firmware_bridge.host.timebase import Timebase
from stimuli.trains import Mix, Train

_HISTORY_S = 0.6
_TTL_TOLERANCE_MS = 0.5
_TTL_LATEST_MS = 2.5


class Onset(NamedTuple):
    """The sample at which the sound's arrival at the ear shows in the electrode channels.

    With a `doubt`, the sample is only a guess. `gain` is the loop-back's size over its proper size.
    `late_ms` is how long after the sound card's own account the sound came.
    """

    sample: float
    polarity: int
    doubt: Doubt | None = None
    gain: float | None = None
    train: int = 0
    late_ms: float = 0.0


class OnsetFinder:
    """The unit's own sound must show in the loop-back in both trigger modes.

    Without that, a silent DAC would look like a deaf ear.
    """

    def __init__(self, config: BridgeConfig, sound: Train | Mix, timebase: Timebase) -> None:
        self._config, self._timebase = config, timebase
        self._follower = Follower(config, Mix.of(sound), timebase)
        self._first_sample = 0
        self._uv, self._ttl, self._valid = np.zeros((2, 0)), np.zeros(0, bool), np.zeros(0, bool)

    def find(
        self, loopback_uv: np.ndarray, ttl: np.ndarray, valid: np.ndarray, cues: np.ndarray
    ) -> list[Onset]:
        """Take the next block, and return the onsets that can now be told, in order."""
        dropped = max(len(self._valid) - round(1000 * _HISTORY_S * self._per_ms), 0)
        self._first_sample += dropped
        self._uv = np.concatenate([self._uv[:, dropped:], loopback_uv], axis=1)
        self._ttl = np.concatenate([self._ttl[dropped:], ttl])
        self._valid = np.concatenate([self._valid[dropped:], valid])
        if self._config.external:
            edges = self._edges(len(self._valid) - len(valid), len(self._valid))
            return [self._at_edge(edge) for edge in edges]
        self._follower.expect(cues)
        return list(
            map(self._onset, self._follower.hear(self._uv, self._valid, self._first_sample))
        )

    @property
    def _per_ms(self) -> float:
        return 1e6 / self._timebase.period_ns

    def _onset(self, heard: Heard) -> Onset:
        wiring = self._config.wiring
        sample = heard.sample + wiring.tube_delay_ms * self._per_ms
        late_ms = (heard.sample - heard.announced) / self._per_ms
        onset = Onset(sample, heard.polarity, heard.doubt, heard.gain, heard.train, late_ms)
        if heard.doubt or self._config.trigger != "ttl":
            return onset
        due = heard.announced - delay_samples(wiring, self._per_ms)
        due, reach = round(due) - self._first_sample, round(_TTL_TOLERANCE_MS * self._per_ms) + 1
        edges = self._edges(due - reach, due + reach)
        # A pulse says nothing of a sound that came long after it.
        if not edges or abs(late_ms) > _TTL_LATEST_MS:
            return onset._replace(doubt="mistimed", gain=None)
        at_edge = self._at_edge(edges[0])
        return onset._replace(sample=at_edge.sample, doubt=at_edge.doubt)

    def _edges(self, start: int, stop: int) -> list[int]:
        levels = self._ttl[max(start - 1, 0) : stop]
        return (np.flatnonzero(levels[1:] & ~levels[:-1]) + max(start, 1)).tolist()

    def _at_edge(self, edge: int) -> Onset:
        """The edge came, on average, half a sample before the first frame that shows it."""
        wiring = self._config.wiring
        delay = delay_samples(wiring, self._per_ms, from_dac=not self._config.external)
        delay += wiring.tube_delay_ms * self._per_ms
        doubt: Doubt | None = None if self._valid[edge - 1] else "gap"
        return Onset(self._first_sample + edge - 0.5 + delay, 1, doubt)
