"""Sweeps that would fool a detector into a PASS, or a noise figure into a REFER."""

import numpy as np
import pytest

from benchmarks import noise

TIME_MS = np.arange(120) / 8
WAVE_UV = 0.4 * np.exp(-(((TIME_MS - 8) / 0.5) ** 2)) - 0.3 * np.exp(-((TIME_MS - 9.3) ** 2))


@pytest.fixture
def noise_uv():
    return noise.coloured(np.random.default_rng(0), 2400, TIME_MS) / 2


@pytest.fixture
def analysed(wavefive, tmp_path):
    def run(sweeps_uv, **more):
        np.savez(tmp_path / "s.npz", sweeps_uv=sweeps_uv, sample_rate_hz=8000, start_ms=0, **more)
        return wavefive("analyze", tmp_path / "s.npz", "--json").json["traces"][0]

    return run


def test_sound_sweeps_pass_with_a_response_and_refer_without(analysed, noise_uv):
    assert analysed(noise_uv + WAVE_UV)["screen"]["outcome"] == "pass"
    assert analysed(noise_uv)["screen"]["outcome"] == "refer"


def test_sweeps_that_end_before_wave_v_are_incomplete(analysed, noise_uv):
    screen = analysed((noise_uv + WAVE_UV)[:, :50])["screen"]
    assert screen["outcome"] == "incomplete"
    assert "do not cover" in screen["reason"]


def test_a_nearly_dead_stretch_does_not_make_a_recording_quiet(analysed, noise_uv):
    uv = noise_uv + WAVE_UV
    uv[:128] = noise_uv[:128] / 200
    trace = analysed(uv)
    assert trace["screen"]["outcome"] != "refer"
    assert "far quieter" in trace["notes"][0]


def test_repeated_sweeps_are_no_evidence(analysed, noise_uv):
    assert analysed(np.repeat(noise_uv[:600], 4, axis=0))["response"] != "present"
    trace = analysed(np.repeat(noise_uv[:1], 200, axis=0))
    assert (trace["response"], trace["screen"]["outcome"]) == ("untested", "incomplete")


def test_a_high_harmonic_that_locks_to_the_rate_is_no_response(analysed, noise_uv):
    uv = noise_uv + 0.3 * np.sin(2 * np.pi * 0.450 * TIME_MS + 1)
    assert "interference" in analysed(uv, rate_hz=37.1)["screen"]["reason"]
    assert analysed(uv, rate_hz=450 / 11)["response"] == "absent"
