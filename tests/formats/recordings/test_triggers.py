"""Trigger channels as labs record them. Each is of known onsets, with wave V at 5.6 ms."""

import io

import edfio
import numpy as np
import pytest
from scipy import signal

from edge_app.analysis.analyzer import analyze
from tests.formats.samples import RATE_HZ, eeg_uv, recording, steady_onsets
from wavefive_errors import InputError

SECONDS = 8
ONSETS = steady_onsets(37.1, SECONDS)
EEG_UV = eeg_uv(ONSETS, SECONDS)
JITTERED = 1600 + np.cumsum(np.random.default_rng(1).integers(190, 230, 280))


def line(onsets=ONSETS, width=8, codes=(1,), rest=0):
    """With `width=None`, each code is held."""
    values = np.full(SECONDS * RATE_HZ, float(rest))
    for onset, code in zip(onsets, np.resize(codes, len(onsets)), strict=True):
        values[onset : onset + width if width else None] = code
    return values


def artefact_uv(onsets=ONSETS, signs=(1, -1)):
    uv = eeg_uv(onsets, SECONDS, size=0)
    for onset, sign in zip(onsets, np.resize(signs, len(onsets)), strict=True):
        uv[onset : onset + 100] += sign * np.sin(np.arange(100) / 3)
    return uv


