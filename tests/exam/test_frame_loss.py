import pytest

from benchmarks.bench_bridge import wave_v_ms


@pytest.fixture(scope="module")
def without_loss_ms(tmp_path_factory):
    return wave_v_ms(tmp_path_factory.mktemp("unit"), 8000, burst=None)[0]


@pytest.mark.parametrize("burst", [1, 16])
def test_losing_one_frame_in_a_thousand_moves_wave_v_under_50_us(data_dir, without_loss_ms, burst):
    latency_ms, lost_share = wave_v_ms(data_dir, 8000, burst=burst)
    assert lost_share == pytest.approx(0.001, rel=0.6)
    assert latency_ms == pytest.approx(without_loss_ms, abs=0.05)


def test_when_no_sweep_survives_the_exam_stops_and_says_so(wavefive):
    options = ("--sim", "newborn", "--seed", 1, "--sim-frame-loss", 0.2, "--ear", "left")
    ran = wavefive("record", "--protocol", "diagnostic", *options)
    assert ran.code == 3 and "Too many frames are lost" in ran.err
    [exam] = wavefive("exams", "--json").json
    assert exam["status"] == "interrupted" and exam["lost_frames"] > 1000

    verdict = wavefive("record", "--protocol", "screen", "--json", *options).json["traces"][0]
    assert verdict["screen"]["outcome"] == "incomplete"
    assert "frames are lost" in verdict["screen"]["reason"]
