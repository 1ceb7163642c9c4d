from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.board.periods import Periods
from firmware_bridge.board.ports import PERIOD_FRAMES
from stimuli.levels import Calibration
from stimuli.rendering import Renderer
from stimuli.sounds import Sound
from stimuli.trains import Audio, Masker, Mix, Train

sounds = st.builds(Sound, st.sampled_from(["click", "chirp", "tone"]))
fast = st.builds(Train, st.just("both"), st.floats(-10, 90), st.floats(10, 30), sounds)
busy = st.builds(
    Train,
    st.sampled_from(["left", "right"]),
    st.floats(-10, 90),
    st.floats(90, 200),
    sounds,
    jitter_ms=st.floats(0, 5),
    masker=st.none() | st.just(Masker("forward", 70, 50, 5)),
    noise_spl_db=st.none() | st.just(50),
)


spread = st.builds(
    Train,
    st.sampled_from(["left", "right"]),
    st.floats(-10, 70),
    st.just(25),
    sounds,
    spread_ms=st.just(12),
)
mixes = st.builds(Mix.of, fast | busy) | st.lists(spread, min_size=2, max_size=8).map(tuple).map(
    Mix
)


@given(mixes)
def test_the_dac_gets_the_same_samples_as_a_wav_file(mix):
    audios = [Audio.of(train, Calibration()) for train in mix.trains]
    periods, renderer = Periods(mix, audios), Renderer(mix, audios)
    # Past the end of the noise, which then starts again.
    for _ in range(len(audios[0].background) // PERIOD_FRAMES + 10):
        list(periods.fill())
        block, started = renderer.render(PERIOD_FRAMES)
        assert (periods.buffer.tobytes(), periods.started) == (block.tobytes(), started)
