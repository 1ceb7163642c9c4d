"""The quick forms against the plain ones: densities of normal distributions, one at a time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from benchmarks import ward
from edge_app.dsp.cutter import epoch_time_ms
from edge_app.dsp.filter import Band
from edge_app.verdict import likelihood
from edge_app.verdict.bank import bank_for
from edge_app.verdict.generic_waves import generic_waves
from edge_app.verdict.search import Search
from edge_app.verdict.whitening import noise_model

TIME_MS = np.arange(60) / 4
NOISE_UV = 0.04


@pytest.fixture
def bank():
    whole = bank_for(TIME_MS, Search((4, 13)))
    return replace(whole, waves=whole.waves[:, :3])


def plain_log_density(bank, uv, mean_uv=0, covariance=0):
    return logsumexp(
        [
            log_share
            + multivariate_normal.logpdf(
                uv - mean_uv,
                cov=NOISE_UV**2 * np.eye(bank.size)
                + size_uv**2 * bank.pickup @ bank.pickup.T
                + covariance,
            )
            for size_uv, log_share in zip(
                likelihood._PICKUP_UV[:6], likelihood._LOG_PICKUP_SHARES, strict=False
            )
        ]
    )


@pytest.mark.parametrize("faint", [False, True])
@pytest.mark.parametrize(("response_uv", "pickup_uv"), [(0, 0), (0.3, 0), (0.3, 1)])
def test_the_ratios_are_those_of_the_densities(bank, response_uv, pickup_uv, faint):
    uv = np.random.default_rng(0).normal(0, NOISE_UV, bank.size) + response_uv * bank.waves[:, 0]
    uv += pickup_uv * np.exp(-np.arange(bank.size) / 6)
    quick = likelihood.Likelihood(bank, np.eye(bank.size) / NOISE_UV, uv)
    without = plain_log_density(bank, uv)

    at_size = [plain_log_density(bank, uv, 0.1 * wave) for wave in bank.waves.T]
    assert quick.log_ratio_at(0.1) == pytest.approx(logsumexp(at_size, b=1 / 3) - without, abs=0.02)

    classes = likelihood._CLASSES_IF_FAINT if faint else likelihood._CLASSES
    assert classes[:, 3].sum() == pytest.approx(1)
    of_any = [
        np.log(share / 3)
        + plain_log_density(
            bank,
            uv,
            size * wave,
            sd**2 * np.outer(wave, wave) + quirk**2 * bank.quirks @ bank.quirks.T,
        )
        for size, sd, quirk, share in classes
        for wave in bank.waves.T
    ]
    assert quick.log_ratio(1.0, faint=faint) + without == pytest.approx(logsumexp(of_any), abs=0.02)


def test_a_wave_in_the_bank_is_what_the_filter_and_the_random_times_make_of_it():
    step = ward.screening()
    time_ms, fine_ms = epoch_time_ms(step.tested_ms, ward.RATE_HZ), np.arange(-80, 200) / 4
    at = ward.onsets(np.random.default_rng(0), step.train)
    wave_uv = generic_waves(fine_ms, step.search)[7]
    uv = ward.filtered(ward.evoked(at, fine_ms, wave_uv, ward.length()), step.band)
    bank = bank_for(time_ms, step.search)
    # At this low rate the digital low-pass delays less than the one that the bank assumes.
    error_uv = bank.binned(ward.cut(uv, at, time_ms)).mean(axis=0) - bank.waves[:, 7]
    assert np.ptp(error_uv) < 0.15 * np.ptp(bank.waves[:, 7])


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_bands_gains_are_scipys(order):
    band, hz = Band(30, 1500, order, order), np.geomspace(5, 3000, 30)
    expected = signal.sosfreqz(band.sections(200_000), hz, fs=200_000)[1]
    np.testing.assert_allclose(band.gains(hz), expected, atol=2e-3)


@pytest.mark.parametrize("count", [12, 100, 2000])
def test_fresh_noise_is_never_taken_to_be_smaller_than_it_is(count):
    rng, lags = np.random.default_rng(1), np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    covariance = 0.9**lags + 5 * np.cos(0.7 * lags) + 0.1 * (lags == 0)
    variances = []
    for _ in range(20):
        rows = rng.multivariate_normal(np.zeros(40), covariance, count)
        whitening = noise_model(rows.T @ rows / count, count, filtered_unseen=False).whitening
        variances.append(np.trace(whitening @ covariance @ whitening.T) / 40)
    assert 0.97 - 6 / count < np.mean(variances) < 1.01