def slow(values, rate_hz, uv=EEG_UV):
    signals = [
        edfio.EdfSignal(uv, RATE_HZ, label="Cz-M2", physical_dimension="uV"),
        edfio.EdfSignal(values[:: RATE_HZ // rate_hz], rate_hz, label="Trigger"),
    ]
    edfio.Edf(signals).write(data := io.BytesIO())
    return data.getvalue()


def noisy(values):
    return values + np.random.default_rng(2).normal(0, 0.02, len(values))


def with_skew(values):
    values[ONSETS[::3]] = values[ONSETS[::3] + 40] = 1
    return values


def with_spike(values):
    values[300:340] = 40
    return values


def with_bounce(values):
    values[ONSETS + 2] = values[ONSETS + 37] = 0
    return values


LINES = {
    "active low": (line(width=39, codes=[0], rest=1), "falling"),
    "active low and wide": (line(width=170, codes=[0], rest=1), "falling"),
    "one bit of a port dips": (line(width=39, codes=[254], rest=255), "falling"),
    "wide": (line(width=180), "rising"),
    "half the period": (line(width=108), "rising"),
    "bits a sample apart": (with_skew(line(width=40, codes=[3])), "rising"),
    "bouncing": (with_bounce(line(width=40)), "rising"),
}
VOLTAGES = {
    "noisy and wide": (noisy(5 * line(width=180)), "rising"),
    "noisy and active low": (noisy(line(width=39, codes=[0], rest=5)), "falling"),
    "with one large spike": (noisy(with_spike(line())), "rising"),
    "through a capacitor": (noisy(signal.lfilter([1, -1], [1, -0.6], line(width=40))), "rising"),
    "resampled": (signal.resample_poly(line(width=40).repeat(2), 1, 2), "rising"),
}


@pytest.mark.parametrize("kind", LINES | VOLTAGES)
def test_each_pulse_is_timed_from_its_start(read, kind):
    values, edge = (LINES | VOLTAGES)[kind]
    contents = read(recording(EEG_UV, values, volts=kind in VOLTAGES))
    [trace] = analyze(contents.traces).traces
    assert trace.sweeps == len(ONSETS)
    assert trace.waves["V"].latency_ms == pytest.approx(5.6, abs=0.13)
    [report] = [note for note in contents.notes if f"{len(ONSETS)} stimuli" in note]
    assert f"{edge} edge" in report and "timed to 0.12 ms" in report


def test_jitter_shows_which_level_is_the_pulse(read):
    values = line(JITTERED, width=150, codes=[0], rest=1)
    values[: JITTERED[0] - 50] = values[JITTERED[-1] :] = 0
    [trace] = analyze(read(recording(eeg_uv(JITTERED, SECONDS), values)).traces).traces
    assert trace.waves["V"].latency_ms == pytest.approx(5.6, abs=0.13)


def test_a_trigger_that_never_rests_asks_for_its_edge(read):
    onsets = np.arange(100, SECONDS * RATE_HZ, 213)
    data = recording(eeg_uv(onsets[:-1], SECONDS), line(onsets, width=90, codes=[0], rest=1))
    with pytest.raises(InputError, match="--edge falling"):
        read(data)
    [trace] = analyze(read(data, edge="falling").traces).traces
    assert trace.waves["V"].latency_ms == pytest.approx(5.6, abs=0.13)


@pytest.mark.parametrize("codes", [(1, 2), (2, 1), (1, 3), (10, 20)])
@pytest.mark.parametrize("rest", [0, 1])
def test_held_codes_are_both_polarities_so_an_artefact_never_passes(read, codes, rest):
    data = recording(artefact_uv(), line(width=None, codes=codes, rest=rest), bdf=True)
    [trace] = read(data, alternating=True).traces
    assert trace.sweeps == len(ONSETS) - (rest == codes[0])
    assert trace.verdict.outcome != "pass"
    apart = read(data).traces
    assert [trace.verdict.outcome for trace in apart] == ["incomplete"] * 2
    assert "--alternating" in apart[0].verdict.reason


def test_a_line_that_toggles_is_not_taken_for_one_polarity(read):
    data = recording(artefact_uv(), line(width=None, codes=(1, 0)))
    with pytest.raises(InputError, match="--edge both"):
        read(data, alternating=True)
    [trace] = read(data, alternating=True, edge="both").traces
    assert (trace.sweeps, trace.response != "present") == (len(ONSETS), True)


@pytest.mark.parametrize("codes", [(1, 0), (200, 201)])
def test_one_edge_of_a_line_that_toggles_cannot_pass_on_an_artefact(read, codes):
    [trace] = read(recording(3 * artefact_uv(), line(width=None, codes=codes))).traces
    assert (trace.verdict.outcome, "--edge both" in trace.verdict.reason) == ("incomplete", True)


def test_lost_triggers_do_not_swap_the_polarities(read):
    kept = np.delete(ONSETS, np.arange(1, len(ONSETS), 4))
    [trace] = read(recording(artefact_uv(), line(kept)), alternating=True).traces
    assert (trace.response != "present", np.abs(trace.uv).max() < 0.3) == (True, True)


def test_four_codes_are_paired_as_they_take_turns(read):
    codes = [*np.resize([1, 2], 140), *np.resize([3, 4], len(ONSETS) - 140)]
    traces = read(recording(artefact_uv(), line(codes=codes)), alternating=True).traces
    assert [trace.name for trace in traces] == ["Cz-M2 trigger 1 and 2", "Cz-M2 trigger 3 and 4"]
    assert "present" not in [trace.response for trace in traces]


def test_codes_in_random_order_cannot_pass_on_an_artefact(read):
    codes = np.random.default_rng(3).integers(1, 5, len(ONSETS))
    data = recording(artefact_uv(signs=1 - 2 * (codes % 2)), line(codes=codes))
    assert "present" not in [trace.response for trace in read(data, alternating=True).traces]
    [trace] = read(data, alternating=True, code=("1", "2")).traces
    assert trace.sweeps == np.sum(codes < 3)


def test_a_running_number_is_joined_by_the_option_that_the_refusal_names(read):
    data = recording(EEG_UV, line(codes=range(1, 256)))
    with pytest.raises(InputError, match=rf"has {len(ONSETS)} triggers.*--code all"):
        read(data)
    assert [trace.sweeps for trace in read(data, code=("all",)).traces] == [len(ONSETS)]


def test_too_few_triggers_are_counted(read):
    with pytest.raises(InputError, match="Status has 9 triggers, and 10 are needed"):
        read(recording(EEG_UV, line(ONSETS[:9]), bdf=True, label="Status"), trigger="Status")


ROUGH = {
    "a slow channel": lambda uv: slow(line(width=32), 500, uv),
    "one resampled from it": lambda uv: recording(uv, line(width=32)[::16].repeat(16)),
    "rounded annotations": lambda uv: recording(uv, events=[(k // 16 * 16, "x") for k in ONSETS]),
}


@pytest.mark.parametrize("kind", ROUGH)
def test_rough_onsets_give_no_latencies_and_no_refer(read, kind):
    [trace] = analyze(read(ROUGH[kind](eeg_uv(ONSETS, SECONDS, size=4))).traces).traces
    assert (trace.response, any(trace.waves.values()), trace.abnormal) == ("present", False, [])
    assert "known only to 2 ms" in trace.notes[-1]
    [deaf] = read(ROUGH[kind](eeg_uv(ONSETS, SECONDS, size=0, noise_uv=0.2))).traces
    assert deaf.verdict.outcome == "incomplete"


def test_a_coarse_clock_shows_through_jitter(read):
    uv = eeg_uv(JITTERED, SECONDS, size=4)
    [trace] = analyze(read(recording(uv, line(JITTERED // 16 * 16))).traces).traces
    assert (trace.waves["V"], "known only to 2 ms" in trace.notes[-1]) == (None, True)
    assert "steps of 1 ms" in read(recording(uv, line(JITTERED // 8 * 8))).notes[0]


def test_very_rough_onsets_give_no_pass(read):
    [trace] = read(slow(line(width=80), 250, eeg_uv(ONSETS, SECONDS, size=20))).traces
    assert (trace.verdict.outcome, "4 ms" in trace.verdict.reason) == ("incomplete", True)


def test_the_two_widths_of_a_slow_clock_are_not_taken_for_the_rests_jitter(read):
    # The pulses last 2.5 steps and the rests 11, so only the pulses vary.
    onsets = np.arange(1600, (SECONDS - 1) * RATE_HZ, 216)
    notes = read(recording(EEG_UV, line(onsets, width=40)[::16].repeat(16))).notes
    assert "rising edge" in notes[0]


def test_the_edge_is_obeyed_with_several_codes(read):
    values = line(ONSETS - 40, width=40, codes=(1, 2))
    data = recording(eeg_uv(ONSETS, SECONDS, size=2), values)
    [trace] = read(data, edge="falling", alternating=True).traces
    assert trace.time_ms[trace.uv.argmax()] == pytest.approx(5.6, abs=0.13)


def test_one_chosen_code_cannot_pass_on_an_artefact_that_the_other_mirrors(read):
    [trace] = read(recording(3 * artefact_uv(), line(codes=(1, 2))), code=("1",)).traces
    assert (trace.verdict.outcome, "--alternating" in trace.verdict.reason) == ("incomplete", True)
