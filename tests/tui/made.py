"""A search whose events are made by hand, since a simulated audiogram takes a minute."""

from dataclasses import replace

import numpy as np

from edge_app.analysis.result import WAVE_NAMES, Result, trace_result
from edge_app.analysis.thresholds import thresholds
from edge_app.exam import events
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.store.patient import Patient
from edge_app.tui.pages.searching import SearchPage
from edge_app.tui.station import Job
from firmware_bridge.config import BridgeConfig

_TIME_MS = np.arange(0, 20, 0.125)


def _trace(step, response=None):
    trace, late_ms = step.blank_traces(_TIME_MS)[0], _TIME_MS - 12 + step.level_db / 25
    noise_uv = np.random.default_rng(int(step.level_db)).normal(0, 0.01, len(_TIME_MS))
    wave_uv = -late_ms * np.exp(-((late_ms / 1.4) ** 2)) * step.level_db / 250
    uv = np.convolve(noise_uv, np.hanning(9), "same") + wave_uv * (response != "absent")
    figures = {"sweeps": 4000, "rejected": 12, "residual_noise_nv": 14.0}
    name = f"{trace.name} {step.level_db:g} dB"
    return replace(trace, name=name, uv=uv, response=response, **figures)


class Search:
    """Stands where the exam would, and tells the real page what a test wants it to hear."""

    def __init__(self, desk, protocol="audiogram"):
        request = Request(load_protocol(protocol), Patient("A1"))
        self.controls, self._traces = events.Controls(), {}
        steps = plan(request, BridgeConfig())
        self._states = {n: events.TrainState(n, s, "waiting") for n, s in enumerate(steps, 1)}
        desk.app.bedside.station.record = lambda job, tell: self.controls
        page = SearchPage(desk.app.bedside, Job(request, None))
        self.tell, self.shown = page.hear, desk.app.switch_screen(page)

    def number(self, name):
        names = {f"{s.step.train.ear} {s.step.name}": n for n, s in self._states.items()}
        return names[name]

    def play(self, name, level_db, masking_db=None):
        step = self._states[self.number(name)].step.at_level(level_db)
        step = replace(step, train=replace(step.train, noise_spl_db=masking_db))
        self.go_to(name, step)
        return step

    def go_to(self, name, step):
        self.tell(events.StepStarted(step, self.number(name), len(self._states)))
        self.set(name, "playing", step=step)
        self.tell(events.Progress(step, [_trace(step)], 0.45, 0.1, 60, 540, 3.2, None))

    def leave(self, step, response):
        trace = self._traces[id(step)] = _trace(step, response)
        traces = list(self._traces.values())
        found = [trace_result(each, waves=dict.fromkeys(WAVE_NAMES)) for each in traces]
        result = Result(traces=found, thresholds=thresholds(traces))
        self.tell(events.StepFinished(result, step, found[traces.index(trace)]))

    def set(self, name, state, **changes):
        number = self.number(name)
        self._states[number] = replace(self._states[number], state=state, **changes)
        self.tell(events.Trains(tuple(self._states.values())))

    def orders(self):
        queue = self.controls.orders
        return [queue.get() for _ in range(queue.qsize())]
