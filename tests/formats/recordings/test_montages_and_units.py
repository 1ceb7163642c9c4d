import io

import edfio
import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from tests.formats import samples
from tests.formats.samples import RATE_HZ, eeg_uv, npz, pulses, recording, steady_onsets
from wavefive_errors import InputError

SECONDS = 6
ONSETS = steady_onsets(37.1, SECONDS)
EEG_UV = eeg_uv(ONSETS, SECONDS)
PULSES = pulses(ONSETS, SECONDS)


def bdf(by_label):
    signals = [
        edfio.BdfSignal(uv, RATE_HZ, label=k, physical_dimension="uV", physical_range=(-2e4, 2e4))
        for k, uv in by_label.items()
    ]
    edfio.Bdf([*signals, edfio.BdfSignal(PULSES, RATE_HZ, label="Trig")]).write(io_ := io.BytesIO())
    return io_.getvalue()


def wave_v_ms(contents):
    [trace] = analyze(contents.traces).traces
    return trace.waves["V"].latency_ms


@pytest.mark.parametrize(("vertex", "ear"), [("Cz", "M2"), ("EEG Cz-Ref", "EEG M2-Ref")])
def test_an_unreferenced_recording_names_the_difference_that_reads_it(read, vertex, ear):
    common_uv = np.random.default_rng(0).normal(0, 80, len(EEG_UV))
    data = bdf({ear: common_uv - 3000, vertex: common_uv + 9000 + EEG_UV})
    for trace in read(data).traces:
        assert f"--channel {vertex}-{ear}." in trace.verdict.reason
    for asked in (f"{vertex}-{ear}", "cz - m2"):
        assert wave_v_ms(contents := read(data, channel=(asked,))) == pytest.approx(5.6, abs=0.13)
        assert contents.traces[0].side == "right"


def test_a_reference_that_two_signals_share_cancels(read):
    common_uv = np.random.default_rng(0).normal(0, 80, len(EEG_UV))
    data = bdf({"Cz-Nose": common_uv + EEG_UV, "M2-Nose": common_uv})
    assert "--channel Cz-M2." in read(data).traces[0].verdict.reason
    [trace] = read(data, channel=("Cz-M2",)).traces
    assert trace.time_ms[trace.uv.argmax()] == pytest.approx(5.6, abs=0.13)


@pytest.mark.parametrize("asked", ["Cz-Cz", "Cz-M1", "Cz-"])
def test_a_difference_that_cannot_be_made_lists_the_signals(read, asked):
    with pytest.raises(InputError, match="Its signals: Cz, M2"):
        read(bdf({"Cz": EEG_UV, "M2": -EEG_UV}), channel=(asked,))


@pytest.mark.parametrize(
    "label", ["M2-Cz", "EEG A1-Fz", "Ai - Cz", "mastoid-vertex", "A2Cz", "M1-Fp1"]
)
def test_a_name_that_is_upside_down_is_noted(read, label):
    data = bdf({label: -EEG_UV})
    assert "--invert" in read(data).notes[-1]
    assert wave_v_ms(turned := read(data, invert=True)) == pytest.approx(5.6, abs=0.13)
    assert "--invert" not in str(turned.notes)


def test_a_montage_can_be_asked_for_the_other_way_round(read):
    contents = read(bdf({"M2-Cz": -EEG_UV}), channel=("Cz-M2",))
    assert wave_v_ms(contents) == pytest.approx(5.6, abs=0.13)
    assert "--invert" not in str(contents.notes)


WRONG_UNITS = {
    "sweeps in volts": (lambda: npz(sweeps_uv=samples.sweeps_uv() * 1e-6), npz, "V"),
    "µV called volts": (
        lambda: recording(EEG_UV, PULSES).replace(b"uV      ", b"V       ", 1),
        lambda: recording(EEG_UV, PULSES),
        "uV",
    ),
}


@pytest.mark.parametrize("kind", WRONG_UNITS)
def test_an_impossible_unit_is_named_as_the_cause_and_can_be_corrected(read, kind):
    wrong, right, unit = WRONG_UNITS[kind]
    with pytest.raises(InputError, match=f"unit cannot be right.*--unit {unit}"):
        read(wrong())
    [trace] = read(wrong(), unit=unit).traces
    assert trace.uv == pytest.approx(read(right()).traces[0].uv, abs=1e-4)
    assert trace.verdict.outcome == "pass"


@pytest.mark.parametrize(("unit", "per_uv"), [("mV", 1e-3), ("nV", 1e3)])
def test_an_unlikely_unit_is_noted(read, unit, per_uv):
    data = npz(sweeps_uv=samples.sweeps_uv() * per_uv)
    assert "--unit" in read(data).traces[0].notes[-1]
    assert read(data, unit=unit).traces[0].uv == pytest.approx(read(npz()).traces[0].uv, abs=1e-4)


def test_a_unit_meant_for_other_files_spoils_no_right_one(read):
    contents = read(npz(), unit="V")
    assert contents.traces[0].uv == pytest.approx(read(npz()).traces[0].uv)
    assert "--unit was not used" in contents.notes[0]
