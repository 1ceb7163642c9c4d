"""Runs a protocol's searches on made-up ears, with no board and no signal."""

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.exam.courses import Course
from edge_app.exam.mixing import Mixer
from edge_app.exam.plan import plan
from edge_app.exam.protocol import load_protocol
from edge_app.exam.request import Request
from edge_app.exam.roster import Roster
from edge_app.exam.searches import searches
from edge_app.verdict.growth import SIZES_NV, Reading
from firmware_bridge.config import BridgeConfig
from stimuli.levels import Calibration

TURN_S = 30
NOISE_NV = 250


class MadeUpLane:
    """An average of one number, with noise that shrinks with the root of the time."""

    sees_pickup = False

    def __init__(self, step):
        self.step, self.seconds, self._sum_nv = step, 0, 0.0

    def record(self, size_nv, rng):
        self.seconds += TURN_S
        self._sum_nv += TURN_S * size_nv + rng.normal(0, NOISE_NV * TURN_S**0.5)

    def _logs(self, sizes_nv):
        return sizes_nv * (self._sum_nv - sizes_nv * self.seconds / 2) / NOISE_NV**2

    def reading(self):
        return Reading.of(self._logs(SIZES_NV)[:, None]) if self.seconds else None

    def expect(self, *_):
        pass

    @property
    def response(self):
        if self._logs(SIZES_NV).max() > 8:
            return "present"
        return "absent" if self._logs(50) < -3 else "inconclusive" if self.seconds >= 600 else None

    def trace(self):
        [blank, *_] = self.step.blank_traces(np.arange(2.0))
        return Trace(
            **vars(blank) | {"response": self.response or "inconclusive", "excludes_nv": 90}
        )


class Session:
    """`size_nv` gives the response to a step."""

    def __init__(self, size_nv, seed=0, protocol="audiogram", calibration=None, **choices):
        request, calibration = (
            Request(load_protocol(protocol), **choices),
            calibration or Calibration(),
        )
        steps = plan(request, BridgeConfig(calibration=calibration))
        mixer, self.warnings = Mixer(calibration, infant=True), []
        firsts = [Course(step, number, len(steps)) for number, step in enumerate(steps, 1)]
        found = searches(firsts, request.protocol.search, mixer, self.warnings.append)
        self.roster, self.lanes, self.played = Roster(found, mixer), {}, []
        self._size_nv, self._rng = size_nv, np.random.default_rng(seed)

    def turn(self):
        """Whether anything played."""
        leaving, opening = self.roster.changes()
        for lane in leaving:
            del self.roster.lanes[lane]
        for course, step in opening:
            self.roster.lanes[self.lanes.setdefault(id(step), MadeUpLane(step))] = course
        playing = self.roster.playable()
        self.played.append([lane.step for lane in playing])
        for lane in playing:
            lane.record(self._size_nv(lane.step), self._rng)
            self.roster.lanes[lane].watch(lane)
            if lane.response:
                self.roster.lanes.pop(lane).conclude(lane, lane.trace())
        return bool(playing)

    def traces(self):
        while self.turn():
            assert len(self.played) < 1000
        return [lane.trace() for lane in self.lanes.values()]


def grown_nv(above_db):
    return float(np.interp(above_db, (-5, 0, 10, 40), (0, 55, 120, 250)))
