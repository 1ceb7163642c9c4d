import numpy as np
import pytest
from scipy import signal

from tests.formats import samples
from tests.formats.samples import RATE_HZ, UV, eeg_uv, npz, pulses, recording, steady_onsets
from wavefive_errors import InputError

SECONDS = 10
ONSETS = steady_onsets(37.1, SECONDS)
EEG_UV = eeg_uv(ONSETS, SECONDS)
PULSES = pulses(ONSETS, SECONDS)


def test_a_sweep_file_is_averaged_and_screened(wavefive, saved):
    [trace] = wavefive("analyze", saved(npz(level_db=70)), "--json", "--curves").json["traces"]
    assert (trace["sweeps"], trace["level_db"], trace["screen"]["outcome"]) == (200, 70, "pass")
    assert trace["curve"]["uv"] == pytest.approx(samples.sweeps_uv().mean(axis=0), abs=0.03)


def test_sweeps_stored_by_column_give_the_same_average(read):
    by_column = npz(sweeps_uv=np.asfortranarray(samples.sweeps_uv()))
    assert read(by_column).traces[0].uv == pytest.approx(read(npz()).traces[0].uv)


def test_sweeps_that_are_no_numbers_are_rejected_and_counted(read):
    uv = samples.sweeps_uv().astype(float)
    uv[3, 5], uv[9, 0], uv[20, 7] = np.nan, np.inf, 1e308
    [trace] = read(npz(sweeps_uv=uv)).traces
    assert (trace.sweeps, trace.rejected) == (197, 3)


def test_polarities_count_equally_so_that_the_artefact_cancels(read):
    polarities = np.resize([1, 1, -1], 300)
    uv = samples.sweeps_uv(300) + 3 * np.outer(polarities, np.sin(np.arange(300)))
    assert np.abs(read(npz(sweeps_uv=uv, polarities=polarities)).traces[0].uv - UV).max() < 0.3


