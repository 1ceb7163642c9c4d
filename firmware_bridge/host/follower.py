"""Follows a mix through the loop-back channels, to a fraction of a sample.

All that sounded in a block is fitted at once, so stimuli may overlap and frames may be missing.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from firmware_bridge.config import BridgeConfig, Wiring
from firmware_bridge.converter import DELAY_SAMPLES
from firmware_bridge.host import loopback
from firmware_bridge.host.drift import Drift
from firmware_bridge.host.timebase import Timebase
from stimuli.sounds import AUDIO_RATE_HZ
from stimuli.trains import Audio, Mix

# How far the sound card's own account of a stimulus's time may be out; at first, also how late.
_SEARCH_MS, LATEST_MS = 2.5, 60.0
# One soft pip fits nearly as well a cycle away, so the first search waits for several.
_FIRST_SEARCH_MS = 250.0
_TIES_APART_MS = 4.0
_SURE_SAMPLES = 0.2
_NEIGHBOURS_MS = 30.0
# What is left of the evidence that a channel is sounding, after each fit.
_MEMORY = 0.7

Doubt = Literal["gap", "silent", "mistimed"]


class Heard(NamedTuple):
    """The sample at which a stimulus's 0 ms shows, and at which the card had announced it."""

    sample: float
    announced: float
    polarity: int
    train: int
    doubt: Doubt | None
    gain: float | None


def delay_samples(wiring: Wiring, per_ms: float, *, from_dac: bool = True) -> float:
    """From the time at which a sound is due to the time at which the ADC shows it."""
    return (wiring.dac_delay_ms * from_dac + wiring.loopback_tau_us / 1000) * per_ms + DELAY_SAMPLES


