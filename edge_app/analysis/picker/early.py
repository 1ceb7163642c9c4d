"""Waves I and III: which peaks they would be, for each latency of wave V."""

from typing import NamedTuple

import numpy as np

from edge_app.analysis.picker import expected
from edge_app.analysis.picker.curve import Curve, peaks
from edge_app.analysis.picker.fit import ARTEFACT_UNTIL_MS
from edge_app.analysis.result import Wave, WaveName
from edge_app.analysis.trace import Trace
from edge_app.verdict.search import tone_delay_ms

# Peak to trough, as a multiple of the noise. The early waves fade first, so at soft levels a
# small peak is more likely noise: dB nHL, multiple.
_CLEARANCE = {"I": ((30, 70), (5.0, 2.5)), "III": ((20, 50), (4.0, 2.5))}
_SMALLEST_UV = 0.02
_MOST_PEAKS = 14
_SURE = 0.8


class Intervals(NamedTuple):
    """From III and from I to V, as the rest of the series has them."""

    three_ms: float | None = None
    one_ms: float | None = None


class EarlyPeaks:
    def __init__(self, trace: Trace, curve: Curve, noise_uv: float) -> None:
        self._trace, self._curve, self._noise_uv = trace, curve, noise_uv
        heights_uv = curve.smoothed(0.12) - curve.smoothed(0.45)
        inside = curve.within(ARTEFACT_UNTIL_MS, 12 + tone_delay_ms(trace.stimulus))
        found = np.flatnonzero(peaks(heights_uv) & inside & (heights_uv > 0))
        found = found[np.argsort(-heights_uv[found])[:_MOST_PEAKS]]
        self._ms = curve.time_ms[found]
        trifle_uv = max(0.3 * noise_uv, 0.1 * heights_uv[found].max(initial=0), 1e-4)
        self._merits = 2 * np.log(heights_uv[found] / trifle_uv)

    def support(self, five_ms: np.ndarray) -> np.ndarray:
        """How much the best I and III add to each latency of V, as a logarithm."""
        return self._scores(five_ms, Intervals()).max(axis=(1, 2))

    def waves(self, five_ms: float, known: Intervals) -> dict[WaveName, Wave | None]:
        scores = self._scores(np.array([five_ms]), known)[0]
        chances = np.exp(scores - scores.max())
        three, one = np.unravel_index(scores.argmax(), scores.shape)
        return {
            "I": self._wave("I", int(one), chances.sum(axis=0)),
            "III": self._wave("III", int(three), chances.sum(axis=1)),
        }

    def _scores(self, five_ms: np.ndarray, known: Intervals) -> np.ndarray:
        """By V, III and I. The last III and the last I stand for none."""
        earliest_ms, latest_ms = expected.usual_range_ms(self._trace)
        shortest_ms, longest_ms = np.diff(earliest_ms), np.diff(latest_ms)
        to_five_ms = five_ms[:, None] - self._ms
        three = self._merits + expected.plateau(
            to_five_ms, shortest_ms[1] - 0.2, longest_ms[1] + 0.2, 0.14, 0.3, -3
        )
        # A peak much sooner than a healthy wave III is wave II.
        loud_ms = min(earliest_ms[1] - 0.4, earliest_ms[1] - earliest_ms[0] + 1.1)
        three += expected.plateau(self._ms, loud_ms, np.inf, 0.15, 1)
        last_ms = latest_ms[0] + 0.4 + tone_delay_ms(self._trace.stimulus)
        one = self._merits + expected.plateau(self._ms, 0, last_ms, 1, 0.5)
        # Wave I arises beside the stimulated ear, and does not reach the other electrode.
        one = np.broadcast_to(one - 1e3 * self._trace.contralateral, to_five_ms.shape)
        if known.three_ms:
            three = three + _likeness(to_five_ms - known.three_ms, 0.2)
        if known.one_ms:
            one = one + _likeness(to_five_ms - known.one_ms, 0.3)
        between = expected.plateau(
            self._ms[:, None] - self._ms,
            shortest_ms[0] - 0.25,
            longest_ms[0] + 0.25,
            0.16,
            0.35,
            -3,
        )
        scores = np.zeros((len(five_ms), len(self._ms) + 1, len(self._ms) + 1))
        scores[:, :-1, :-1] = three[:, :, None] + one[:, None] + between
        scores[:, :-1, -1] = three
        scores[:, -1, :-1] = one + expected.plateau(
            to_five_ms, shortest_ms.sum() - 0.35, longest_ms.sum() + 0.35, 0.2, 0.7
        )
        return scores

    def _wave(self, name: WaveName, peak: int, chances: np.ndarray) -> Wave | None:
        if peak == len(self._ms):
            return None
        level_db = self._trace.hearing_level_db
        clearance = np.interp(100 if level_db is None else level_db, *_CLEARANCE[name])
        latency_ms = self._curve.top_near(self._ms[peak], 0.1)
        # Only a rival peak casts doubt here. Whether it is a wave at all, its size decides.
        doubtful = bool(chances[peak] < _SURE * chances[:-1].sum())
        wave = self._curve.wave(name, latency_ms, doubtful=doubtful)
        return wave if wave.amplitude_uv >= max(clearance * self._noise_uv, _SMALLEST_UV) else None


def _likeness(error_ms: np.ndarray, sd_ms: float) -> np.ndarray:
    return np.maximum(1 - 0.5 * (error_ms / sd_ms) ** 2, -2.5)
