from dataclasses import replace

import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.microphonic import ears_to_test
from edge_app.analysis.operator_marks import with_mark
from edge_app.analysis.overruling import with_response
from edge_app.analysis.trace import Trace
from edge_app.analysis.whose_ear import NOTE

TIME_MS = np.arange(241) / 16
OWN_MS, CROSSED_MS = (1.5, 3.6, 5.5), (7.4,)


def trace(peaks_ms=(), response="present", level_db=80, **changes):
    since_ms = TIME_MS - np.array(peaks_ms)[:, None]
    uv = 0.3 * (np.exp(-((since_ms / 0.3) ** 2)) - np.exp(-(((since_ms - 0.7) / 0.4) ** 2)))
    loud = Trace("left ipsi", TIME_MS, uv.sum(axis=0), ear="left", side="left", stimulus="click")
    return replace(
        replace(loud, level_db=level_db, crossing_db=level_db - 50, sweeps=2000),
        response=response,
        residual_noise_nv=15,
        **changes,
    )


def test_a_late_wave_v_alone_is_noted_and_warned_of_once_however_often_it_is_analysed():
    result = analyze([trace(CROSSED_MS)])
    again = analyze([result.traces[0].to_trace()])
    assert again.traces[0].notes == [NOTE] and again.warnings == result.warnings
    [warning] = result.warnings
    assert "may be the right ear's" in warning and "noise_db = 60" in warning


@pytest.mark.parametrize(
    ("traces", "warned"),
    [
        ([trace(OWN_MS), trace(OWN_MS[1:], side="right")], False),
        ([trace(OWN_MS[2:])], True),
        ([trace(OWN_MS), trace(CROSSED_MS, age_weeks=2000)], True),
        ([trace((1.5, 3.6, 6.6))], True),
        ([trace(CROSSED_MS, "inconclusive")], True),
        ([trace((), "absent"), trace(CROSSED_MS, side="right")], True),
        ([trace((), "absent"), trace((), "inconclusive", side="right")], False),
        ([trace(CROSSED_MS, masking_db=59)], True),
        ([trace(CROSSED_MS, masking_db=60)], False),
        ([trace(CROSSED_MS, level_db=50)], False),
        ([trace(CROSSED_MS, bracket_db=5)], False),
        ([trace(CROSSED_MS, crossing_db=None)], False),
    ],
)
def test_only_what_the_other_ear_could_have_given_is_warned_of(traces, warned):
    assert len(analyze(traces).warnings) == warned


def test_the_warning_follows_the_operators_changes():
    assert with_mark(analyze([trace(OWN_MS)]), 0, "I", None).warnings
    overruled = with_response(analyze([trace(CROSSED_MS)]), 0, "absent", reason="Noise")
    assert not overruled.warnings and not overruled.traces[0].notes


@pytest.mark.parametrize(
    ("traces", "ears"),
    [
        ([trace((), "absent"), trace(OWN_MS, ear="right", side="right")], ["left"]),
        ([trace((), "absent", level_db=60)], []),
        ([trace((), "inconclusive")], []),
        ([trace((), "absent", stimulus="tone 4000 Hz"), trace(CROSSED_MS, level_db=40)], []),
        ([trace(OWN_MS), trace((), "absent", side="right")], []),
        ([trace((), "absent", clamped=True)], []),
    ],
)
def test_the_microphonic_is_offered_for_an_ear_with_no_wave_v_at_a_high_level(traces, ears):
    assert ears_to_test(analyze(traces)) == ears
