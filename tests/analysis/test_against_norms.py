import numpy as np
import pytest

from edge_app.analysis.against_norms import measures, read_waves
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.result import Wave
from tests.analysis.curves import TIME_MS, USUAL_MS, abr_uv, loud_click

LATE_V_MS = (1.5, 3.57, 6.4)
NEWBORN_MS = (1.79, 4.54, 6.75)
LEFT = {"name": "left ipsi", "ear": "left", "side": "left"}
UNLABELLED = dict.fromkeys(["ear", "side", "stimulus", "level_db", "level_scale"])


def read(*arguments, **changes):
    return analyze([loud_click(*arguments, **changes)]).traces[0]


def test_usual_adult_has_its_intervals_and_ratios_and_no_flag():
    result = read()
    assert result.intervals_ms == pytest.approx(
        {"I-III": 2.07, "III-V": 1.96, "I-V": 4.03}, abs=0.03
    )
    assert result.amplitude_ratios == pytest.approx({"I/V": 0.5, "III/V": 0.5}, abs=0.03)
    assert result.abnormal == [] and result.norms.source == "built-in adult norms"


@pytest.mark.parametrize(("interval_ms", "flagged"), [(3.41, 1), (3.43, 0), (4.61, 0), (4.63, 1)])
def test_limits_lie_three_sd_either_side_of_the_mean(interval_ms, flagged):
    result = read()
    five = Wave(latency_ms=result.waves["I"].latency_ms + interval_ms, amplitude_uv=0.8)
    moved = result.model_copy(update={"waves": result.waves | {"V": five}})
    assert read_waves([moved], Options())[0].abnormal.count("I-V") == flagged


def test_flag_is_provisional_when_its_sd_is_unverified():
    result = read(LATE_V_MS)
    assert result.abnormal == result.provisional == ["V", "III-V", "I-V"]
    line = next(m for m in measures(result) if m.name == "I-V")
    assert (line.range_text, line.abnormal, line.provisional) == ("3.42–4.62", True, True)


def test_newborns_have_their_own_norms_which_are_verified_as_published():
    assert read(NEWBORN_MS, population="newborn").abnormal == []
    assert "I-V" in read(NEWBORN_MS).abnormal
    late_ms = (1.79, 5.3, 8.3)
    published = read(late_ms, population="newborn")
    assert "I-V" in published.abnormal and published.provisional == []
    assert "I-V" in read(late_ms, population="newborn", level_db=70).provisional


def test_soft_click_is_allowed_a_later_wave_v():
    assert read(np.add(USUAL_MS, 1.2), (0, 0, 0.4), level_db=40).abnormal == []
    assert read(np.add(USUAL_MS, 2.6), (0, 0, 0.4), level_db=40).abnormal == ["V"]


def test_small_wave_v_is_flagged_by_its_ratio():
    assert read(USUAL_MS, (1.2, 0.3, 0.45)).abnormal == ["I/V"]


def test_later_ear_is_flagged_for_the_difference_between_ears():
    right, left = analyze([loud_click(), loud_click((1.5, 3.8, 6.03), **LEFT)]).traces
    assert left.interaural_ms == pytest.approx({"V": 0.5, "I-V": 0.5}, abs=0.03)
    assert right.interaural_ms["V"] == -left.interaural_ms["V"]
    assert (right.abnormal, left.abnormal) == ([], ["interaural V", "interaural I-V"])


def test_ears_at_different_levels_are_not_compared():
    traces = analyze([loud_click(), loud_click(level_db=70, **LEFT)]).traces
    assert [trace.interaural_ms for trace in traces] == [{}, {}]


def test_contralateral_trace_is_judged_without_wave_i():
    assert read(USUAL_MS, (0, 0.3, 0.7), side="left").abnormal == []
    assert "V" in read((1.5, 4.2, 6.8), (0, 0.3, 0.7), side="left").abnormal


@pytest.mark.parametrize(
    ("changes", "abnormal"),
    [
        ({}, ["I"]),
        ({"residual_noise_nv": 60}, []),
        ({"level_db": 60}, []),
        ({"response": "absent"}, ["I", "III", "V"]),
        ({"response": "absent", "residual_noise_nv": 70}, ["V"]),
        ({"response": "inconclusive"}, []),
        ({"response": "absent", "side": "left"}, ["V"]),
        ({"response": "absent", "side": "left", "population": "newborn"}, []),
        ({"response": "absent", "side": "left", "residual_noise_nv": 70}, []),
    ],
)
def test_absent_wave_is_abnormal_only_if_loud_and_quiet_enough_to_show_it(changes, abnormal):
    result = read(USUAL_MS, (0, 0.4, 0.8), **changes)
    assert result.abnormal == abnormal
    assert [m.name for m in measures(result) if m.value_text == "absent"] == abnormal


def test_without_buffers_the_tail_of_the_curve_tells_whether_it_is_quiet():
    uv, unknown = abr_uv(sizes_uv=(0, 0.4, 0.8)), {"residual_noise_nv": None, "response": None}
    assert read(uv=uv, **unknown).provisional == ["I"]
    assert read(uv=uv + 0.2 * np.sin(9 * TIME_MS) * (TIME_MS > 10), **unknown).abnormal == []
    assert read(uv=uv[:161], time_ms=TIME_MS[:161], **unknown).abnormal == []


@pytest.mark.parametrize(
    "changes",
    [
        {"population": "other"},
        {"stimulus": "chirp"},
        {"stimulus": "click, low-pass 1000 Hz"},
        {"rate_hz": 90},
        {"level_db": 10},
    ],
)
def test_click_norms_are_not_applied_to_what_they_were_not_made_for(changes):
    result = read(LATE_V_MS, **changes)
    assert result.norms is None and result.abnormal == []


def test_with_no_level_only_intervals_are_judged_and_only_if_wave_i_is_a_loud_clicks():
    assert read(LATE_V_MS, **UNLABELLED).provisional == ["III-V", "I-V"]
    assert read(LATE_V_MS, (0.1, 0.1, 0.8), **UNLABELLED).norms is None


def test_operators_marks_are_read_in_place_of_the_automatic_ones_if_they_lie_on_the_curve():
    result = read(marks_ms={"I": None, "III": 99.0, "V": 6.3})
    assert [wave and wave.latency_ms for wave in result.waves.values()] == [None, None, 6.3]
    assert all(result.automatic_waves.values()) and "V" in result.abnormal
