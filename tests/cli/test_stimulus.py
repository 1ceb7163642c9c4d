"""The papers' sounds, measured from the samples of the WAV files."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats
from scipy.io import wavfile

from edge_app.exam.protocol import protocol_files

PER_MS = 44.1
NOMINAL_FULL_SCALE_DB = 138


@pytest.fixture
def write(wavefive, tmp_path):
    def run(protocol, sweeps, *options):
        path = tmp_path / "sound.wav"
        arguments = ("--protocol", protocol, "--sweeps", sweeps, *options)
        steps = wavefive("stimulus", *arguments, "-o", path, "--force", "--json").json["steps"]
        rate_hz, samples = wavfile.read(path)
        assert (rate_hz, samples.dtype, samples.shape[1]) == (44_100, np.int32, 2)
        starts = sorted({round(step["start_s"] * rate_hz) for step in steps})[1:]
        return np.split(samples / np.float32(2**31), starts)

    return run


def bursts(channel):
    """The first frame and the samples of each stretch of sound."""
    loud = np.flatnonzero(channel)
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > 30) + 1)
    return [(run[0], channel[run[0] - 1 : run[-1] + 2]) for run in runs]


def intervals_ms(channel):
    return np.diff([frame for frame, _ in bursts(channel)]) / PER_MS


def width_us(click):
    """At half its height."""
    fine = np.interp(np.arange(0, len(click), 0.001), np.arange(len(click)), np.abs(click))
    return np.sum(fine > fine.max() / 2) / PER_MS


def pespl_db(samples):
    return NOMINAL_FULL_SCALE_DB + 20 * np.log10(np.abs(samples).max())


def spl_db(noise):
    return NOMINAL_FULL_SCALE_DB + 20 * np.log10(np.sqrt(2) * noise.std())


def share_below(hz, samples):
    power = np.abs(np.fft.rfft(samples, 44_100)) ** 2
    return power[:hz].sum() / power.sum()


def test_kallstrand_is_a_136_us_click_every_192_ms_in_both_ears_in_phase(write):
    (sound,) = write("kallstrand", 20)
    clicks = [click for _, click in bursts(sound[:, 0])]
    assert np.array_equal(sound[:, 0], sound[:, 1])
    assert len(clicks) == 20 and sound.min() == 0
    assert intervals_ms(sound[:, 0]) == pytest.approx(192, abs=0.023)
    assert width_us(clicks[0]) == pytest.approx(136, abs=1)
    slopes = np.diff(clicks[0]) / clicks[0].max()
    assert 1000 / PER_MS / np.array([slopes.max(), -slopes.min()]) == pytest.approx(23, abs=0.5)
    assert pespl_db(sound) == pytest.approx(80, abs=0.01)


def test_bywater_has_a_normal_jitter_of_12_ms_that_is_the_same_for_everyone(write):
    (sound,) = write("bywater", 400)
    between_ms = intervals_ms(sound[:, 0])
    assert between_ms.mean() == pytest.approx(192, abs=1.2)
    assert between_ms.std() == pytest.approx(12, abs=0.8)
    assert stats.kstest(between_ms, stats.norm(192, 12).cdf).pvalue > 0.05
    assert width_us(bursts(sound[:, 0])[0][1]) == pytest.approx(136, abs=1)
    (again,) = write("bywater", 20)
    assert np.array_equal(again, sound[: len(again)])


def test_barajas_alternates_200_us_clicks_in_one_ear_with_white_noise_in_the_other(write):
    for sound, ear in zip(write("barajas", 20), (1, 0), strict=True):
        clicks, noise = [click for _, click in bursts(sound[:, ear])], sound[:, 1 - ear]
        assert [np.sign(click.sum()) for click in clicks] == [-1, 1] * 10
        assert intervals_ms(sound[:, ear]) == pytest.approx(100, abs=0.023)
        assert width_us(clicks[0]) == pytest.approx(200, abs=4)
        assert pespl_db(clicks[0]) == pytest.approx(70 + 35.5, abs=0.01)
        assert spl_db(noise) == pytest.approx(60, abs=0.1)
        shares = [share_below(hz, noise) for hz in (2205, 11_025)]
        assert shares == pytest.approx([0.1, 0.5], abs=0.01)


def test_nielzen_has_13_trains_of_the_papers_kinds(write):
    trains = write("nielzen", 4)
    assert len(trains) == 13
    assert all(np.array_equal(train[:, 0], train[:, 1]) for train in trains)
    click, weak, inverted, *high, low = (bursts(train[:, 0])[0][1] for train in trains[:8])
    assert pespl_db(click) - pespl_db(weak) == pytest.approx(20, abs=0.01)
    assert np.array_equal(inverted, -click)
    for corner_hz, sound in zip((1000, 2000, 3000, 4000), high, strict=True):
        assert share_below(corner_hz // 2, sound) < 0.002 < 0.1 < share_below(corner_hz // 2, click)
    assert share_below(2000, low) > 0.99
    for train, gap_ms in zip(trains[8:], (12, 24, 48, -3, -6), strict=True):
        (first_at, first), (second_at, second) = bursts(train[:, 0])[:2]
        masker, masked = (first, second) if gap_ms > 0 else (second, first)
        assert np.array_equal(masked, click)
        assert (second_at - first_at - len(first)) / PER_MS == pytest.approx(abs(gap_ms), abs=0.1)
        assert len(masker) / PER_MS == pytest.approx(15, abs=0.1)
        assert spl_db(masker) == pytest.approx(70, abs=1)
        assert np.add.reduceat(intervals_ms(train[:, 0])[:6], [0, 2, 4]) == pytest.approx(
            192, abs=0.03
        )


@pytest.mark.parametrize("protocol", protocol_files())
def test_every_protocol_can_be_written_for_one_ear(write, protocol):
    for sound in write(protocol, 2, "--ear", "right"):
        assert np.abs(sound[:, 1]).max() > np.abs(sound[:, 0]).max()


def test_long_sound_goes_to_disk_and_not_to_memory(wavefive, write, tmp_path):
    write("kallstrand", 1)
    tracemalloc.start()
    ran = wavefive("stimulus", "--protocol", "kallstrand", "-o", tmp_path / "whole.wav")
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert ran.code == 0
    assert (tmp_path / "whole.wav").stat().st_size > 69e6 > 4 * peak_bytes


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--protocol", "screen", "--level-db", 90), "limit of 85 dB"),
        (("--protocol", "diagnostic", "--level-db", 101), "limit of 100 dB"),
        (("--protocol", "kallstrand", "--sweeps", 100_000), "a WAV file holds"),
        (("--protocol", "kallstrand", "-o", "sound.mp3"), "End the name in .wav"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_no_file(wavefive, tmp_path, arguments, cause):
    ran = wavefive("stimulus", "-o", tmp_path / "sound.wav", *arguments)
    assert ran.code == 2 and cause in ran.err
    assert not list(tmp_path.glob("*.wav"))