class Follower:
    def __init__(self, config: BridgeConfig, mix: Mix, timebase: Timebase) -> None:
        self._config, self._mix, self._timebase = config, mix, timebase
        self._echoes: list[loopback.Echo] = []
        self._presentations = mix.presentations()
        self._next = next(self._presentations)
        self._last_cue: tuple[float, int, int] | None = None
        # The frame of its 0 ms, polarity, train, announced sample and stream of each stimulus.
        self._waiting, self._past = np.zeros((0, 5)), np.zeros((0, 5))
        self._stream = -1
        self._drift: Drift | None = None
        self._lateness: float | None = None
        self._shown, self._proper = np.zeros(2), np.zeros(2)

    def expect(self, cues: np.ndarray) -> None:
        """A cue holds for the frames up to the next."""
        echoes, rows = self._echoes or self._make_echoes(), []
        delay = delay_samples(self._config.wiring, self._per_ms)
        for due_ns, frame, stream in cues[["due_ns", "frame", "stream"]].tolist():
            while self._last_cue and self._next.frame < frame:
                sample, cue_frame, cue_stream = self._last_cue
                start, polarity, train = self._next
                zero = start + echoes[train].zero_frame
                announced = sample + (zero - cue_frame) * self._samples_a_frame
                rows.append((zero, polarity, train, announced, cue_stream))
                self._next = next(self._presentations)
            self._last_cue = (self._timebase.sample_at(due_ns) + delay, frame, stream)
        if rows:
            waiting = np.vstack([self._waiting, rows])
            self._waiting = waiting[np.lexsort((waiting[:, 0], waiting[:, 4]))]

    def hear(self, uv: np.ndarray, valid: np.ndarray, first_sample: int) -> Iterator[Heard]:
        """`uv` is the latest of both channels, from `first_sample` on."""
        while len(self._waiting):
            if (stream := self._waiting[0, 4]) != self._stream:
                self._stream, self._drift, self._lateness = stream, None, None
                self._past = self._past[:0]
            reach = (LATEST_MS if self._lateness is None else _SEARCH_MS) * self._per_ms
            ends = self._waiting[:, 3] + (self._lateness or 0) + self._longest + reach + 2
            whole = (ends < first_sample + len(valid)) & (self._waiting[:, 4] == stream)
            count = int(np.logical_and.accumulate(whole).sum())
            waited_ms = (first_sample + len(valid) - ends[0]) / self._per_ms
            if not count or (self._lateness is None and waited_ms < _FIRST_SEARCH_MS):
                return
            yield from self._locate(count, uv, valid, first_sample)
            past = np.vstack([self._past, self._waiting[:count]])
            self._past = past[past[:, 3] > past[-1, 3] - _NEIGHBOURS_MS * self._per_ms]
            self._waiting = self._waiting[count:]

    @property
    def _per_ms(self) -> float:
        return 1e6 / self._timebase.period_ns

    @property
    def _samples_a_frame(self) -> float:
        return 1000 * self._per_ms / AUDIO_RATE_HZ

    def _make_echoes(self) -> list[loopback.Echo]:
        """Made once the true sample rate is known, since a chirp's shape depends on it."""
        wiring = self._config.wiring
        self._echoes = [
            loopback.Echo(
                train,
                Audio.of(train, self._config.calibration),
                1000 * self._per_ms,
                1e6 * wiring.loopback_full_scale_v,
                wiring.loopback_tau_us,
            )
            for train in self._mix.trains
        ]
        self._earliest = min(echo.offsets[0] for echo in self._echoes)
        self._longest = max(echo.offsets[-1] for echo in self._echoes) + 1
        return self._echoes

    def _locate(self, count: int, uv: np.ndarray, valid: np.ndarray, first: int) -> Iterator[Heard]:
        own = self._waiting[:count]
        near = np.vstack([self._past, self._waiting[self._waiting[:, 4] == self._stream]])

        def measure(line: Drift) -> tuple[loopback.Fit, int]:
            start, stop = self._span(line, own, first, len(valid))
            zeros = line.samples_at(near[:, 0]) - first - start
            model = loopback.modelled(self._echoes, near, zeros, stop - start)
            return loopback.fit(uv[:, start:stop], valid[start:stop], model), first + start

        line, fit = self._drift, None
        if line and line.doubt_at(own[-1, 0]) < _SURE_SAMPLES:
            fit, start = measure(line)
        if fit is None or not _is_near(fit):
            # A first guess rests on the card's word, and on how late the card has been.
            guess = Drift(own[0, 0], own[0, 3] + (self._lateness or 0), self._samples_a_frame)
            lag = self._search(guess, own, near, uv, valid, first)
            if lag is not None:
                line = line if line and fit is None else guess
                moved = guess.samples_at(own[0, 0]) + lag - line.samples_at(own[0, 0])
                line.shift(float(moved))
                line.shift(measure(line)[0].lag)
                self._drift = line
            line = line or guess
            fit, start = measure(line)
        assert line
        if self._drift and _is_near(fit):
            line.correct(line.frame_at(start + fit.centre), fit.lag, fit.lag_variance)
            self._lateness = float(np.mean(line.samples_at(own[:, 0]) - own[:, 3]))
        self._shown = _MEMORY * self._shown + fit.shown.sum(axis=1)
        self._proper = _MEMORY * self._proper + fit.proper.sum(axis=1)
        for sample, (_, polarity, train, announced, _) in zip(
            line.samples_at(own[:, 0]).tolist(), own.tolist(), strict=True
        ):
            echo = self._echoes[int(train)]
            doubt, gain = self._judge(fit, echo, int(sample) - start)
            if doubt == "silent" and not self._drift and echo.shows_somewhere(uv[:, valid]):
                doubt = "mistimed"
            yield Heard(sample, announced, int(polarity), int(train), doubt, gain)

    def _span(self, line: Drift, own: np.ndarray, first: int, length: int) -> tuple[int, int]:
        zeros = line.samples_at(own[[0, -1], 0]).astype(int) - first
        start, stop = np.clip(zeros + np.array([self._earliest, self._longest]), 0, length)
        return int(start), int(stop)

    def _search(
        self,
        guess: Drift,
        own: np.ndarray,
        near: np.ndarray,
        uv: np.ndarray,
        valid: np.ndarray,
        first: int,
    ) -> float | None:
        """How many samples after the guess the sound is, if it can be found."""
        start, stop = self._span(guess, own, first, len(valid))
        late_ms = LATEST_MS if self._lateness is None else _SEARCH_MS
        before = min(round(_SEARCH_MS * self._per_ms), start)
        where = slice(start - before, stop + round(late_ms * self._per_ms))
        if stop == start or valid[where].sum() < 4:
            return None
        zeros = guess.samples_at(near[:, 0]) - first - start
        models = [
            loopback.modelled(self._echoes, near, zeros + phase, stop - start)
            for phase in loopback.phases()
        ]
        apart = None if self._mix.trains[0].spread_ms else round(_TIES_APART_MS * self._per_ms)
        found = loopback.search(uv[:, where], valid[where], models, regular_apart=apart)
        return None if found is None else found - before

    def _judge(
        self, fit: loopback.Fit, echo: loopback.Echo, at: int
    ) -> tuple[Doubt | None, float | None]:
        """A stimulus is heard if its channel is sounding, and it is not clearly too small."""
        span = slice(max(at + echo.offsets[0], 0), max(at + echo.offsets[-1], 0))
        gains = []
        for channel in echo.channels:
            shown, proper = fit.shown[channel, span].sum(), fit.proper[channel, span].sum()
            noise_uv = fit.noise_uv[channel]
            if not proper:
                return "gap", None
            sounding = self._shown[channel] > loopback.LEAST_SNR * noise_uv * np.sqrt(
                self._proper[channel]
            )
            small = shown + 3 * noise_uv * np.sqrt(proper) < loopback.LEAST_GAIN * proper
            if small or not sounding or not self._drift:
                # With most of it lost, what is left says little.
                return "gap" if proper < echo.least_energy[channel] else "silent", None
            gains.append(float(shown / proper))
        return None, sum(gains) / len(gains)


def _is_near(fit: loopback.Fit) -> bool:
    return bool(np.isfinite(fit.lag_variance)) and (
        abs(fit.lag) < _SURE_SAMPLES + 3 * np.sqrt(fit.lag_variance)
    )
