"""Keeps the stored exam up to date while it runs."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.exam_record import ImpedanceCheck
from edge_app.analysis.norm_curves import site_norms
from edge_app.analysis.result import Repeats, Result, Threshold, TraceResult
from edge_app.analysis.trace import Trace
from edge_app.dsp.cutter import Sweeps
from edge_app.exam.events import Impedances
from edge_app.exam.opening import new_exam
from edge_app.exam.request import Request
from edge_app.store.database import now
from edge_app.unit.unit import Unit
from stimuli.levels import SIDES
from wavefive_errors import InputError

# Traces by the position of the first.
_Steps = Mapping[int, list[Trace]]


class Journal:
    """Until `close`, the exam is stored as interrupted: that is what a power cut leaves.

    With `earlier`, the new traces are added to that exam, and all of its own are kept.
    """

    def __init__(self, unit: Unit, request: Request, calibrated: bool, earlier: Result | None):
        self._store, self._request = unit.store, request
        self._options = request.options
        if request.protocol.goal != "screen" and not request.options.norms:
            self._options = replace(request.options, norms=site_norms(unit.store.folder))
        self._earlier = self._settled = self.result = earlier or Result()
        self._names = [trace.name for trace in self._earlier.traces]
        self._finished: dict[int, Trace] = {}
        self._by_stimulus: dict[str | None, Result] = {}
        self._sweeps: dict[int, list[Sweeps]] = {}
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

    def count_frames(self, lost: int, bridged: int) -> None:
        if lost or bridged:
            exam = self.exam
            self.update(
                lost_frames=exam.lost_frames + lost, bridged_frames=exam.bridged_frames + bridged
            )

    def begin(self, traces: list[Trace]) -> int:
        """Give a step's traces their place, in the order in which the steps start.

        Names are unique in an exam, since tables and cohorts tell traces apart by them.
        """
        position = len(self._names)
        for trace in traces:
            name = trace.name
            if self._request.protocol.goal == "threshold":
                name += f" {trace.level_db:g} dB"
            attempts = (f"{name} ({k})" if k > 1 else name for k in itertools.count(1))
            self._names.append(next(a for a in attempts if a not in self._names))
        return position

    def keep(self, position: int, sweeps: Sweeps) -> None:
        """Hold a step's accepted sweeps until the next save."""
        if len(accepted := sweeps[sweeps.reasons == ""]):
            self._sweeps.setdefault(position, []).append(accepted)

    def save(self, running: _Steps, finished: _Steps) -> None:
        """Between them, they hold every step that has begun and was not finished before.

        Running steps are analysed by themselves, which keeps a checkpoint quick.
        """
        if finished:
            ended = self._placed(finished)
            self._finished = dict(sorted((self._finished | ended).items()))
            changed = {trace.stimulus for trace in ended.values()}
            self._settled = self._with_earlier(self._analysed(changed))
            for trace in ended.values():
                if trace.verdict and trace.side:
                    outcomes = self.exam.outcomes | {trace.side: trace.verdict.outcome}
                    self.update(outcomes={s: outcomes[s] for s in SIDES[::-1] if s in outcomes})
        unsettled = self._placed(running)
        running_result = analyze(list(unsettled.values()), self._options)
        positions = [*range(len(self._earlier.traces)), *self._finished]
        # A level that a search has come back to is both finished and running.
        by_position = dict(zip(positions, self._settled.traces, strict=True))
        by_position.update(zip(unsettled, running_result.traces, strict=True))
        traces = [by_position[position] for position in sorted(by_position)]
        repeats = _moved(self._settled.repeats, positions)
        points = {_point(t): t for t in (*running_result.thresholds, *self._settled.thresholds)}
        order = list(map(_point, traces))
        thresholds = sorted(points.values(), key=lambda t: order.index(_point(t)))
        self.result = self._settled.model_copy(
            update={"traces": traces, "repeats": repeats, "thresholds": thresholds}
        )
        self._save(0 if finished else min(unsettled, default=len(traces)))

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
        self._save(len(self.result.traces))

    def stored(self) -> Result:
        return self._store.load(self.exam.id)

    def _with_earlier(self, result: Result) -> Result:
        earlier = self._earlier
        if not earlier.traces:
            return result
        latest = {_point(t): t for t in (*earlier.thresholds, *result.thresholds)}
        traces = [*earlier.traces, *result.traces]
        repeats = []
        if self._request.protocol.goal != "screen":
            # A level that was recorded again counts together with its first recording.
            whole = analyze([trace.to_trace() for trace in traces], self._options)
            repeats = whole.repeats
            latest |= {_point(t): t for t in whole.thresholds}
        return Result(
            traces=read_waves(traces, self._options, repeats),
            repeats=repeats,
            thresholds=list(latest.values()),
            warnings=list(dict.fromkeys([*earlier.warnings, *result.warnings])),
        )

    def _placed(self, steps: _Steps) -> dict[int, Trace]:
        return {
            position: replace(trace, name=self._names[position], age_weeks=self.exam.age_weeks)
            for first, traces in steps.items()
            for position, trace in enumerate(traces, first)
        }

    def _analysed(self, changed: set[str | None]) -> Result:
        """The finished traces. Only those of one stimulus, in either ear, bear on each other."""
        finished, parts = list(self._finished.values()), self._by_stimulus
        for stimulus in changed:
            parts[stimulus] = analyze(
                [t for t in finished if t.stimulus == stimulus], self._options
            )
        warnings = [warning for part in parts.values() for warning in part.warnings]
        if warnings and len(parts) > 1:
            # Their words and their order depend on the whole exam.
            return analyze(finished, self._options)
        traces: dict[int, TraceResult] = {}
        repeats = []
        for stimulus, part in parts.items():
            places = [k for k, trace in enumerate(finished) if trace.stimulus == stimulus]
            traces.update(zip(places, part.traces, strict=True))
            repeats += _moved(part.repeats, places)
        return Result(
            traces=[traces[k] for k in sorted(traces)],
            repeats=sorted(repeats, key=lambda found: found.traces),
            thresholds=[found for part in parts.values() for found in part.thresholds],
            warnings=warnings,
        )

    def _save(self, from_trace: int) -> None:
        sweeps, self._sweeps = self._sweeps, {}
        with self._store.transaction():
            result = self.result.model_copy(update={"exam": self.exam})
            self._store.save(result, self._request.patient, from_trace=from_trace)
            for position, blocks in sweeps.items():
                uv = np.concatenate([block.uv for block in blocks])
                polarities = np.concatenate([block.polarities for block in blocks])
                for channel in range(uv.shape[1]):
                    self._store.sweeps.add(
                        self.exam.id, position + channel, uv[:, channel], polarities
                    )


def _moved(repeats: list[Repeats], places: list[int]) -> list[Repeats]:
    return [r.model_copy(update={"traces": [places[k] for k in r.traces]}) for r in repeats]


def _point(found: Threshold | TraceResult) -> tuple[str | None, ...]:
    return found.ear, found.stimulus, found.step, found.level_scale
