"""The screening's detector on signals at random times. The benchmarks do the same at length."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import bench_both_ears, bench_small_responses, impostors, people, ward
from benchmarks.detecting import screened
from edge_app.verdict.limits import ABSENT_NV, is_absent

TIME_MS = impostors.TIME_MS
WAVE_UV = 0.25 * np.exp(-(((TIME_MS - 8) / 0.8) ** 2)) - 0.2 * np.exp(
    -(((TIME_MS - 10) / 1.3) ** 2)
)


def screen(more_uv, seconds=60, seed=0, level_db=35):
    rng, samples = np.random.default_rng(seed), ward.length(seconds)
    at = ward.onsets(rng, ward.screening().train, seconds)
    return screened(
        ward.gaussian(rng, samples) + more_uv(rng, at, samples),
        at,
        ward.screening().at_level(level_db),
    )


def locked(shape_uv):
    return lambda _, at, samples: ward.evoked(at, TIME_MS, shape_uv, samples)


@pytest.mark.parametrize("kind", impostors.KINDS)
def test_an_ear_that_hears_nothing_does_not_pass(kind, request):
    if kind == "real noise":
        request.getfixturevalue("real_data")
    rng = np.random.default_rng(1)
    for _ in range(6):
        at = ward.onsets(rng, ward.screening().train)
        assert not screened(impostors.KINDS[kind](rng, at, ward.length()), at).detected


@pytest.mark.parametrize("hz", [60, 156.6, 180])
@pytest.mark.parametrize("size_uv", [0.3, 10])
def test_a_steady_tone_neither_passes_nor_hides_a_response(hz, size_uv):
    def tone(rng, _, samples):
        return ward.sines(rng, samples, [hz], size_uv)

    assert not screen(tone).detected
    assert screen(lambda *run: tone(*run) + locked(WAVE_UV)(*run)).detected


@pytest.mark.parametrize("decay_ms", [1, 3, 10])
@pytest.mark.parametrize("size_uv", [-8, 8])
def test_pickup_is_named_and_gives_neither_verdict(decay_ms, size_uv):
    detector = screen(locked(size_uv * (TIME_MS >= -1) * np.exp(-(TIME_MS + 1) / decay_ms)))
    assert not detector.detected and not is_absent(detector.evidence, ABSENT_NV)
    assert detector.evidence.rival == "pickup"


@pytest.mark.parametrize(("hz", "size_uv"), [(372, 0.6), (437, 0.7), (453, 8.7), (103, 1.4)])
def test_ringing_that_starts_as_the_stimulus_ends_does_not_pass(hz, size_uv):
    since_ms = (TIME_MS - 0.4).clip(0)
    for seed, phase in enumerate(np.arange(0, 6, 0.75)):
        ringing = np.exp(-since_ms / 5) * np.cos(2 * np.pi * hz * since_ms / 1000 + phase)
        assert not screen(locked(size_uv * (since_ms > 0) * ringing), 180, seed).detected


@pytest.mark.parametrize("hz", [150, 400, 800])
def test_ringing_does_not_pass_at_a_loud_level_where_a_response_does(hz):
    since_ms = (TIME_MS + 1).clip(0)
    for seed in range(4):
        ringing = np.exp(-since_ms / 5) * np.cos(2 * np.pi * hz * since_ms / 1000 + 1.5 * seed)
        assert not screen(locked(3 * (since_ms > 0) * ringing), 30, seed, level_db=70).detected
    wave_iii_uv = 0.3 * np.exp(-(((TIME_MS - 4) / 0.4) ** 2))
    assert screen(locked(WAVE_UV + wave_iii_uv), seed=hz, level_db=70).detected


def test_an_artefact_that_ends_with_the_stimulus_allows_both_verdicts():
    artefact_uv = 3 * ((TIME_MS > -5) & (TIME_MS < 0.5)) * np.sin((TIME_MS + 5) ** 2 / 3) ** 2
    assert screen(locked(artefact_uv + WAVE_UV)).detected
    assert is_absent(screen(locked(artefact_uv), seconds=180).evidence, ABSENT_NV)


def test_slight_pickup_does_not_hide_a_response():
    assert screen(locked(WAVE_UV + 0.4 * (TIME_MS >= -1) * np.exp(-(TIME_MS + 1) / 3))).detected


def test_what_noise_rules_out_shrinks_with_the_root_of_the_time():
    short_nv, long_nv = (
        stats.gmean(
            [screen(locked(0 * WAVE_UV), s, seed).evidence.excludes_nv for seed in range(8)]
        )
        for s in (20, 180)
    )
    assert long_nv < ABSENT_NV
    assert short_nv / long_nv == pytest.approx(3, rel=0.25)


def test_a_real_response_of_120_nv_is_seldom_absent(real_data):
    rng = np.random.default_rng(2)
    shapes_uv = people.half_of_the_people(bench_both_ears.TIME_MS, "unseen")
    assert sum(bench_small_responses.ever_absent(rng, uv) for uv in shapes_uv) <= 1


def test_both_ears_pass_in_a_fraction_of_the_textbooks_time(real_data):
    rng = np.random.default_rng(3)
    shapes_uv = people.half_of_the_people(bench_both_ears.TIME_MS, "unseen")
    ours_s, theirs_s = stats.gmean([bench_both_ears.seconds(rng, uv) for uv in shapes_uv])
    assert ours_s / theirs_s < 0.35


def peaks_uv(*sizes_uv):
    """Waves I, III and V of an adult."""
    from_ms = np.subtract.outer(TIME_MS, (1.5, 3.6, 5.6))
    return (np.exp(-((from_ms / 0.3) ** 2)) - np.exp(-(((from_ms - 0.7) / 0.4) ** 2))) @ sizes_uv


@pytest.mark.parametrize("size_uv", [0.3, 1, 4, 20])
def test_early_waves_neither_hide_a_wave_v_nor_pass_without_it(size_uv):
    assert screen(locked(size_uv * peaks_uv(0.5, 0.5, 1))).detected
    assert not screen(locked(size_uv * peaks_uv(1, 0, 0))).detected
