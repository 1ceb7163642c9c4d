import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from firmware_bridge.host.bridging import Bridger
from firmware_bridge.host.onsets import Onset

RATE_HZ = 8000
INTERVAL = 153
SWEEPS = 2000
ONSETS = 200 + INTERVAL * np.arange(SWEEPS)
POLARITIES = np.where(np.arange(SWEEPS) % 2, 1, -1)
TIME_S = np.arange(ONSETS[-1] + 400) / RATE_HZ


def mended(uv, lost, polarities=POLARITIES):
    """The signal, which samples are usable, and which sweeps were let through."""
    read = np.ones(len(uv), bool)
    read[lost] = False
    bridger, uv, valid, kept = Bridger(RATE_HZ), np.where(read, uv, 1e6)[None], read.copy(), []
    ends = [end for end in range(800, len(read), 800) if read[end - 1]]
    for start, stop in zip([0, *ends], [*ends, len(read)], strict=True):
        valid[start + bridger.bridge(uv[:, start:stop], read[start:stop])] = True
        due = (start <= ONSETS + 40) & (stop > ONSETS + 40)
        onsets = [Onset(*pair) for pair in zip(ONSETS[due], polarities[due], strict=True)]
        kept += [onset.doubt is None for onset in bridger.doubt_lopsided(onsets)]
    return uv[0], valid, np.array(kept)


def added_to_average_nv(uv, lost):
    """The largest change that bridging makes from 3 to 15 ms, each polarity counting half."""
    bridged_uv, valid, kept = mended(uv, lost)
    assert valid.all()
    band = signal.butter(2, [100, 1500], "bandpass", fs=RATE_HZ, output="sos")
    sweeps = signal.sosfilt(band, bridged_uv - uv)[ONSETS[:, None] + np.arange(24, 120)]
    # As recorded: a sweep that is left out adds nothing, and spoils nothing.
    return 1000 * np.abs(sweeps[kept].sum(axis=0)).max() / SWEEPS


def artefact_uv():
    uv = np.zeros(len(TIME_S))
    for lag, size_uv in ((-1, 4), (0, 15), (1, 4)):
        uv[ONSETS + lag] = size_uv * POLARITIES
    return uv


@given(st.lists(st.tuples(st.integers(12, 60), st.integers(1, 5)), max_size=40))
def test_gaps_of_two_frames_get_a_line_and_longer_ones_stay(gaps):
    starts = np.cumsum([sum(gap) for gap in gaps], dtype=int) + 780
    runs = [np.arange(n) + start for start, (_, n) in zip(starts, gaps, strict=True)]
    lost = np.concatenate([[], *runs]).astype(int)
    true_uv = np.random.default_rng(0).normal(size=4000)
    uv, valid, _ = mended(true_uv, lost)
    known = np.setdiff1d(np.arange(4000), lost)
    assert uv[valid] == pytest.approx(np.interp(np.arange(4000), known, true_uv[known])[valid])
    for run in runs:
        crowd = np.count_nonzero((lost > run[-1] + 1 - 80) & (lost <= run[-1]))
        assert valid[run].tolist() == [len(run) <= 2 and crowd <= 16] * len(run)


def test_losing_every_other_frame_is_not_hidden():
    _, valid, _ = mended(np.zeros(4000), np.arange(1000, 3000, 2))
    assert valid[1100:3000].mean() == 0.5


@pytest.mark.parametrize("every", [1, 2], ids=["both polarities", "one polarity"])
@pytest.mark.parametrize("lags", [[0], [0, 1], [-1], [56], [0, 56, 57]])
def test_losses_that_follow_the_stimulus_add_no_response(lags, every):
    uv = 1e5 + 500 * TIME_S + 100 * np.sin(2 * np.pi * 50 * TIME_S) + artefact_uv()
    lost = (ONSETS[::every, None] + lags).ravel()
    # The smallest response that counts is 40 nV, and the quietest average has 15 nV of noise.
    assert added_to_average_nv(uv, lost) < 8


def test_without_the_check_on_polarity_an_artefact_would_become_one(monkeypatch):
    monkeypatch.setattr(Bridger, "doubt_lopsided", lambda _, onsets: onsets)
    assert added_to_average_nv(artefact_uv(), ONSETS[::2]) > 40


@pytest.mark.parametrize("polarities", [POLARITIES, np.ones(SWEEPS, int)])
def test_chance_losses_of_2_percent_cost_next_to_no_sweeps(polarities):
    lost = np.flatnonzero(np.random.default_rng(1).random(len(TIME_S)) < 0.02)
    assert mended(np.zeros(len(TIME_S)), lost, polarities)[2].mean() > 0.99
