"""Single sweeps to traces, in fixed memory: the one way for the board and for files."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from edge_app.analysis.options import Options
from edge_app.analysis.polarities import PolarityKeeper
from edge_app.analysis.trace import Trace
from edge_app.dsp import spectra
from edge_app.dsp.averager import Averager
from edge_app.dsp.cutter import Sweeps
from edge_app.dsp.pipelines import Pipelines
from edge_app.dsp.reject import mark_artefacts
from edge_app.verdict.judge import Judge, Question
from edge_app.verdict.microphonic import Doubts
from edge_app.verdict.terms import Facts


@dataclass(frozen=True)
class Averaging:
    """With `apart`, the first channel's polarities are also averaged each by itself."""

    weighted: bool = True
    reject_uv: float = np.inf
    apart: Doubts | None = None


class TraceBuilder:
    """Builds one trace for each of `blanks`, which give each channel's labels and the time grid.

    `tested_ms` is the grid of the sweeps' `tested_uv`, if that is wider.
    """

    def __init__(
        self,
        blanks: list[Trace],
        averaging: Averaging,
        question: Question,
        options: Options,
        tested_ms: np.ndarray | None = None,
    ) -> None:
        self._blanks, self._averaging, self._question = blanks, averaging, question
        time_ms = blanks[0].time_ms
        self.rejected: Counter[str] = Counter()
        self._averagers = [Averager(len(time_ms), weighted=averaging.weighted) for _ in blanks]
        tested_ms = time_ms if tested_ms is None else tested_ms
        self.judges = [
            Judge(tested_ms, question, averager, self.rejected) for averager in self._averagers
        ]
        self._keeper = averaging.apart and PolarityKeeper(
            tested_ms, averaging.apart, weighted=averaging.weighted
        )
        self._pipelines = [
            Pipelines(time_ms, options.spectral)
            for _ in blanks
            if spectra.covers(time_ms, options.spectral.span_ms)
        ]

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
        tested_uv = kept.uv if kept.tested_uv is None else kept.tested_uv
        for channel, judge in enumerate(self.judges):
            judge.add(tested_uv[:, channel], kept.polarities, numbers)
        if self._keeper:
            self._keeper.add(tested_uv[:, 0], kept.polarities)
        return sweeps

    def finish(self) -> None:
        for judge in self.judges:
            judge.finish()

    def traces(self, facts: Facts | None = None) -> list[Trace]:
        """The first has the screening's verdict, unless `facts` name another goal."""
        traces = self.previews(facts)
        for channel, pipelines in enumerate(self._pipelines):
            traces[channel] = replace(traces[channel], method_uv=pipelines.averages())
        return traces

    def previews(self, facts: Facts | None = None) -> list[Trace]:
        """The same without the spectral methods' averages, which are slow to make."""
        return [self._trace(channel, facts) for channel in range(len(self._blanks))]

    def _trace(self, channel: int, facts: Facts | None) -> Trace:
        blank, averager = self._blanks[channel], self._averagers[channel]
        decision = self.judges[channel].decide(facts)
        screens = not (channel or blank.contralateral) and (not facts or facts.goal == "screen")
        keeper = None if channel else self._keeper
        return replace(
            blank,
            uv=averager.average_uv,
            halves_uv=averager.halves_uv,
            polarities=keeper.polarities(facts.contact if facts else None) if keeper else None,
            residual_noise_nv=averager.residual_noise_nv,
            sweeps=self.accepted,
            rejected=self.rejected.total(),
            rejected_by_reason=dict(self.rejected),
            response=decision.response,
            excludes_nv=decision.excludes_nv,
            verdict=decision.verdict if screens else None,
            notes=(*blank.notes, *self._question.why_untested, *decision.notes),
        )
