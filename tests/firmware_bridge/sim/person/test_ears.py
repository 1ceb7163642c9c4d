"""Hearing loss, crossover, masking, the microphonic, and sounds that compete."""

import math

import numpy as np
import pytest

from firmware_bridge.sim.person.shapes import PER_MS
from firmware_bridge.simulation import NO_LOSS
from stimuli.sounds import Sound
from stimuli.trains import Masker, Train
from tests.firmware_bridge.sim.listening import (
    CHIRP,
    CLICK,
    FREQUENCIES_HZ,
    LEFT,
    RIGHT,
    TIME_MS,
    audio_of,
    evoked_uv,
    listen,
    octave,
    one_presentation_uv,
    person,
    pip,
    response_uv,
    threshold_db,
    wave_v,
)

DEAD = (math.inf,) * 4
# A pip's threshold in dB nHL over the loss in dB HL, between two programmes' corrections.
CORRECTIONS_DB = (12.5, 10, 5, 0)


def impaired(left_db, right_db=None, kind="newborn", seed=0):
    return person(kind, seed, loss_db=(left_db, right_db or left_db))


@pytest.mark.parametrize("audiogram", [(40, 40, 40, 40), (20, 30, 50, 70), (70, 60, 40, 30)])
@pytest.mark.parametrize(("sound", "advantage_db"), [(pip, 0), (octave, 5)])
def test_thresholds_lie_above_the_loss_by_the_clinics_corrections(audiogram, sound, advantage_db):
    found_db = [threshold_db(impaired(audiogram), sound(hz)) for hz in FREQUENCIES_HZ]
    assert found_db == pytest.approx(np.add(audiogram, CORRECTIONS_DB) - advantage_db, abs=5)


@pytest.mark.parametrize("loss_db", [-10, 5])
def test_no_loss_makes_an_ear_better_than_a_normal_one(loss_db):
    for sound in (CLICK, pip(500), octave(4000)):
        normal_db = threshold_db(person("newborn"), sound)
        assert threshold_db(impaired((loss_db,) * 4), sound) == normal_db


@pytest.mark.parametrize("loss_db", [30, 55, 80])
def test_response_is_small_near_the_ears_own_threshold_however_loud_that_is(loss_db):
    patient = impaired((loss_db,) * 4)
    under, near = (response_uv(patient, pip(4000), loss_db + db)[LEFT] for db in (-6, 5))
    assert not under.any() and 0.03 < np.ptp(near) < 0.08


def test_a_loss_in_one_ear_leaves_the_other_as_it_was():
    patient = impaired((60,) * 4, NO_LOSS)
    assert not response_uv(patient, CHIRP, 35, ear=LEFT).any()
    usual_uv = response_uv(person("newborn"), CHIRP, 35, ear=RIGHT)
    assert np.array_equal(response_uv(patient, CHIRP, 35, ear=RIGHT), usual_uv) and usual_uv.any()


def test_a_click_is_heard_late_and_small_through_a_steep_loss():
    (usual_ms, usual_uv), (steep_ms, steep_uv) = (
        wave_v(response_uv(impaired(loss_db), CLICK, 50)[LEFT])
        for loss_db in (NO_LOSS, (0, 0, 80, 80))
    )
    assert steep_ms > usual_ms + 1 and 0.1 * usual_uv < steep_uv < 0.5 * usual_uv


def test_a_loud_low_tone_spreads_upward_and_a_high_one_hardly_downward():
    no_apex, no_base = impaired((120, 0, 0, 0)), impaired((0, 0, 0, 120))
    assert not response_uv(no_apex, pip(500), 45).any()
    assert threshold_db(no_apex, pip(500)) < 80 < threshold_db(no_base, pip(4000))


@pytest.mark.parametrize("kind", ["deaf", "restless"])
def test_the_deaf_give_nothing_at_any_level(kind):
    assert not response_uv(person(kind), CLICK, 95, polarity=1).any()


def test_clicks_cross_the_head_about_60_db_down():
    def attenuation_db(seed):
        dead_left = impaired(DEAD, NO_LOSS, "adult", seed)
        crossed_db = threshold_db(dead_left, CLICK, electrode=RIGHT)
        return crossed_db - threshold_db(dead_left, CLICK, ear=RIGHT, electrode=RIGHT)

    found_db = [attenuation_db(seed) for seed in range(12)]
    assert np.mean(found_db) == pytest.approx(60, abs=2) and min(found_db) >= 55


