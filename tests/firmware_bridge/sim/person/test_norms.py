"""The noise-free response against the published figures in docs/simulator.md."""

import numpy as np
import pytest
from scipy import signal

from stimuli.levels import Calibration
from tests.firmware_bridge.sim.listening import (
    CHIRP,
    CLICK,
    FREQUENCIES_HZ,
    LEFT,
    TIME_MS,
    from_100_hz,
    mean_wave_v,
    octave,
    person,
    pip,
    response_uv,
    threshold_db,
    wave_v,
)

CLINIC_RATE_HZ = 39.0
# Weeks since conception, and wave V in ms at 80, 60, 40 and 20 dB nHL.
WAVE_V_BY_AGE = {
    33.5: (7.03, 7.59, 8.45, 9.73),
    35.5: (6.98, 7.55, 8.37, 9.60),
    39.5: (6.79, 7.28, 8.09, 9.37),
    43: (6.53, 7.07, 7.91, 9.15),
    59: (6.24, 6.72, 7.40, 8.69),
    73: (6.08, 6.54, 7.25, 8.60),
    86: (5.88, 6.31, 7.03, 8.30),
    112: (5.83, 6.22, 6.98, 8.31),
    138: (5.71, 6.11, 6.78, 8.04),
    190: (5.67, 6.06, 6.79, 8.10),
    1340: (5.55, 5.93, 6.67, 7.91),
}


def loud_clicks_uv(kind, people, **choices):
    return [response_uv(person(kind, seed, **choices))[LEFT] for seed in range(people)]


def three_waves_ms(uv):
    """I is the first peak of all, and III the tallest between it and the complex of IV and V."""
    five_ms = wave_v(uv)[0]
    peaks = signal.find_peaks(uv, prominence=0.01 * np.ptp(uv))[0]
    between = peaks[1:][TIME_MS[peaks[1:]] < five_ms - 1.25]
    return TIME_MS[peaks[0]], TIME_MS[between[uv[between].argmax()]], five_ms


def slow_part(uv):
    return signal.sosfiltfilt(signal.butter(4, 300, fs=100_000, output="sos"), uv)


@pytest.mark.parametrize(
    ("kind", "means_ms", "sds_ms"),
    [
        ("adult", (1.50, 3.57, 5.53), (0.12, 0.17, 0.22)),
        ("newborn", (1.79, 4.54, 6.75), (0.20, 0.31, 0.38)),
    ],
)
def test_waves_have_the_published_latencies_and_spreads(kind, means_ms, sds_ms):
    waves_ms = [three_waves_ms(uv) for uv in loud_clicks_uv(kind, 120)]
    assert np.mean(waves_ms, axis=0) == pytest.approx(means_ms, abs=0.08)
    assert np.std(waves_ms, axis=0) == pytest.approx(sds_ms, rel=0.2)


@pytest.mark.parametrize("weeks", WAVE_V_BY_AGE)
def test_wave_v_by_age(weeks):
    latencies_ms = [
        mean_wave_v("newborn", CLICK, db, age_weeks=weeks)[0] for db in (80, 60, 40, 20)
    ]
    assert latencies_ms == pytest.approx(WAVE_V_BY_AGE[weeks], abs=0.08)


def test_wave_i_hardly_moves_with_age():
    preterm_ms, adult_ms = (
        np.mean([three_waves_ms(uv) for uv in loud_clicks_uv("newborn", 20, age_weeks=weeks)], 0)
        for weeks in (33.5, 1340)
    )
    one_ms, _, five_ms = preterm_ms - adult_ms
    assert 0 < one_ms < 0.35 and five_ms > 1.4


def test_wave_v_at_55_is_later_and_smaller_than_at_25():
    young, old = (mean_wave_v("adult", age_weeks=40 + 52 * years) for years in (25, 55))
    assert old[0] - young[0] == pytest.approx(0.2, abs=0.03)
    assert old[1] / young[1] == pytest.approx(0.9, abs=0.02)


def test_adult_sizes_from_100_hz():
    def size_nv(sound, level_db):
        curves = (response_uv(person("adult", seed), sound, level_db)[LEFT] for seed in range(40))
        return 1000 * np.mean([wave_v(from_100_hz(uv))[1] for uv in curves])

    assert size_nv(CLICK, 80) == pytest.approx(825, rel=0.1)
    assert [size_nv(CLICK, db) for db in (60, 40, 20)] == pytest.approx([407, 368, 256], rel=0.15)
    assert [size_nv(CHIRP, db) for db in (60, 40, 20)] == pytest.approx([596, 645, 349], rel=0.15)


@pytest.mark.parametrize("kind", ["adult", "newborn"])
def test_fast_waves_ride_on_a_slow_one_that_is_as_large(kind):
    for uv in loud_clicks_uv(kind, 40):
        _, three_ms, five_ms = three_waves_ms(uv)
        slow = slow_part(uv)
        assert np.ptp(slow) > 0.8 * np.ptp(uv - slow)
        assert three_ms < TIME_MS[slow.argmax()] < five_ms + 0.5
        assert 2.5 <= TIME_MS[slow.argmin()] - five_ms <= 5


def test_near_threshold_little_but_the_slow_wave_is_left():
    def fast_share(level_db):
        curves = (response_uv(person("newborn", seed), CLICK, level_db)[LEFT] for seed in range(20))
        return np.mean([np.ptp(uv - slow_part(uv)) / np.ptp(uv) for uv in curves])

    assert fast_share(20) < 0.25 < 0.4 < fast_share(80)


