"""The signal path of one step: blocks from the bridge in, traces out."""

from collections import deque

import numpy as np

from edge_app.analysis.trace_builder import Averaging, TraceBuilder
from edge_app.dsp.cutter import SweepCutter, Sweeps, Trigger, epoch_time_ms
from edge_app.dsp.eeg_meter import EegMeter
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.verdict.judge import Question
from edge_app.verdict.microphonic import SPAN_MS
from firmware_bridge.converter import NOISE_UV
from firmware_bridge.host.decoder import Block
from stimuli.levels import SIDES

_RECENT_S = 3.0
_FEWEST_RECENT = 20


class Recording:
    """It outlasts pauses and restarts of the ADC: call `restart` before each run."""

    def __init__(self, step: Step, request: Request, sample_rate_hz: int) -> None:
        self.step = step
        self._sample_rate_hz = sample_rate_hz
        spec, train = request.protocol.recording, step.train
        self._time_ms = epoch_time_ms((0, step.epoch_ms), sample_rate_hz)
        first_ms, last_ms = step.tested_ms
        first_ms = min(first_ms, SPAN_MS[0]) if step.apart else first_ms
        self._tested_ms = epoch_time_ms((first_ms, last_ms), sample_rate_hz)
        self._channels = [SIDES.index(side) for side in step.sides]
        averaging = Averaging(spec.average == "weighted", spec.reject_uv, step.apart)
        question = Question(step.search, train.polarity == "alternating", step.notes)
        blanks = step.blank_traces(self._time_ms)
        self.builder = TraceBuilder(blanks, averaging, question, request.options, self._tested_ms)
        self._recent_count = max(round(_RECENT_S * 1000 / train.interval_ms), _FEWEST_RECENT)
        self.seconds = 0.0
        self.meter = EegMeter(sample_rate_hz, NOISE_UV[sample_rate_hz])
        self.eeg_uv = 0.0
        self.restart()

    def restart(self, number: int = 0) -> None:
        """`number` is the place of the step's train in the run's mix."""
        self._number = number
        self._cutter = SweepCutter(
            channels=2,
            sample_rate_hz=self._sample_rate_hz,
            time_ms=self._time_ms,
            band=self.step.band,
            comb=self.step.timing.comb,
            tested_ms=self._tested_ms,
        )
        self._recent: deque[str] = deque(maxlen=self._recent_count)
        self.railed_s = self.seconds_without_stimulus = 0.0

    def feed(self, block: Block) -> list[Sweeps]:
        """Returns the sweeps that this block made whole."""
        block_s = len(block.valid) / block.sample_rate_hz
        self.seconds += block_s
        onsets = [onset for onset in block.onsets if onset.train == self._number]
        clipped = block.clipped[0] | block.clipped[1]
        # A swing to the rail would pass for EEG long after it.
        if not clipped.any():
            self.meter.add(block.uv[self._channels[0]])
        self.railed_s = self.railed_s + block_s if clipped.mean() > 0.5 else 0.0
        self.seconds_without_stimulus = 0 if onsets else self.seconds_without_stimulus + block_s
        taken = [
            self.builder.add(sweeps, until_accepted=self.step.sweeps)
            for sweeps in self._cutter.feed(
                block.uv[self._channels],
                [Trigger(onset.sample, onset.polarity, onset.doubt) for onset in onsets],
                valid=block.valid,
                clipped=clipped,
                true_rate_hz=block.sample_rate_hz,
            )
        ]
        for sweeps in filter(len, taken):
            self._recent.extend(sweeps.reasons.tolist())
            now_uv = float(np.sqrt(np.mean(sweeps.uv[:, 0] ** 2)))
            memory = 0.8 ** (block_s / 0.1) if self.eeg_uv else 0.0
            self.eeg_uv = memory * self.eeg_uv + (1 - memory) * now_uv
        return taken

    def recent_share(self, *reasons: str) -> float:
        """Of the last few seconds' sweeps, how many were rejected for these reasons."""
        return sum(map(self._recent.count, reasons)) / self._recent_count
