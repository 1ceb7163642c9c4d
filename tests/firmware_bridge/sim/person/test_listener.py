"""The ears must find every sound from the audio alone, however the sounds overlap."""

import pytest

from tests.firmware_bridge.sim.listening import (
    CHIRP,
    CLICK,
    FREQUENCIES_HZ,
    LEFT,
    RIGHT,
    audio_of,
    listen,
    octave,
    pip,
    random_trains,
)


def eight(sound, levels_db):
    bands = list(zip(FREQUENCIES_HZ, levels_db, strict=True))
    return [(ear, sound(hz), level_db) for ear in (LEFT, RIGHT) for hz, level_db in bands]


def assert_heard(stimuli, blocks, tolerance):
    heard = {
        (ear, sound.shape.sound, sound.frame): sound.gain
        for ears, _, _ in blocks
        for ear, sounds in enumerate(ears)
        for sound in sounds
    }
    played = {
        (ear, sound, frame): sign * 10 ** (db / 20) for ear, sound, db, frame, sign in stimuli
    }
    assert {key: heard.get(key) for key in played} == pytest.approx(played, rel=tolerance)
    # Whatever else is made out must be too faint for any ear: under -10 dB nHL.
    assert all(abs(heard[key]) < 0.3 for key in heard.keys() - played.keys())


@pytest.mark.parametrize(
    "trains",
    [
        eight(pip, (50, 50, 50, 50)),
        eight(pip, (20, 80, 10, 60)),
        eight(octave, (40, 40, 40, 40)),
        eight(octave, (50, 40, 30, 40)),
        eight(octave, (80, 20, 60, 10)),
        [(LEFT, CHIRP, 35), (RIGHT, CLICK, 80)],
    ],
    ids=["pips", "uneven pips", "octaves", "close octaves", "uneven octaves", "chirp and click"],
)
def test_each_overlapping_sound_is_found_with_its_ear_time_level_and_polarity(trains):
    stimuli = random_trains(trains, 1.5)
    assert_heard(stimuli, listen(audio_of(stimuli, 1.5)), 0.1)


@pytest.mark.parametrize("block_frames", [97, 441, 20_000])
def test_the_size_of_the_blocks_does_not_matter(block_frames):
    stimuli = random_trains(eight(octave, (50, 40, 30, 40)), 0.5, seed=1)
    assert_heard(stimuli, listen(audio_of(stimuli, 0.5), block_frames), 0.02)


def test_sounds_are_found_in_steady_noise():
    stimuli = random_trains([(LEFT, CHIRP, 60)], 1.0)
    assert_heard(stimuli, listen(audio_of(stimuli, 1.0, (50, None))), 0.1)
