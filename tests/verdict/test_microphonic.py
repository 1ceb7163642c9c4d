"""On curves made here, which owe nothing to the simulator."""

import numpy as np
import pytest

from edge_app.condition import Condition
from edge_app.dsp.filter import Band
from edge_app.verdict.microphonic import Doubts, Run, doubts_of, judge_microphonic, shapes

TIME_MS = np.arange(-16, 49) / 8
BASIS = shapes(TIME_MS)
LOUD = Condition(stimulus="click", level_nhl_db=80)
CLICK_UV = 10.0 * (np.abs(TIME_MS + 0.85) < 0.1) - (TIME_MS > -0.7) * np.exp(-(TIME_MS + 0.7) / 1.6)


def ringing_uv(size_uv, khz=1.2, start_ms=0.5):
    since_ms = (TIME_MS - start_ms).clip(0)
    uv = since_ms * np.exp(-since_ms / 0.8) * np.sin(2 * np.pi * khz * since_ms)
    return size_uv * uv / np.ptp(uv)


def run(rng, uv, noise_uv=0.015, tone_uv=0.0):
    tone = tone_uv * np.array([f(2 * np.pi * 1.9 * TIME_MS) for f in (np.sin, np.cos)])
    noisy_uv = uv + rng.normal(0, noise_uv, len(TIME_MS)) + rng.normal(size=2) @ tone
    noise_uv2 = noise_uv**2 * np.eye(BASIS.shape[1]) + (tone @ BASIS).T @ (tone @ BASIS)
    return Run(TIME_MS, noisy_uv, noise_uv2, 4000)


def findings(heard_uv, clamped_uv, count=100, condition=LOUD, **noise):
    rng = np.random.default_rng(5)
    return [
        judge_microphonic(run(rng, heard_uv, **noise), run(rng, clamped_uv, **noise), condition)
        for _ in range(count)
    ]


@pytest.mark.parametrize(("khz", "tone_uv"), [(0.9, 0), (1.5, 0), (2.2, 0), (1.2, 0.2)])
def test_ringing_that_the_clamp_stops_is_found_at_its_size(khz, tone_uv):
    found = findings(CLICK_UV + ringing_uv(0.3, khz), CLICK_UV, 30, tone_uv=tone_uv)
    assert all(finding.present for finding in found)
    assert np.median([finding.amplitude_uv for finding in found]) == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("size_uv", [0.08, 0.15, 2.0])
@pytest.mark.parametrize(("gain", "shift_ms"), [(1, 0), (0.7, 0), (1.3, 0), (1, 0.2), (0.2, 0)])
def test_ringing_artefact_that_differs_between_the_runs_is_not_found(size_uv, gain, shift_ms):
    clamped_uv = gain * (CLICK_UV + ringing_uv(size_uv, start_ms=0.5 + shift_ms))
    assert not any(f.present for f in findings(CLICK_UV + ringing_uv(size_uv), clamped_uv, 40))


def test_a_clamp_that_did_not_hold_is_no_absence():
    for finding in findings(ringing_uv(0.3), ringing_uv(0.3), 20):
        assert finding.present is None and "did not hold" in finding.reason


def test_the_filters_recovery_from_a_large_artefact_is_an_absence():
    assert [f.present for f in findings(CLICK_UV, 0.8 * CLICK_UV)].count(False) >= 97


def test_a_steady_tone_is_not_found():
    assert not any(finding.present for finding in findings(0, 0, 300, tone_uv=0.3))


@pytest.mark.parametrize("noise_uv", [0.01, 0.03, 0.06])
def test_ringing_at_the_limit_is_hardly_ever_called_absent(noise_uv):
    found = findings(ringing_uv(0.15), 0, noise_uv=noise_uv)
    assert [finding.present for finding in found].count(False) <= 2


def test_ringing_under_the_limit_that_shows_is_not_called_absent():
    found = findings(ringing_uv(0.08), 0)
    assert [finding.present for finding in found].count(False) <= 5


def test_absence_does_not_count_for_a_soft_click():
    [finding] = findings(0, 0, 1, Condition(stimulus="click", level_nhl_db=60))
    assert finding.present is None and "80 dB" in finding.reason


def doubts(low_pass_hz=3000, rate_hz=8000, transducer="insert", ttl=False, external=False):
    return doubts_of(Band(100, low_pass_hz), rate_hz, transducer, ttl=ttl, external=external)


@pytest.mark.parametrize(
    ("changes", "with_ringing", "without"),
    [
        ({"doubts": doubts()}, True, False),
        ({"doubts": doubts(ttl=True)}, True, None),
        ({"doubts": doubts(rate_hz=4000)}, True, None),
        ({"doubts": doubts(low_pass_hz=1000)}, True, None),
        ({"doubts": doubts(transducer="headphone")}, None, None),
        ({"doubts": doubts(external=True)}, None, None),
        ({"doubts": Doubts("Bridged.")}, None, None),
        ({"sweeps": 100}, None, None),
        ({"noise_uv2": np.zeros((15, 15))}, None, None),
        ({"noise_uv2": np.eye(3)}, None, None),
    ],
)
def test_what_cannot_be_told_is_left_open_with_its_reason(changes, with_ringing, without):
    rng = np.random.default_rng(6)
    for uv, expected in ((ringing_uv(0.4), with_ringing), (0, without)):
        finding = judge_microphonic(run(rng, uv)._replace(**changes), run(rng, 0), LOUD)
        assert (finding.present, bool(finding.reason)) == (expected, expected is None)