def test_sweeps_at_a_rate_that_locks_to_the_mains_are_not_tested(read):
    assert read(npz(rate_hz=25)).traces[0].response == "untested"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sweeps_uv": None}, "needs sweeps_uv"),
        ({"sweeps_uv": UV}, "sweeps × samples"),
        ({"sweeps_uv": np.array([[None, 1]])}, "real numbers"),
        ({"sample_rate_hz": None}, "--sample-rate-hz"),
        ({"sample_rate_hz": 0}, "Check the sample rate"),
        ({"start_ms": "soon"}, "start_ms must be one number"),
        ({"polarities": [1, -1]}, "for each sweep"),
    ],
)
def test_a_wrong_sweep_file_is_refused_with_the_cause(read, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(npz(**changes))


def plain_average_uv(uv, onsets):
    for order, edge_hz, kind in ((1, 100, "highpass"), (2, 3000, "lowpass")):
        uv = signal.lfilter(*signal.butter(order, edge_hz, kind, fs=RATE_HZ), uv)
    return np.mean([uv[onset : onset + 121] for onset in onsets], axis=0)


def noisy_ttl():
    return 5 * PULSES + np.random.default_rng(4).normal(0, 0.05, len(PULSES))


RECORDINGS = {
    "EDF": lambda: recording(EEG_UV, PULSES),
    "in volts": lambda: recording(EEG_UV * 1e-6, PULSES, unit="V"),
    "BioSemi": lambda: recording(
        EEG_UV, PULSES + 2**16 * (np.arange(len(PULSES)) // 999 % 2), bdf=True, label="Status"
    ),
    "pulses go low": lambda: recording(EEG_UV, 255 - 255 * PULSES),
    "a noisy TTL line": lambda: recording(EEG_UV, noisy_ttl(), volts=True),
    "signed codes": lambda: recording(EEG_UV, pulses(ONSETS, SECONDS, (1, -1))),
    "annotations": lambda: recording(
        EEG_UV, events=[(9, "start"), *((k, "click") for k in ONSETS)]
    ),
    "BDF+ with named polarities": lambda: recording(
        EEG_UV,
        events=zip(
            ONSETS, np.resize(["click cond", "click rare"], len(ONSETS)).tolist(), strict=True
        ),
        bdf=True,
    ),
}


@pytest.mark.parametrize("kind", RECORDINGS)
def test_a_recording_gives_the_plain_filtered_average(read, kind):
    [trace] = read(RECORDINGS[kind]()).traces
    assert (trace.sweeps, trace.response, trace.side) == (len(ONSETS), "present", "right")
    assert trace.rate_hz == pytest.approx(37.1, abs=0.01)
    assert trace.uv == pytest.approx(plain_average_uv(EEG_UV, ONSETS), abs=0.02)


def test_the_delay_to_the_ear_is_taken_off(wavefive, saved):
    path = saved(recording(np.roll(EEG_UV, 8), PULSES))
    late, right = (
        wavefive("analyze", path, "--json", "--delay-ms", ms).json["traces"][0]["waves"]["V"]
        for ms in (0, 1)
    )
    assert right["latency_ms"] == pytest.approx(5.6, abs=0.15)
    assert late["latency_ms"] - right["latency_ms"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("volts", [False, True])
def test_two_codes_are_two_traces_unless_they_are_said_to_be_polarities(read, volts):
    data = recording(EEG_UV, pulses(ONSETS, SECONDS, (1, 2)), volts=volts)
    apart = read(data)
    assert [trace.name for trace in apart.traces] == ["Cz-M2 trigger 1", "Cz-M2 trigger 2"]
    assert "--alternating" in apart.notes[0]
    assert [trace.sweeps for trace in read(data, alternating=True).traces] == [len(ONSETS)]


def test_a_trigger_under_another_name_is_asked_for(read):
    data = recording(EEG_UV, PULSES, label="DC3")
    with pytest.raises(InputError, match=r"--trigger.*Cz-M2, DC3"):
        read(data)
    assert [trace.sweeps for trace in read(data, trigger="dc3").traces] == [len(ONSETS)]


def test_artefacts_are_rejected(read):
    uv = EEG_UV.copy()
    uv[ONSETS[[50, 90]] + 40] = 150
    assert read(recording(uv, PULSES)).traces[0].rejected_by_reason == {"too_large": 2}


def test_a_recording_with_gaps_is_refused(read):
    data = RECORDINGS["annotations"]().replace(b"EDF+C", b"EDF+D")
    assert read(data).traces[0].sweeps == len(ONSETS)
    with pytest.raises(InputError, match="gaps"):
        read(data.replace(b"+5\x14\x14", b"+7\x14\x14"))


def test_a_cut_recording_gives_its_whole_records_and_says_so(read):
    contents = read(RECORDINGS["EDF"]()[:-100])
    assert "cut short" in contents.notes[0]
    assert contents.traces[0].sweeps == pytest.approx(len(ONSETS) * 0.9, abs=4)


def hummed(onsets, mains_hz, size):
    time_s = np.arange(40 * RATE_HZ) / RATE_HZ
    hum_uv = sum(5 / k * np.sin(2 * np.pi * k * mains_hz * time_s + k) for k in (1, 3, 5, 7))
    return recording(eeg_uv(onsets, 40, size) + hum_uv, pulses(onsets, 40))


def on_a_grid():
    onsets = 2000 + np.cumsum(np.random.default_rng(5).choice([320, 480, 640], 800))
    return onsets[onsets < 39 * RATE_HZ]


@pytest.mark.parametrize(
    ("onsets", "mains_hz"),
    [
        *((steady_onsets(rate_hz, 40), 50) for rate_hz in (10, 25, 30, 37.1, 50)),
        *((steady_onsets(rate_hz, 40), 60) for rate_hz in (10, 20, 30, 36)),
        (on_a_grid(), 50),
    ],
)
def test_hum_is_never_a_response(read, onsets, mains_hz):
    [trace] = read(hummed(onsets, mains_hz, size=0)).traces
    assert trace.response != "present"
    assert trace.verdict.outcome != "pass"


def test_a_response_is_found_under_locked_hum_at_a_slow_rate(read):
    assert read(hummed(steady_onsets(10, 40), 50, size=2)).traces[0].response == "present"
