"""One trace of a series: what it says about wave V, and its marks once the series has spoken."""

import numpy as np

from edge_app.analysis.picker import expected, fit, late, shapes
from edge_app.analysis.picker.chain import Clue
from edge_app.analysis.picker.curve import Curve
from edge_app.analysis.picker.early import EarlyPeaks, Intervals
from edge_app.analysis.result import WAVE_NAMES, Wave, Waves
from edge_app.analysis.trace import Trace
from edge_app.verdict.search import tone_delay_ms

# Odds are natural logarithms. Real responses are not quite those of the formulas, so theirs are
# not taken at face value; and the builds have counted waves I and III once already.
_TRUST, _EARLY_TRUST = 0.9, 0.2
# Odds past this count for less and less, so that no one trace can overrule all the rest.
_FULL_ODDS = 8.0
# Of early waves without a wave V: beforehand, and to be marked where no response was tested.
_ONLY_EARLY, _CLEAR_ODDS = np.log(0.05), 9.0
# Of a late peak that is plain to see, against a trace without wave V.
_PLAIN_ODDS = 16.0
# A sure mark has this chance of being this near the wave.
_SURE, _NEAR_MS = 0.85, 0.35
# What a mark needs, and a sure one: odds from its own trace, and a fall of so many noises.
_OWN_ODDS, _SURE_ODDS = -0.2, 0.7
_CLEARANCE, _SURE_CLEARANCE = 1.5, 2.5
_SMALLEST_UV = 0.02
_SLOW_TROUGH_MS = 5.0
# How far a mark moves to the curve's own peak, by the noise's share of the wave.
_REACH_MS = ((0.03, 0.12), (0.3, 0.07))
_QUIET_FROM_MS, _NOISE_PER_RIPPLE = 11.0, 3.0