def test_a_dead_ear_shows_the_other_ears_late_wave_v():
    shadow_ms, shadow_uv = wave_v(response_uv(impaired(DEAD, NO_LOSS, "adult"), CLICK, 90)[LEFT])
    assert shadow_uv > 0.15 and shadow_ms > wave_v(response_uv(person(), CLICK, 90)[LEFT])[0] + 1.2


@pytest.mark.parametrize(("sound", "attenuation_db"), [(CLICK, 60), (pip(2000), 50)])
def test_masking_by_the_usual_rule_stops_the_crossed_response(sound, attenuation_db):
    enough_db = 90 - attenuation_db + 30
    for seed in range(12):
        patient = impaired(DEAD, NO_LOSS, "adult", seed)
        assert np.ptp(response_uv(patient, sound, 90, noise=(None, enough_db - 25))) > 0.04
        assert not response_uv(patient, sound, 90, noise=(None, enough_db)).any()


def test_masking_spares_the_tested_ear_until_the_noise_itself_crosses():
    quiet, masked, overmasked = (
        np.ptp(response_uv(person(), CLICK, 20, noise=(None, db))) for db in (None, 60, 105)
    )
    assert masked == pytest.approx(quiet) and overmasked < 0.5 * quiet


def test_steady_noise_evokes_nothing():
    assert not evoked_uv(person(), listen(audio_of([], 1.0, (70, 70))), 0).any()


def microphonic_uv(patient, level_db=90):
    one, other = (response_uv(patient, CLICK, level_db, polarity=sign)[LEFT] for sign in (1, -1))
    return (one - other) / 2


def test_neuropathy_has_a_long_microphonic_that_follows_polarity_and_no_waves():
    hz = np.fft.rfftfreq(len(TIME_MS), 1e-5)
    for seed in range(20):
        patient = person("neuropathy", seed)
        uv = microphonic_uv(patient)
        assert 0.34 < np.ptp(uv) <= 0.6
        assert hz[np.abs(np.fft.rfft(uv)).argmax()] == pytest.approx(1500, abs=200)
        assert 3 < TIME_MS[np.abs(uv) > 0.1 * np.abs(uv).max()][-1] < 4.5
        assert np.abs(response_uv(patient, CLICK, 90)).max() < 1e-9


def test_a_normal_microphonic_is_smaller_and_shrinks_with_level_and_loss():
    sizes_uv = [np.ptp(microphonic_uv(person("newborn", seed))) for seed in range(20)]
    assert 0.098 < min(sizes_uv) < max(sizes_uv) <= 0.4
    assert np.ptp(microphonic_uv(person("newborn"), 40)) < 0.02 * sizes_uv[0]
    assert not microphonic_uv(impaired((80,) * 4)).any()


def test_sounds_compete_within_a_band_of_one_ear_only():
    def size_after_uv(*others):
        before = [(ear, pip(hz), 45, 1000, 1) for ear, hz in others]
        frame = 1000 + round(8 * PER_MS)
        with_it, without = (
            evoked_uv(person("newborn"), listen(audio_of(stimuli, 0.1)), frame)
            for stimuli in ([*before, (LEFT, pip(2000), 45, frame, 1)], before)
        )
        return np.ptp((with_it - without)[LEFT])

    alone_uv = size_after_uv()
    assert size_after_uv((LEFT, 2000)) < 0.8 * alone_uv
    assert size_after_uv((LEFT, 500), (LEFT, 4000), (RIGHT, 2000)) == pytest.approx(alone_uv, 0.02)


def click_train_wave_v(sound=CLICK, masker=None):
    return wave_v(one_presentation_uv(person(), Train("left", 70, 200, sound, masker=masker))[LEFT])


def test_filtered_clicks_are_answered_by_their_own_part_of_the_cochlea():
    plain, low, high = (
        click_train_wave_v(s) for s in (CLICK, Sound(low_pass_hz=1000), Sound(high_pass_hz=3000))
    )
    assert low[0] > max(plain[0], high[0]) + 0.5
    assert 0 < low[1] < plain[1] and 0 < high[1] < plain[1]


def test_a_longer_click_is_still_one_click():
    assert click_train_wave_v(Sound(duration_us=136)) == pytest.approx(click_train_wave_v(), 0.1)


def test_a_masker_does_more_the_nearer_it_is():
    plain = click_train_wave_v()
    near, far = (click_train_wave_v(masker=Masker("forward", 70, 15, ms)) for ms in (12, 30))
    assert near[0] > far[0] > plain[0] and near[1] < far[1] < plain[1]
