"""A screening of a dummy load. Whatever adds up there is the unit's own doing."""

from dataclasses import replace

import numpy as np

from edge_app.dsp.cutter import SweepCutter, Trigger, epoch_time_ms
from edge_app.dsp.filter import Band
from edge_app.unit.selftest.check import Capture, Check, capture
from edge_app.verdict.blank import Blank, judge_blank
from edge_app.verdict.search import Search, search_for
from edge_app.verdict.timing import Timing
from firmware_bridge.converter import NOISE_UV
from firmware_bridge.host.client import Bridge
from firmware_bridge.host.impedance import measure_kohm
from stimuli.levels import SIDES
from stimuli.sounds import Sound
from stimuli.trains import Mix, Train

NAME = "blank run"
# As the unit screens. A dummy load is so quiet that a few seconds show 100 nV.
_TRAINS = tuple(Train(ear, 35, 1000 / 60, Sound("chirp"), spread_ms=8) for ear in SIDES)
_BAND = Band(30, 1500)
_SECONDS = 5.0
_OPEN_KOHM = 50.0
_HOW = "Join each electrode lead to one point through 1 kΩ, and run the self-test again."
_CAUSES = {
    "response": "A response was found with nobody there, so a deaf ear could pass. "
    "Move the earphones' cables and the loop-back wires away from the electrode leads.",
    "pickup": "The inputs pick up the stimulus, so screenings would be incomplete. "
    "Move the earphones' cables and the loop-back wires away from the electrode leads.",
    "tones": "Steady interference reaches the inputs. Switch off or move equipment nearby.",
    "noise": f"The inputs are too noisy for a dummy load. Is a person connected? {_HOW}",
    "unseen": "Too few sweeps were recorded. See the checks above.",
}


def blank_run(bridge: Bridge, sample_rate_hz: int) -> Check:
    if max(measure_kohm(bridge, setup="dummy-load").values()) > _OPEN_KOHM:
        return Check(NAME, "skipped", None, f"The inputs are open. {_HOW}")
    run = capture(bridge, _SECONDS, Mix(_TRAINS), sample_rate_hz=sample_rate_hz, setup="dummy-load")
    search = _search(bridge.config.wiring.tube_delay_ms)
    blanks = [_blank(run, channel, search, NOISE_UV[sample_rate_hz]) for channel in range(2)]
    faults = {blank.fault for blank in blanks}
    if fault := next((name for name in _CAUSES if name in faults), None):
        of_the_unit = fault in ("response", "pickup")
        return Check(NAME, "fail" if of_the_unit else "warning", None, _CAUSES[fault])
    return Check(NAME, "pass", f"nothing over {max(blank.excludes_nv for blank in blanks):.0f} nV")


def _search(tube_delay_ms: float) -> Search:
    train = _TRAINS[0]
    start_ms, end_ms = np.subtract(train.span_ms, tube_delay_ms)
    timing = Timing.at_random(train.interval_ms, train.spread_ms)
    wanted = replace(search_for("newborn", "chirp"), band=_BAND, soft=True)
    search, _ = replace(timing, artefact_ms=(start_ms, end_ms)).guard(wanted, continuous=True)
    assert search is not None, "nothing locks to random times"
    return search


def _blank(run: Capture, channel: int, search: Search, converter_uv: float) -> Blank:
    time_ms = epoch_time_ms(search.span_ms, run.sample_rate_hz)
    cutter = SweepCutter(channels=1, sample_rate_hz=run.sample_rate_hz, time_ms=time_ms, band=_BAND)
    triggers = [Trigger(o.sample, o.polarity, o.doubt) for o in run.onsets if o.train == channel]
    blocks = cutter.feed(run.uv[channel : channel + 1], triggers, valid=run.valid)
    return judge_blank((b[b.reasons == ""] for b in blocks), time_ms, search, converter_uv)