class Level:
    """`latencies_ms` is where wave V is sought, the same for a whole series."""

    def __init__(self, trace: Trace, latencies_ms: np.ndarray) -> None:
        self.trace, self._latencies_ms = trace, latencies_ms
        usable = trace.population != "other" and not trace.onset_error_ms
        self.fit = fit.fit(trace) if usable and trace.response != "absent" else None
        self._odds, self._early_odds = np.zeros(len(latencies_ms)), -np.inf
        self._late_ms: float | None = None
        if self.fit:
            known_uv = (trace.residual_noise_nv or 0) / 1000
            self._curve = Curve(trace)
            # What the fit leaves is partly the response's own quirks, which the tail is free of.
            tail_uv = self._curve.ripple_uv(_QUIET_FROM_MS + tone_delay_ms(trace.stimulus))
            self._noise_uv = known_uv or min(self.fit.noise_uv, _NOISE_PER_RIPPLE * tail_uv)
            self._early = EarlyPeaks(trace, self._curve, self._noise_uv)

    def recording_odds(self) -> np.ndarray | float:
        """For each colour of noise, which the traces of a series share."""
        if not self.fit:
            return 0.0
        responses = _log_sum(self.fit.responses, axis=(1, 2)) - np.log(self.fit.responses[0].size)
        logs = np.logaddexp(responses, self.fit.noises)
        logs += fit.NOISE_LOG_CHANCES
        return (logs - logs.max()).clip(-6)

    def weigh(self, others: np.ndarray | float, *, alone: bool) -> None:
        """`others` is the sum of the other traces' `recording_odds`."""
        if not self.fit:
            return
        prior = np.zeros(len(self.fit.noises)) + 0.5 * others
        prior = (prior - prior.max()).clip(-6) + fit.NOISE_LOG_CHANCES
        noise = _log_sum(self.fit.noises + prior)
        builds = _log_sum(self.fit.responses + prior[..., None, None], axis=0) - noise
        five = _log_sum(builds, axis=0, weights=expected.builds(self.trace, alone=alone)[:, None])
        support = _EARLY_TRUST * self._early.support(self._latencies_ms)
        self._odds = _TRUST * five + support - support[five.argmax()].clip(support.mean())
        # A peak needs some of its fall to have been recorded.
        time_ms = self.trace.time_ms
        inside = (self._latencies_ms > time_ms[0] + 0.3) & (self._latencies_ms < time_ms[-1] - 0.4)
        self._odds[~inside] = np.minimum(self._odds[~inside], 0)
        usual = expected.missing_wave_v(self.trace, self._latencies_ms)
        without_v = _log_sum(builds[shapes.WITHOUT_V][usual], weights=1 / usual.sum())
        self._early_odds = _TRUST * float(without_v)
        self._late_ms = late.plain_late_ms(
            self.trace, self._curve, self._noise_uv, self._latencies_ms, self._odds
        )

    def clue(self) -> Clue:
        if self.trace.response == "absent":
            return Clue(self._odds - 10, 0.0)
        # Where a response was found, wave V is missing only if early waves explain the trace.
        nothing = -12.0 if self.fit and self.trace.response == "present" else 0.0
        scale = min(1, np.sqrt(_FULL_ODDS / max(self._odds.max(), self._early_odds, 1)))
        gone = np.logaddexp(nothing, scale * self._early_odds + _ONLY_EARLY)
        there = scale * self._odds
        if self._late_ms is not None:
            near = np.abs(self._latencies_ms - self._late_ms) < _NEAR_MS
            there[near] += max(gone + _PLAIN_ODDS - there[near].max(), 0)
        return Clue(there, float(gone))

    def wave_v(self, chances: np.ndarray) -> Wave | None:
        """From the chances that the whole series gives this level."""
        there, latencies_ms = chances[0], self._latencies_ms
        if not self.fit or self.trace.response == "inconclusive" or there.sum() < 0.5:
            return None
        likeliest_ms = latencies_ms[np.convolve(there, (1, 1, 2, 1, 1), "same").argmax()]
        near = np.abs(latencies_ms - likeliest_ms) < _NEAR_MS
        weights = there[near] / there[near].sum()
        # The series says where a wave would be, but only the trace can show that it is there.
        own_odds = -_log_sum(-self._odds[near], weights=weights)
        if own_odds < _OWN_ODDS and self.trace.response != "present":
            return None
        latency_ms = float(weights @ latencies_ms[near])
        if not self._curve.time_ms[0] < latency_ms < self._curve.time_ms[-1]:
            return None
        fall_uv = self._curve.fall_uv(latency_ms, _SLOW_TROUGH_MS)
        if fall_uv < max(_CLEARANCE * self._noise_uv, _SMALLEST_UV):
            return None
        around_uv = self._curve.smoothed(0.15)[self._curve.within(latency_ms - 1, latency_ms + 2)]
        murk = self._noise_uv / max(np.ptp(around_uv), _SMALLEST_UV)
        sd_ms = float(np.clip(0.06 + murk, 0.08, 0.25))
        reach_ms = float(np.interp(murk, *_REACH_MS))
        doubtful = there[near].sum() < _SURE or fall_uv < _SURE_CLEARANCE * self._noise_uv
        doubtful |= own_odds < _SURE_ODDS
        to_top_ms = self._curve.top_near(latency_ms, sd_ms) - latency_ms
        latency_ms += float(np.clip(to_top_ms, -reach_ms, reach_ms))
        return self._curve.wave("V", latency_ms, doubtful=bool(doubtful))

    def waves(self, five: Wave | None, known: Intervals) -> Waves:
        waves: Waves = dict.fromkeys(WAVE_NAMES)
        if five:
            waves |= self._early.waves(five.latency_ms, known) | {"V": five}
        elif self._has_only_early_waves():
            # The nerve may answer where the brainstem does not.
            usual_ms = float(np.mean(expected.usual_range_ms(self.trace), axis=0)[2])
            waves |= self._early.waves(usual_ms, Intervals())
        return waves

    def _has_only_early_waves(self) -> bool:
        if not self.fit or self.trace.response == "inconclusive":
            return False
        return self.trace.response == "present" or self._early_odds > _CLEAR_ODDS


def _log_sum(
    logs: np.ndarray, axis: tuple[int, ...] | int | None = None, weights: np.ndarray | float = 1.0
) -> np.ndarray:
    """As SciPy's `logsumexp`, whose checks take ten times as long on arrays this small."""
    top = logs.max(axis=axis, keepdims=True)
    total = np.sum(weights * np.exp(logs - top, dtype=float), axis=axis)
    return np.log(np.maximum(total, 1e-300)) + top.squeeze(axis)
