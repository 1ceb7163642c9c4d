"""Whole exams: sound out, frames back over the emulated SPI bus, findings stored."""

import numpy as np
import pytest

from benchmarks.recordings import DATA


@pytest.fixture
def fast_protocol(tmp_path):
    path = tmp_path / "fast.toml"
    path.write_text('name = "fast"\nsweeps = 150\n[stimulus]\nlevel_db = 80\nrate_hz = 52.2\n')
    return path


@pytest.fixture
def big_waveform(real_data, tmp_path):
    """A real response, made so large that noise does not decide its latency."""
    table = np.loadtxt(DATA / "human-click" / "P6-60dB-pooled.csv", delimiter=",", skiprows=1)
    path = tmp_path / "big.csv"
    np.savetxt(path, table * [1, 40], delimiter=",", header="time_ms,uv", comments="")
    return path


@pytest.mark.parametrize(
    "options",
    [
        "--sample-rate-hz 16000",
        "--sample-rate-hz 8000",
        "--sample-rate-hz 8000 --trigger ttl",
        "--sample-rate-hz 16000 --sim-fault clock-drift --sim-fault dropped-frames",
        "--sample-rate-hz 8000 --sim-fault clock-drift --sim-fault audio-underrun",
    ],
)
def test_a_real_waveform_comes_back_at_its_own_latency(
    wavefive, fast_protocol, big_waveform, options
):
    [sent] = wavefive("analyze", big_waveform, "--json").json["traces"]
    exam = ["--protocol", fast_protocol, "--ear", "left", "--sim", "adult", "--seed", 1]
    result = wavefive("record", *exam, "--sim-waveform", big_waveform, *options.split(), "--json")
    ipsi = result.json["traces"][0]
    assert ipsi["sweeps"] == 150
    assert ipsi["waves"]["V"]["latency_ms"] == pytest.approx(
        sent["waves"]["V"]["latency_ms"], abs=0.1
    )
    lossy = "dropped-frames" in options
    assert (result.json["exam"]["lost_frames"] > 0) == lossy
    assert ipsi["rejected_by_reason"].get("gap", 0) > 0 or not lossy


def test_a_virtual_adult_shows_waves_i_iii_and_v(wavefive, fast_protocol):
    options = "--sim adult --seed 2 --ear right --sweeps 2500 --sample-rate-hz 8000 --json"
    ipsi, contra = wavefive("record", "--protocol", fast_protocol, *options.split()).json["traces"]
    assert [(t["ear"], t["side"]) for t in (ipsi, contra)] == [
        ("right", "right"),
        ("right", "left"),
    ]
    latencies_ms = [wave["latency_ms"] for wave in ipsi["waves"].values()]
    assert latencies_ms == pytest.approx([1.6, 3.8, 5.8], abs=0.55)


def test_a_seed_gives_the_same_exam_and_show_gives_it_again(wavefive, fast_protocol):
    def record(seed):
        options = f"--sim adult --seed {seed} --sweeps 60 --patient [b]7 --curves --json"
        return wavefive("record", "--protocol", fast_protocol, *options.split()).json

    first, again, other = record(1), record(1), record(2)
    assert first["traces"] == again["traces"]
    assert first["traces"][0]["curve"] != other["traces"][0]["curve"]
    assert [trace["ear"] for trace in first["traces"]] == ["right", "right", "left", "left"]
    assert set(first["traces"][0]["mms"]) == {"time_ms", "136", "68", "34"}
    assert wavefive("show", first["exam"]["id"], "--curves", "--json").json == first
    assert wavefive("exams", "--json").json == [first["exam"], again["exam"], other["exam"]]
    assert "SIMULATED" in wavefive("show", first["exam"]["id"]).out
    assert "[b]7" in wavefive("exams").out


def test_kept_sweeps_average_to_the_stored_curve(wavefive, data_dir):
    from edge_app.store.store import Store

    options = "--protocol kallstrand --sim adult --sweeps 25 --keep-sweeps --curves --json"
    result = wavefive("record", *options.split()).json
    with Store(data_dir) as store:
        for position, trace in enumerate(result["traces"]):
            uv = np.vstack([uv for uv, _ in store.sweeps.blocks(result["exam"]["id"], position)])
            assert (trace["ear"], len(uv)) == ("both", 25)
            np.testing.assert_allclose(uv.mean(axis=0), trace["curve"]["uv"], atol=1e-5)


def test_locked_hum_is_no_response_in_a_deaf_ear(wavefive):
    options = "--sim deaf --seed 1 --sim-fault mains-hum --sample-rate-hz 8000 --ear left --json"
    result = wavefive("record", "--protocol", "barajas", "--sweeps", 150, *options.split()).json
    assert {trace["response"] for trace in result["traces"]} == {"inconclusive"}
