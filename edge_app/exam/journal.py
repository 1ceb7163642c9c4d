"""Keeps the stored exam up to date while it runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.exam_record import ImpedanceCheck
from edge_app.analysis.norm_curves import site_norms
from edge_app.analysis.result import Result
from edge_app.analysis.series import thresholds
from edge_app.analysis.trace import Trace
from edge_app.dsp.cutter import Sweeps
from edge_app.exam.events import Impedances
from edge_app.exam.opening import new_exam
from edge_app.exam.request import Request
from edge_app.store.database import now
from edge_app.unit.unit import Unit
from wavefive_errors import InputError


class Journal:
    """Until `close`, the exam is stored as interrupted: that is what a power cut leaves.

    With `earlier`, the new traces are added to that exam, and all of its own are kept.
    """

    def __init__(self, unit: Unit, request: Request, calibrated: bool, earlier: Result | None):
        self._store, self._request = unit.store, request
        self._options = request.options
        if request.protocol.goal != "screen" and not request.options.norms:
            self._options = replace(request.options, norms=site_norms(unit.store.folder))
        self._earlier = self.result = earlier or Result()
        self._finished: list[Trace] = []
        self._sweeps: list[Sweeps] = []
        exam = earlier.exam if earlier and earlier.exam else new_exam(unit, request, calibrated)
        self.exam = exam.model_copy(update={"status": "interrupted", "stopped_because": None})

    def update(self, **changes: Any) -> None:
        self.exam = self.exam.model_copy(update=changes)

    def warn(self, text: str) -> None:
        if text not in self.exam.warnings:
            self.update(warnings=[*self.exam.warnings, text])

    def log_impedances(self, check: Impedances) -> None:
        entry = ImpedanceCheck(at=now(), kohm={str(site): v for site, v in check.kohm.items()})
        self.update(impedances=[*self.exam.impedances, entry])

    def keep(self, sweeps: Sweeps) -> None:
        """Hold the accepted sweeps until the next save."""
        self._sweeps.append(sweeps[sweeps.reasons == ""])

    def checkpoint(self, running: list[Trace]) -> None:
        """Save the running step. Only its own traces are analysed, which keeps this quick."""
        done = self.result.traces
        traces = analyze(self._named(running), self._options).traces
        self._save(self.result.model_copy(update={"traces": [*done, *traces]}), len(done))

    def finish_step(self, traces: list[Trace]) -> None:
        first = len(self.result.traces)
        self._finished += self._named(traces)
        result = analyze(self._finished, self._options)
        if self._request.protocol.goal == "threshold":
            # A search may end at its first level.
            found = thresholds(self._finished, fewest_levels=1)
            result = result.model_copy(update={"thresholds": found})
        self.result = self._with_earlier(result)
        outcomes = {t.side: t.verdict.outcome for t in traces if t.verdict and t.side}
        self.update(outcomes=self.exam.outcomes | outcomes)
        self._save(self.result, first, from_trace=0)

    def close(self, stopped_because: str | None) -> None:
        status = "interrupted" if stopped_because else "complete"
        self.update(status=status, stopped_because=stopped_because)
        if (model := self._request.model) and not stopped_because:
            try:
                whole = self.result.model_copy(update={"exam": self.exam})
                matches = model.matches(whole, self._request.patient.sex)
                self.result = self.result.model_copy(update={"matches": matches})
            except InputError as error:
                self.warn(f"The model gave no score. {error}")
        self._save(self.result, len(self.result.traces))

    def stored(self) -> Result:
        return self._store.load(self.exam.id)

    def _with_earlier(self, result: Result) -> Result:
        earlier = self._earlier
        if not earlier.traces:
            return result
        latest = {(t.ear, t.stimulus): t for t in (*earlier.thresholds, *result.thresholds)}
        traces = [*earlier.traces, *result.traces]
        repeats = []
        if self._request.protocol.goal != "screen":
            # A level that was recorded again counts together with its first recording.
            whole = analyze([trace.to_trace() for trace in traces], self._options)
            if (repeats := whole.repeats) and latest:
                latest |= {(t.ear, t.stimulus): t for t in whole.thresholds}
        return Result(
            traces=read_waves(traces, self._options, repeats),
            repeats=repeats,
            thresholds=list(latest.values()),
            warnings=list(dict.fromkeys([*earlier.warnings, *result.warnings])),
        )

    def _named(self, traces: list[Trace]) -> list[Trace]:
        """Names are unique in an exam, since tables and cohorts tell traces apart by them."""
        taken = {trace.name for trace in self.result.traces}
        named = []
        for trace in traces:
            name = trace.name
            if self._request.protocol.goal == "threshold":
                name += f" {trace.level_db:g} dB"
            attempts = (f"{name} ({k})" if k > 1 else name for k in range(1, len(taken) + 2))
            name = next(a for a in attempts if a not in taken)
            named.append(replace(trace, name=name, age_weeks=self.exam.age_weeks))
        return named

    def _save(self, result: Result, step_at: int, from_trace: int | None = None) -> None:
        sweeps, self._sweeps = [block for block in self._sweeps if len(block)], []
        with self._store.transaction():
            self._store.save(
                result.model_copy(update={"exam": self.exam}),
                self._request.patient,
                from_trace=step_at if from_trace is None else from_trace,
            )
            if sweeps:
                uv = np.concatenate([block.uv for block in sweeps])
                polarities = np.concatenate([block.polarities for block in sweeps])
                for channel in range(uv.shape[1]):
                    self._store.sweeps.add(
                        self.exam.id, step_at + channel, uv[:, channel], polarities
                    )
