"""Finds waves I, III and V in an average."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from edge_app.analysis.latencies import usual_latencies_ms
from edge_app.analysis.result import WAVE_NAMES, Wave, WaveName, Waves
from edge_app.analysis.series import level_series
from edge_app.analysis.trace import Trace
from edge_app.verdict.search import tone_delay_ms

_STEP_MS = 0.01
_LAST_MS = 30.0
# Peak to trough, as a multiple of the residual noise.
_CLEARANCE = 2.5
# The early waves fade first, so at soft levels a small peak is more likely noise: dB nHL, multiple.
_EARLY_CLEARANCE = {"I": ((30, 70), (5.0, _CLEARANCE)), "III": ((20, 50), (4.0, _CLEARANCE))}
_SMALLEST_UV = 0.02
_ARTEFACT_UNTIL_MS = 1.0
_TROUGH_WITHIN_MS = {"I": 1.2, "III": 1.3, "V": 2.8}


def find_waves(traces: Sequence[Trace]) -> list[Waves]:
    """The waves of each trace. In a level series, each wave V guides the search below it."""
    found: dict[int, Waves] = {}
    for positions in level_series(traces):
        louder: tuple[float, float] | None = None
        for position in positions:
            trace = traces[position]
            waves = found[position] = _waves_of(trace, louder)
            if (wave := waves["V"]) and trace.level_db is not None:
                louder = (trace.level_db, wave.latency_ms)
    return [found.get(k) or _waves_of(trace, None) for k, trace in enumerate(traces)]


def wave_at(trace: Trace, name: WaveName, latency_ms: float) -> Wave:
    """A wave with its peak where the operator put it."""
    return _Curve(trace).wave(name, latency_ms)


class _Curve:
    """An average on a fine grid, smoothed as much as its noise calls for."""

    def __init__(self, trace: Trace) -> None:
        first_ms = max(trace.time_ms[0], 0.0)
        self.time_ms = np.arange(first_ms, min(trace.time_ms[-1], _LAST_MS), _STEP_MS)
        self._uv = CubicSpline(trace.time_ms, trace.uv)(self.time_ms)
        self._level_db = trace.hearing_level_db
        self.noise_uv = (trace.residual_noise_nv or 0.0) / 1000
        self.fine_uv = self.smoothed(0.06)

    def smoothed(self, sd_ms: float, order: int = 0) -> np.ndarray:
        return gaussian_filter1d(self._uv, sd_ms / _STEP_MS, order=order, mode="nearest")

    def within(self, first_ms: float, last_ms: float) -> np.ndarray:
        return (self.time_ms >= first_ms) & (self.time_ms <= last_ms)

    def top_near(self, latency_ms: float, sd_ms: float) -> float:
        """The curve's own peak there. One further back is another wave, so a shoulder stays."""
        near = self.within(latency_ms - 0.4, latency_ms + 0.2)
        tops_ms = self.time_ms[_peaks(self.smoothed(sd_ms)) & near]
        return float(min(tops_ms, key=lambda ms: abs(ms - latency_ms), default=latency_ms))

    def wave(self, name: WaveName, latency_ms: float) -> Wave:
        peak_uv = np.interp(latency_ms, self.time_ms, self.fine_uv)
        after_uv = self.fine_uv[self.within(latency_ms, latency_ms + _TROUGH_WITHIN_MS[name])]
        amplitude_uv = float(peak_uv - after_uv.min(initial=peak_uv))
        return Wave(latency_ms=round(float(latency_ms), 3), amplitude_uv=round(amplitude_uv, 4))

    def clear_wave(self, name: WaveName, latency_ms: float) -> Wave | None:
        wave, clearance = self.wave(name, latency_ms), _CLEARANCE
        if name != "V" and self._level_db is not None:
            clearance = float(np.interp(self._level_db, *_EARLY_CLEARANCE[name]))
        return wave if wave.amplitude_uv >= max(clearance * self.noise_uv, _SMALLEST_UV) else None


