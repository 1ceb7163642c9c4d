import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.operator_marks import with_mark
from edge_app.analysis.trace import Trace
from edge_app.verdict.terms import Verdict
from wavefive_errors import InputError

TIME_MS = np.arange(0, 15, 0.05)
UV = sum(
    uv * np.exp(-(((TIME_MS - ms) / 0.35) ** 2))
    for ms, uv in {1.5: 0.3, 3.6: 0.4, 5.6: 0.8}.items()
)


def ears(**known):
    known = {"level_db": 80, "stimulus": "click", "response": "present"} | known
    return analyze([Trace(e, TIME_MS, UV, ear=e, side=e, **known) for e in ("right", "left")])


def test_a_moved_mark_is_measured_and_judged_again_in_both_ears():
    before = ears()
    right, left = with_mark(before, 0, "V", 5.9).traces
    assert right.automatic_waves == before.traces[0].waves
    assert right.waves["V"].amplitude_uv == pytest.approx(np.interp(5.9, TIME_MS, UV), abs=0.02)
    assert right.intervals_ms["I-V"] == pytest.approx(4.4, abs=0.02)
    assert left.interaural_ms["V"] == pytest.approx(-0.3, abs=0.02)
    assert "I-V" in with_mark(before, 0, "V", 7.0).traces[0].abnormal


@given(st.lists(st.tuples(st.sampled_from(["I", "III", "V"]), st.none() | st.floats(-5, 30))))
def test_no_run_of_changes_disorders_the_waves_or_loses_the_automatic_marks(changes):
    result = ears()
    automatic = result.traces[0].waves
    for name, latency_ms in changes:
        try:
            result = with_mark(result, 0, name, latency_ms)
        except InputError as error:
            assert "no room" in str(error)
    trace = result.traces[0]
    edges_ms = [0, *(wave.latency_ms for wave in trace.waves.values() if wave), 15]
    assert all(np.diff(edges_ms) > 0)
    assert (trace.automatic_waves or trace.waves) == automatic


@pytest.mark.parametrize(
    "known",
    [{"response": "absent"}, {"response": "inconclusive"}, {"verdict": Verdict("pass", "", 9)}],
)
def test_no_wave_can_be_marked_without_a_response_or_on_a_screening(known):
    with pytest.raises(InputError, match="to mark"):
        with_mark(ears(**known), 0, "V", 5.6)
