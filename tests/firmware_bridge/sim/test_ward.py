"""Interference and pickup, over many wards."""

import numpy as np
import pytest
from scipy import signal

from firmware_bridge.sim.ward import Interference, pickup_uv

RATE_HZ, SECONDS = 4000, 20


def tones(interference):
    """The left electrode's, as their frequencies and amplitudes in µV."""
    uv = interference.at(100.0, RATE_HZ * SECONDS, 1 / RATE_HZ)[0]
    window = signal.get_window("flattop", len(uv))
    sizes_uv = 2 * np.abs(np.fft.rfft(uv * window)) / window.sum()
    peaks = signal.find_peaks(sizes_uv, prominence=0.05)[0]
    return peaks / SECONDS, sizes_uv[peaks]


@pytest.mark.parametrize("rate_hz", [13.1, 37.1, 90.0])
def test_tones_are_from_0_1_to_10_uv_and_some_lie_on_multiples_of_the_rate(rate_hz):
    all_uv = []
    for seed in range(6):
        interference = Interference(np.random.default_rng(seed))
        for onset_s in np.arange(64) / rate_hz:
            interference.notice("clicks", onset_s, onset_s)
        hz, sizes_uv = tones(interference)
        on_multiple = np.abs(hz - rate_hz * np.rint(hz / rate_hz)) < 0.06
        assert on_multiple.any() and not on_multiple.all()
        all_uv += sizes_uv.tolist()
    assert 0.09 < min(all_uv) < 0.3 and 3 < max(all_uv) < 10.1


def test_pickup_decays_and_comes_in_several_shapes():
    crossings = set()
    for seed in range(40):
        uv = pickup_uv(np.random.default_rng(seed))[0]
        assert 0.15 <= np.abs(uv).max() <= 5
        assert np.abs(uv[len(uv) // 2 :]).max() < 0.15 * np.abs(uv).max()
        turns = np.count_nonzero(np.diff(np.sign(uv[1:])))
        crossings.add((min(turns, 2), np.abs(uv).argmax() == 0))
    # A plain decay, a hump, a swing back and ringing.
    assert crossings >= {(0, True), (0, False), (1, True), (2, False)}