def _waves_of(trace: Trace, louder: tuple[float, float] | None) -> Waves:
    waves: Waves = dict.fromkeys(WAVE_NAMES)
    covered_ms = min(trace.time_ms[-1], _LAST_MS) - max(trace.time_ms[0], 0)
    if (
        trace.response in ("absent", "inconclusive")
        or trace.population == "other"
        or trace.onset_error_ms
        or covered_ms < 1
    ):
        return waves
    curve = _Curve(trace)
    five = waves["V"] = _wave_v(curve, *_wave_v_range_ms(trace, louder))
    population, level_db = trace.assumed_age_weeks, trace.hearing_level_db
    if five:
        five_ms = five.latency_ms
    elif trace.response == "present" and level_db is not None:
        # The nerve may answer where the brainstem does not.
        five_ms = usual_latencies_ms(population, level_db)[2]
    else:
        return waves
    loud_ms = usual_latencies_ms(population, 80)
    one_to_three_ms, three_to_five_ms = np.diff(loud_ms)
    usual_ms = five_ms - three_to_five_ms
    # A peak much sooner than a healthy wave III is wave II.
    first_ms = max(usual_ms - 1.4, 0.82 * loud_ms[1])
    if three := _early_wave(curve, "III", usual_ms, (first_ms, usual_ms + 0.7)):
        waves["III"], usual_ms = three, three.latency_ms
    # Wave I arises beside the stimulated ear, and does not reach the other electrode.
    if not trace.contralateral:
        usual_ms -= one_to_three_ms
        first_ms = max(usual_ms - (1.4 if three else 2.2), _ARTEFACT_UNTIL_MS)
        waves["I"] = _early_wave(curve, "I", usual_ms, (first_ms, usual_ms + 0.65))
    return waves


def _wave_v_range_ms(trace: Trace, louder: tuple[float, float] | None) -> tuple[float, float]:
    population, level_db = trace.assumed_age_weeks, trace.hearing_level_db
    delay_ms = tone_delay_ms(trace.stimulus)
    soonest_ms = usual_latencies_ms(population, 80)[2] - 0.9
    if louder and trace.level_db is not None:
        louder_db, louder_ms = louder
        stretch = 1 + delay_ms / 8
        return louder_ms - 0.4, louder_ms + 0.6 + 0.07 * stretch * (louder_db - trace.level_db)
    if level_db is None:
        return soonest_ms + 0.4 * delay_ms, soonest_ms + 6 + delay_ms
    usual_ms = usual_latencies_ms(population, level_db)[2]
    # Disease makes a wave late, and seldom early. A chirp's 0 ms differs from maker to maker.
    foreign_chirp = trace.stimulus == "chirp" and trace.level_nhl_db is None
    first_ms = soonest_ms if foreign_chirp else max(soonest_ms, usual_ms - 1.5)
    return first_ms + 0.4 * delay_ms, usual_ms + 3.2 + delay_ms


def _wave_v(curve: _Curve, first_ms: float, last_ms: float) -> Wave | None:
    """The last peak or shoulder before the largest downslope."""
    slope = curve.smoothed(0.45, order=1)
    falls = _peaks(-slope) & curve.within(first_ms + 0.3, last_ms + 1.0) & (slope < 0)
    if not falls.any():
        return None
    fall_ms = curve.time_ms[falls][np.argmin(slope[falls])]
    before = curve.within(max(fall_ms - 1.4, first_ms), min(fall_ms - 0.1, last_ms))
    if not before.any():
        return None
    drop_uv = np.ptp(curve.smoothed(0.15)[curve.within(fall_ms - 1.5, fall_ms + 1.5)])
    sd_ms = float(np.clip(0.06 + curve.noise_uv / max(drop_uv, 1e-9), 0.08, 0.25))
    # The corner at which the curve turns down: a peak and a shoulder both have one.
    uv = curve.smoothed(sd_ms + 0.03)
    rise_uv = uv - np.interp(curve.time_ms - 0.5, curve.time_ms, uv)
    fall_uv = uv - np.interp(curve.time_ms + 0.7, curve.time_ms, uv)
    corner_ms = curve.time_ms[before][np.argmax((rise_uv + 1.5 * fall_uv + 0.5 * uv)[before])]
    return curve.clear_wave("V", curve.top_near(corner_ms, sd_ms))


def _early_wave(
    curve: _Curve, name: WaveName, usual_ms: float, range_ms: tuple[float, float]
) -> Wave | None:
    """The peak that stands highest above its surroundings near where the later wave puts it."""
    heights_uv = curve.smoothed(0.12) - curve.smoothed(0.45)
    peaks = _peaks(heights_uv) & curve.within(*range_ms) & (heights_uv > 0)
    if not peaks.any():
        return None
    times_ms = curve.time_ms[peaks]
    nearness = np.exp(-0.5 * ((times_ms - usual_ms + 0.15) / 0.9) ** 2)
    best_ms = times_ms[np.argmax(heights_uv[peaks] * nearness)]
    return curve.clear_wave(name, curve.top_near(best_ms, 0.1))


def _peaks(values: np.ndarray) -> np.ndarray:
    inner = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
    return np.pad(inner, 1)
