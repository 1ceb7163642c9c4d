import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge_app.dsp.cutter import SweepCutter, Sweeps, Trigger, epoch_time_ms
from edge_app.dsp.filter import Band
from edge_app.dsp.mains import hum_comb
from edge_app.dsp.reject import mark_artefacts

RATE_HZ = 8000
TIME_MS = epoch_time_ms((0, 15), RATE_HZ)


def cut(uv, onsets, block=800, valid=None, clipped=None, true_rate_hz=None, **options):
    cutter = SweepCutter(
        channels=len(uv), sample_rate_hz=RATE_HZ, time_ms=TIME_MS, band=Band(), **options
    )
    parts = []
    for start in range(0, uv.shape[1], block):
        part = slice(start, start + block)
        parts += cutter.feed(
            uv[:, part],
            [Trigger(at) for at in onsets if start <= at < start + block],
            valid=None if valid is None else valid[part],
            clipped=None if clipped is None else clipped[part],
            true_rate_hz=true_rate_hz,
        )
    return parts


def joined(parts, field="uv"):
    return np.concatenate([getattr(part, field) for part in parts])


@given(st.integers(7, 80_000))
def test_sweeps_equal_filtering_everything_at_once_at_any_block_size(block):
    uv = np.random.default_rng(0).standard_normal((2, 9 * RATE_HZ)).cumsum(axis=1) + 5000
    onsets = np.arange(100, 71_000, 379)
    sections = np.vstack(
        [
            signal.butter(1, 100, "highpass", fs=RATE_HZ, output="sos"),
            signal.butter(2, 3000, fs=RATE_HZ, output="sos"),
        ]
    )
    filtered = signal.sosfilt(sections, uv - uv[:, :1])
    expected = np.array([filtered[:, at : at + len(TIME_MS)] for at in onsets])
    np.testing.assert_allclose(joined(cut(uv, onsets, block)), expected, atol=1e-7)


def test_sweeps_line_up_between_samples_and_on_a_fast_clock():
    true_rate_hz = RATE_HZ * 1.005
    tone = np.sin(2 * np.pi * 400 * np.arange(2 * RATE_HZ) / true_rate_hz)[None]
    onsets = np.arange(40, 700, 19) * true_rate_hz / 400
    sweeps_uv = joined(cut(tone, onsets, true_rate_hz=true_rate_hz))[:, 0]
    assert np.ptp(sweeps_uv, axis=0).max() < 1e-3
    # Five periods later on the sweep's own time axis, the phase is the same.
    np.testing.assert_allclose(sweeps_uv[:, 100:], sweeps_uv[:, :21], atol=1e-3)


def test_a_sweep_touched_by_a_gap_or_by_clipping_is_named():
    valid, clipped = np.ones(RATE_HZ, bool), np.zeros(RATE_HZ, bool)
    valid[[1060, 1995]], clipped[3120] = False, True
    parts = cut(np.ones((1, RATE_HZ)), [1000, 2000, 3000, 4000], valid=valid, clipped=clipped)
    assert joined(parts, "reasons").tolist() == ["gap", "gap", "clipped", ""]


def test_the_comb_takes_out_locked_hum_and_keeps_the_response():
    seconds = np.arange(3 * RATE_HZ) / RATE_HZ
    hum = sum(np.sin(2 * np.pi * hz * seconds) for hz in (50, 250, 60, 180))
    onsets = np.arange(1600, 22_000, 800)
    pulses = np.zeros(len(seconds))
    pulses[onsets + 50] = 1
    with_hum = cut((pulses + hum)[None], onsets, comb=hum_comb((50, 60), 100))
    clean_uv = joined(cut(pulses[None], onsets))
    assert np.abs(joined(with_hum) - clean_uv).max() > 1
    np.testing.assert_allclose(joined(with_hum, "tested_uv"), clean_uv, atol=1e-3)


@pytest.mark.parametrize(
    ("bad_uv", "reason"),
    [([0, 0, 0], "flat"), ([0, -51, 0], "too_large"), ([0, np.nan, 1], "not_a_number")],
)
def test_an_artefact_on_either_electrode_rejects_the_sweep(bad_uv, reason):
    uv = np.array([[[1, 2, 3], bad_uv], [[1, 2, 3], [3, 50, 1]], [bad_uv, bad_uv]], float)
    sweeps = Sweeps(uv, np.ones(3), np.array(["", "", "gap"], object))
    assert mark_artefacts(sweeps, 50).reasons.tolist() == [reason, "", "gap"]