def test_some_people_have_a_wave_vi_and_some_a_complex_of_iv_and_v():
    with_vi, with_complex = [], []
    for uv in loud_clicks_uv("adult", 120):
        after_ms = TIME_MS - wave_v(uv)[0]
        peaks = signal.find_peaks(uv, prominence=0.05 * np.ptp(uv))[0]
        with_vi.append(any(1.3 <= ms <= 1.8 for ms in after_ms[peaks]))
        with_complex.append(np.interp(-0.7, after_ms, uv) > 0.7 * np.interp(0, after_ms, uv))
    assert 0.2 < np.mean(with_vi) < 0.6 and 0.15 < np.mean(with_complex) < 0.5


def test_people_differ_in_shape_once_size_and_latency_are_taken_out():
    around_ms = np.arange(-3, 6, 0.05)
    shapes = [
        np.interp(wave_v(uv)[0] + around_ms, TIME_MS, uv) for uv in loud_clicks_uv("adult", 20)
    ]
    likeness = np.corrcoef(shapes)[np.triu_indices(20, 1)]
    assert np.median(likeness) < 0.98 and likeness.min() < 0.92


@pytest.mark.parametrize("level_db", [30, 35, 40])
def test_newborn_sizes_at_screening_levels(level_db):
    assert 0.1 <= mean_wave_v("newborn", CLICK, level_db)[1] <= 0.2
    assert 0.2 <= round(mean_wave_v("newborn", CHIRP, level_db)[1], 2) <= 0.3


def test_newborn_wave_v_at_35_db_comes_at_8_to_8_5_ms():
    assert 8.0 < mean_wave_v("newborn", CLICK, 35)[0] < 8.5


@pytest.mark.parametrize("level_db", [35, 60])
def test_newborn_wave_v_is_smaller_and_later_at_90_a_second_than_at_20(level_db):
    slow, fast = (mean_wave_v("newborn", CLICK, level_db, rate, people=10) for rate in (20, 90))
    later, size = fast / slow
    assert 1.12 <= later <= 1.15 and 0.60 <= size <= 0.75


def test_adult_wave_v_is_half_a_ms_later_at_100_a_second_than_at_10():
    slow, fast = (mean_wave_v("adult", CLICK, 80, rate_hz, people=10) for rate_hz in (10, 100))
    assert fast[0] - slow[0] == pytest.approx(0.5, abs=0.05)


def test_60_chirps_a_second_give_a_newborns_response_soonest():
    def signal_to_noise(rate_hz):
        return mean_wave_v("newborn", CHIRP, 35, rate_hz, people=10)[1] * np.sqrt(rate_hz)

    assert max((20, 40, 60, 80, 100), key=signal_to_noise) == 60


@pytest.mark.parametrize(
    ("hz", "sizes_nv"),
    [(500, {35: 100, 45: 160, 55: 210}), (2000, {25: 80, 45: 140, 65: 185}), (4000, {45: 130})],
)
def test_infant_pip_sizes(hz, sizes_nv):
    found_nv = {
        db: 1000 * mean_wave_v("newborn", pip(hz), db, CLINIC_RATE_HZ)[1] for db in sizes_nv
    }
    assert found_nv == pytest.approx(sizes_nv, rel=0.1)


@pytest.mark.parametrize(("hz", "published_db"), [(500, 23.6), (2000, 12.9), (4000, 12.6)])
def test_normal_infant_pip_thresholds(hz, published_db):
    found_db = [threshold_db(person("newborn", seed), pip(hz)) for seed in range(30)]
    assert np.mean(found_db) == pytest.approx(published_db, abs=2)


@pytest.mark.parametrize("hz", FREQUENCIES_HZ)
@pytest.mark.parametrize("level_db", [40, 70])
def test_pip_latencies_follow_neely_and_are_later_in_infants(hz, level_db):
    spl_db = level_db + Calibration().zero_nhl_ppespl_db(pip(hz))
    neely_ms = 5 + 12.9 * 5 ** (-spl_db / 100) * (hz / 1000) ** -0.413
    assert mean_wave_v("adult", pip(hz), level_db)[0] == pytest.approx(neely_ms, abs=0.1)
    assert 1 < mean_wave_v("newborn", pip(hz), level_db)[0] - neely_ms < 2


@pytest.mark.parametrize(("hz", "gain"), [(500, 1.31), (1000, 1.64), (2000, 1.52), (4000, 1.64)])
def test_octave_chirp_over_pip(hz, gain):
    chirp_uv, pip_uv = (mean_wave_v("newborn", s(hz), 40, people=10)[1] for s in (octave, pip))
    assert chirp_uv / pip_uv == pytest.approx(gain, rel=0.05)


def test_a_newborns_other_electrode_shows_much_less_and_is_sometimes_inverted():
    def shares(kind):
        both = (response_uv(person(kind, seed), CLICK, 40) for seed in range(40))
        return np.array([same @ other / (same @ same) for same, other in both])

    newborn = shares("newborn")
    assert np.abs(newborn).max() < 0.5 and 0.1 < np.mean(newborn < 0) < 0.5
    assert shares("adult").min() > 0.7


def test_wave_i_hardly_reaches_the_other_electrode():
    same_uv, other_uv = response_uv(person())[:, TIME_MS < 2]
    assert other_uv.max() < 0.2 * same_uv.max()


def test_delayed_patient_has_a_long_i_v_interval_and_the_same_wave_i():
    usual, slow = (three_waves_ms(loud_clicks_uv(kind, 1)[0]) for kind in ("adult", "delayed"))
    assert np.subtract(slow, usual) == pytest.approx([0, 0.65, 1.3], abs=0.05)
