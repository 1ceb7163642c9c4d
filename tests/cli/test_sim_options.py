"""`--sim-loss` and `--sim-background`, as a user types them."""

import math

import click
import numpy as np
import pytest

from edge_app.cli.options.simulation import sim_options

NONE = (0, 0, 0, 0)
RECORD = ("record", "--protocol", "diagnostic", "--sim", "newborn")


def simulation_of(*arguments):
    command = click.command()(sim_options("newborn")(lambda simulation: simulation))
    return command.main(list(map(str, arguments)), standalone_mode=False)


def assert_refused(ran, *causes):
    assert ran.code == 2 and not ran.out and "Traceback" not in ran.err
    assert all(cause in " ".join(ran.err.split()) for cause in causes), ran.err


@pytest.mark.parametrize(
    ("texts", "losses_db"),
    [
        (["left:40"], ((40,) * 4, NONE)),
        (["both:20,30,50,70"], ((20, 30, 50, 70),) * 2),
        (["Right: Dead"], (NONE, (math.inf,) * 4)),
        (["both:30", "right:62.5"], ((30,) * 4, (62.5,) * 4)),
    ],
)
def test_a_loss_is_read(texts, losses_db):
    assert simulation_of(*(f"--sim-loss={text}" for text in texts)).loss_db == losses_db


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("40", "no colon"),
        ("", "no colon"),
        ("middle:40", "left, right or both"),
        ("left:", "no number"),
        ("left:loud", "'loud' is no number"),
        ("left:20,30,,70", "no number"),
        ("left:20,30,50", "3 values"),
        ("left:nan", "not from -10 to 130"),
        ("left:inf", "not from -10 to 130"),
        ("left:-30", "not from -10 to 130"),
    ],
)
def test_a_malformed_loss_is_refused_with_its_cause(wavefive, text, cause):
    assert_refused(wavefive(*RECORD, "--sim-loss", text), cause, "Write it as left:40")


@pytest.mark.parametrize("option", ["--sim-loss=left:40", "--sim-background=eeg.npz"])
def test_neither_chooses_the_simulator_for_you(wavefive, option):
    assert_refused(wavefive("record", "--protocol", "screen", option), "Add --sim")


@pytest.mark.parametrize(
    "options", [("--sim=deaf", "--sim-loss=left:20"), ("--sim=neuropathy", "--sim-waveform=v.csv")]
)
def test_an_option_that_can_have_no_effect_says_so(capsys, monkeypatch, tmp_path, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "v.csv").write_text("time_ms,uv\n0,0\n0.1,0.5\n0.2,0\n")
    simulation_of(*options)
    assert "does nothing" in capsys.readouterr().err


def test_a_board_without_a_cable_cannot_be_unplugged(wavefive):
    assert_refused(ran := wavefive(*RECORD, "--sim-fault=unplugged"), "Add --sim-board hackeeg")
    assert ran.err.count("--sim-board hackeeg") == 1


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize(
    "uv", [np.arange(6), np.arange(6.0).reshape(2, 3), np.arange(6.0).reshape(3, 2).T]
)
def test_a_background_is_read_as_saved(tmp_path, save, uv):
    save(tmp_path / "eeg.npz", uv=uv, sample_rate_hz=5000)
    rows_uv, rate_hz = simulation_of("--sim-background", tmp_path / "eeg.npz").background
    assert np.array_equal(rows_uv, np.atleast_2d(uv)) and rate_hz == 5000


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"uv": None}, "has no uv"),
        ({"sample_rate_hz": None}, "has no sample_rate_hz"),
        ({"sample_rate_hz": 0}, "one number from 100"),
        ({"sample_rate_hz": np.nan}, "one number from 100"),
        ({"sample_rate_hz": [8000, 8000]}, "one number from 100"),
        ({"uv": np.zeros((100, 2))}, "shape (100, 2)"),
        ({"uv": 1.0}, "shape ()"),
        ({"uv": []}, "no samples"),
        ({"uv": [0, np.nan]}, "missing, infinite"),
        ({"uv": ["1", "2"]}, "real numbers"),
        ({"uv": np.array([{}, 1])}, "real numbers"),
    ],
)
def test_a_malformed_background_is_refused_with_its_cause(wavefive, tmp_path, changes, cause):
    arrays = {"uv": np.zeros(100), "sample_rate_hz": 8000} | changes
    np.savez(tmp_path / "eeg.npz", **{k: v for k, v in arrays.items() if v is not None})
    assert_refused(wavefive(*RECORD, "--sim-background", tmp_path / "eeg.npz"), "eeg.npz", cause)


def test_a_background_that_is_missing_cut_short_or_damaged_is_refused(wavefive, tmp_path):
    path = tmp_path / "eeg.npz"
    assert_refused(wavefive(*RECORD, "--sim-background", path), "eeg.npz")
    np.savez(path, uv=np.zeros(1000), sample_rate_hz=8000)
    whole = path.read_bytes()
    for broken, cause in (
        (whole[:4000], "cut short"),
        (b"time_ms,uv\n0,1\n", "no .npz file"),
        (whole[:4000] + b"\x01" + whole[4001:], "damaged"),
    ):
        path.write_bytes(broken)
        assert_refused(wavefive(*RECORD, "--sim-background", path), "eeg.npz", cause)
