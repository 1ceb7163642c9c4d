"""Single sweeps to traces, in fixed memory: the one way for the board and for files."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis import expect
from edge_app.analysis.options import Options
from edge_app.analysis.trace import Response, Trace, Verdict
from edge_app.dsp import spectra
from edge_app.dsp.averager import Averager
from edge_app.dsp.cutter import Sweeps
from edge_app.dsp.detector import Detector
from edge_app.dsp.evidence import Search
from edge_app.dsp.pipelines import Pipelines
from edge_app.dsp.reject import mark_artefacts

# Fewer than this give too rough a noise figure to call a recording quiet.
_FEWEST_SWEEPS_FOR_ABSENT = 100
_LEAST_EFFECTIVE_SHARE = 0.1
_NOISELESS_NV = 0.001


@dataclass(frozen=True)
class Averaging:
    """`search=None` leaves the response untested.

    `quiet_share` is the part of a response that the filter leaves, and so of the noise allowed.
    """

    search: Search | None
    weighted: bool = True
    reject_uv: float = np.inf
    alternating: bool = False
    quiet_share: float = 1.0


class TraceBuilder:
    """Builds one trace for each of `blanks`, which give each channel's labels and the time grid."""

    def __init__(self, blanks: list[Trace], averaging: Averaging, options: Options) -> None:
        self._blanks, self._averaging = blanks, averaging
        time_ms, search = blanks[0].time_ms, averaging.search
        self._averagers = [Averager(len(time_ms), weighted=averaging.weighted) for _ in blanks]
        self._detectors = [
            Detector(time_ms, search, alternating=averaging.alternating)
            for _ in blanks
            if search and search.fits(time_ms)
        ]
        self._pipelines = [
            Pipelines(time_ms, options.spectral)
            for _ in blanks
            if spectra.covers(time_ms, options.spectral.span_ms)
        ]
        self.rejected: Counter[str] = Counter()

    @property
    def accepted(self) -> int:
        return self._averagers[0].count

    @property
    def presented(self) -> int:
        return self.accepted + self.rejected.total()

    def add(self, sweeps: Sweeps, *, until_accepted: int | None = None) -> Sweeps:
        """Returns the sweeps that were taken, each with the reason if it was rejected."""
        sweeps = mark_artefacts(sweeps, self._averaging.reject_uv)
        good = sweeps.reasons == ""
        if until_accepted is not None:
            wanted = self.accepted + np.cumsum(good) - good < until_accepted
            sweeps, good = sweeps[wanted], good[wanted]
        numbers = self.presented + 1 + np.flatnonzero(good)
        self.rejected.update(sweeps.reasons[~good].tolist())
        kept = sweeps[good]
        for channel, averager in enumerate(self._averagers):
            averager.add(kept.uv[:, channel], kept.polarities)
        for channel, pipelines in enumerate(self._pipelines):
            pipelines.add(kept.uv[:, channel])
        tested_uv = kept.uv if kept.dehummed_uv is None else kept.dehummed_uv
        for channel, detector in enumerate(self._detectors):
            detector.add(tested_uv[:, channel], kept.polarities, numbers)
        return sweeps

    def conclude(self) -> None:
        """The sweeps have come to an end that was fixed beforehand, which allows a last look."""
        for detector in self._detectors:
            detector.conclude(self.presented)

    def evidence(self, channel: int) -> float:
        """From 0 for none to 1 for a detected response."""
        return self._detectors[channel].progress if self._detectors else 0.0

    def residual_noise_nv(self, channel: int) -> float | None:
        return self._averagers[channel].residual_noise_nv

    def quiet_nv(self, channel: int) -> float:
        """The residual noise in which the want of a response can be believed."""
        return self._averaging.quiet_share * expect.quiet_nv(self._blanks[channel])

    def response(self, channel: int) -> Response:
        if self._detectors and self._detectors[channel].detected:
            return "present"
        noise_nv = self.residual_noise_nv(channel)
        if not self._detectors or (noise_nv is not None and noise_nv < _NOISELESS_NV):
            return "untested"
        quiet = noise_nv is not None and noise_nv <= self.quiet_nv(channel)
        tested = min(
            self._detectors[channel].tested_sweeps, self._averagers[channel].effective_count
        )
        believed = tested >= _FEWEST_SWEEPS_FOR_ABSENT and not self.flaw(channel)
        return "absent" if quiet and believed else "inconclusive"

    def flaw(self, channel: int) -> str | None:
        """What, besides noise, could hide a response in these sweeps."""
        search, averager = self._averaging.search, self._averagers[channel]
        noise_nv = averager.residual_noise_nv
        if search and not search.covered_by(self._blanks[channel].time_ms):
            window = "{:.3g} to {:.3g} ms".format(*search.window_ms)
            return f"The sweeps do not cover {window}, where a response is due."
        if noise_nv is not None and noise_nv < _NOISELESS_NV:
            return "The sweeps are all alike, so their noise is unknown. Check the recording."
        if averager.effective_count < _LEAST_EFFECTIVE_SHARE * averager.count:
            return (
                "A few sweeps, far quieter than the rest, make up the average. Check the recording."
            )
        return None

    def verdict(self, channel: int) -> Verdict:
        """What the sweeps alone say. An exam may know better why it is incomplete."""
        response = self.response(channel)
        if response == "present":
            used = self._detectors[channel].detected_at or self.presented
            return Verdict("pass", "A response was found.", used)
        if response == "absent":
            return Verdict("refer", "No response was found in a quiet recording.", self.presented)
        reason = "Too noisy, or too few sweeps, to tell. Record for longer, with the patient still."
        if self._averaging.search is None:
            reason = " ".join(self._blanks[channel].notes)
        return Verdict("incomplete", self.flaw(channel) or reason, self.presented)

    def traces(self) -> list[Trace]:
        return [
            replace(
                blank,
                uv=averager.average_uv,
                halves_uv=averager.halves_uv,
                residual_noise_nv=averager.residual_noise_nv,
                sweeps=self.accepted,
                rejected=self.rejected.total(),
                rejected_by_reason=dict(self.rejected),
                response=self.response(channel),
                notes=(*blank.notes, *filter(None, [self.flaw(channel)])),
                method_uv=self._pipelines[channel].averages() if self._pipelines else {},
            )
            for channel, (blank, averager) in enumerate(
                zip(self._blanks, self._averagers, strict=True)
            )
        ]


def search_for(trace: Trace, options: Options) -> Search:
    usual = expect.search(trace.population or options.population or "adult", trace.stimulus)
    return replace(usual, window_ms=options.window_ms or usual.window_ms)
