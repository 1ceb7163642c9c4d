"""Tries to get a sound past the limit, and judges by the samples that the DAC would get."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

from edge_app.exam.plan import plan
from edge_app.exam.protocol import Protocol, load_protocol, protocol_files
from edge_app.exam.request import Request
from edge_app.toml_file import validate
from firmware_bridge.config import BridgeConfig
from firmware_bridge.limit import bounded_audio, bounded_mix, highest_nhl_db
from firmware_bridge.simulation import Simulation
from stimuli.levels import SIDES, Calibration
from stimuli.rendering import Renderer
from stimuli.sounds import Sound
from stimuli.trains import FULL_SCALE, LEAD_IN_FRAMES, Masker, Mix, Train
from wavefive_errors import InputError

NAMES = ("click", "chirp", "tone 500 Hz", "tone 1000 Hz", "tone 4000 Hz")
PIP_ZERO_DB = {500: 23.5, 1000: 21.5, 2000: 28.5, 4000: 32.5}

near_the_limit = st.floats(65, 105)
calibrations = st.builds(
    Calibration,
    st.just(35.5) | st.floats(25, 40),
    st.dictionaries(
        st.tuples(st.sampled_from(SIDES), st.sampled_from(NAMES)), st.floats(118, 158), max_size=4
    ),
    transducer=st.sampled_from(["insert", "headphone"]),
    nominal_full_scale_db=st.just(138.0) | st.floats(120, 145),
    site_zero_ppespl_db=st.dictionaries(st.sampled_from(NAMES), st.floats(10, 45), max_size=2),
)
stimuli = st.fixed_dictionaries(
    {"kind": st.sampled_from(["click", "chirp", "tone"]), "level_db": near_the_limit},
    optional={
        "level_scale": st.sampled_from(["nHL", "peSPL", "SL"]),
        "duration_us": st.floats(40, 1000),
        "frequency_hz": st.sampled_from(list(PIP_ZERO_DB)),
        "high_pass_hz": st.floats(200, 3000),
        "noise_db": near_the_limit,
        "masker": st.fixed_dictionaries(
            {"level_db": near_the_limit, "position": st.sampled_from(["forward", "backward"])}
        ).map(lambda masker: masker | {"duration_ms": 15, "gap_ms": 5}),
    },
)
protocols = st.sampled_from(sorted(protocol_files())).map(load_protocol) | stimuli.map(
    lambda stimulus: validate(
        {"name": "x", "sweeps": 1, "stimulus": stimulus | {"rate_hz": 11.1}}, Protocol, "x"
    )
)


def db(ratio):
    return 20 * math.log10(ratio) if ratio else -math.inf


def assert_within_limit(train, calibration, infant):
    """Both on a nominal transducer and on the loudest that the readings allow."""
    audio = bounded_audio(train, calibration, infant=infant)
    frames, _ = Renderer(Mix.of(train), [audio]).render(LEAD_IN_FRAMES + len(audio.event))
    limit_db = (85 if infant else 100) + 0.01
    measured = calibration.full_scale_db
    for side, samples in zip(SIDES, frames.T / FULL_SCALE, strict=True):
        known_db = [level for (where, _), level in measured.items() if where == side]
        own_db = measured.get((side, train.sound.unfiltered.name), max(known_db, default=0))
        full_scale_db = max(138, own_db)
        peak_db = full_scale_db + db(np.abs(samples).max())
        assert peak_db - 35.5 <= limit_db
        if train.ear not in (side, "both"):
            assert full_scale_db + db(samples.std() * 2**0.5) <= limit_db + 0.3
        elif train.masker is None and train.sound == train.sound.unfiltered:
            if train.sound.kind == "tone":
                assert peak_db - PIP_ZERO_DB[train.sound.frequency_hz] <= limit_db
            else:
                # A standard click is 4.41 frames long, of which its slopes take a little.
                assert full_scale_db + db(np.sqrt(np.sum(samples**2) / 4.41)) - 35.5 <= limit_db


@settings(max_examples=120)
@given(
    protocols,
    calibrations,
    st.booleans(),
    st.sampled_from(["left", "right", "both"]),
    st.none() | near_the_limit,
    st.sampled_from([None, "chirp", "1000"]),
    st.sampled_from([0, 20]),
)
def test_no_protocol_option_or_calibration_gets_a_sound_past_the_limit(
    protocol, calibration, infant, ear, level_db, stimulus, threshold_db
):
    patient = Simulation("newborn" if infant else "adult")
    request = Request(
        protocol, ear=ear, level_db=level_db, stimulus=stimulus, threshold_db=threshold_db
    )
    try:
        steps = plan(request, BridgeConfig(calibration=calibration, simulation=patient))
    except InputError:
        return event("refused")
    for step in steps[-2:]:
        assert_within_limit(step.train, calibration, infant)
    return event("played")


@settings(max_examples=20)
@given(
    st.builds(
        Sound,
        st.sampled_from(["click", "chirp", "tone"]),
        st.just(100.0) | st.floats(40, 1000),
        frequency_hz=st.sampled_from(list(PIP_ZERO_DB)),
        high_pass_hz=st.sampled_from([None, None, 3000.0]),
    ),
    calibrations,
    st.booleans(),
)
def test_the_highest_level_is_within_the_limit_and_one_more_is_refused(sound, calibration, infant):
    train = Train("both", 55, 50, sound)
    highest_db = highest_nhl_db(train, calibration, infant=infant)
    assume(highest_db > 55)
    assert_within_limit(replace(train, level_nhl_db=highest_db), calibration, infant)
    with pytest.raises(InputError):
        bounded_audio(replace(train, level_nhl_db=highest_db + 1), calibration, infant=infant)


@pytest.mark.parametrize(("infant", "limit_db"), [(True, 85), (False, 100)])
@pytest.mark.parametrize("sound", [Sound(), Sound("tone")])
def test_the_limit_itself_may_be_played(sound, infant, limit_db):
    assert highest_nhl_db(Train("left", 60, 50, sound), Calibration(), infant=infant) == limit_db


@pytest.mark.parametrize(
    ("train", "calibration"),
    [
        (Train("left", math.nan, 50), Calibration()),
        (Train("left", 60, 50, noise_spl_db=math.inf), Calibration()),
        (Train("left", 60, 50, masker=Masker("forward", 86, 10, 5)), Calibration()),
        (Train("left", 60, 50), Calibration(35.5, {("left", "click"): math.nan})),
        (Train("left", 60, 50), Calibration(math.nan)),
    ],
)
def test_numbers_that_are_no_levels_are_refused(train, calibration):
    with pytest.raises(InputError):
        bounded_audio(train, calibration, infant=True)


def test_a_filters_overshoot_counts_against_the_limit():
    ringing = Sound(low_pass_hz=12_000)
    assert np.abs(ringing.waveform().samples).max() > 1.05
    with pytest.raises(InputError, match="peak higher"):
        bounded_audio(Train("left", 85, 50, ringing), Calibration(), infant=True)


def test_a_chirp_stops_at_the_energy_of_the_loudest_click():
    chirp = Train("left", 60, 50, Sound("chirp"))
    assert highest_nhl_db(chirp, Calibration(), infant=True) == 78


def test_a_low_nominal_full_scale_raises_the_drive_but_not_its_bound():
    weak = Calibration(nominal_full_scale_db=128)
    assert db(bounded_audio(Train("left", 60, 50), weak, infant=True).peaks[0]) == pytest.approx(
        60 + 35.5 - 128
    )
    assert highest_nhl_db(Train("left", 60, 50), weak, infant=True) == 75


@settings(max_examples=60)
@given(
    st.lists(
        st.builds(
            Train,
            st.sampled_from(SIDES),
            st.floats(50, 85),
            st.just(50),
            st.sampled_from([Sound(), Sound("chirp"), Sound("tone"), Sound("chirp", band_hz=500)]),
            noise_spl_db=st.none() | st.floats(70, 85),
        ),
        min_size=2,
        max_size=8,
    ),
    st.just(Calibration()) | calibrations,
)
def test_no_mix_gets_a_sum_past_the_limit(trains, calibration):
    try:
        audios = bounded_mix(trains, calibration, infant=True)
    except InputError:
        return event("refused")
    for column, side in enumerate(SIDES):
        assert 138 + db(sum(audio.peaks[column] for audio in audios)) - 35.5 <= 85.01
        noise = sum(audio.background[:, column] for audio in audios).std()
        assert 138 + db(noise * 2**0.5) <= 85.1
        assert sum(10 ** (t.level_nhl_db / 10) for t in trains if t.ear == side) <= 10**8.501
    return event("played")


@pytest.mark.parametrize(
    ("train", "highest_db", "told"),
    [
        (lambda level_db: Train("left", level_db, 50), 78.9, "peak higher"),
        (lambda level_db: Train("left", level_db, 50, Sound("tone")), 81.9, "stimuli in the left"),
        (lambda db: Train("left", 30, 50, noise_spl_db=db), 78.9, "noises in the right"),
    ],
)
def test_two_trains_in_one_ear_share_the_limit(train, highest_db, told):
    assert len(bounded_mix([train(highest_db)] * 2, Calibration(), infant=True)) == 2
    louder = train(highest_db + 0.2)
    with pytest.raises(InputError, match=told):
        bounded_mix([louder] * 2, Calibration(), infant=True)
    bounded_mix([louder, replace(louder, ear="right")], Calibration(), infant=True)
