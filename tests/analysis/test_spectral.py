from dataclasses import replace

import numpy as np
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.result import Result
from edge_app.analysis.trace import Trace
from edge_app.analysis.trace_builder import Averaging, TraceBuilder
from edge_app.dsp.cutter import Sweeps
from edge_app.dsp.pipelines import Variant
from edge_app.verdict.judge import Question
from tests.analysis.curves import TIME_MS, abr_uv, loud_click
from tests.dsp import plain_spectra as plain

SWEEPS_UV = np.random.default_rng(0).normal(0, 0.5, (120, 2, len(TIME_MS))) + abr_uv()


def built(sweeps_uv=SWEEPS_UV, options=None):
    """The traces of the left and right electrode."""
    time_ms = TIME_MS[: sweeps_uv.shape[2]]
    blanks = [Trace(s, time_ms, 0 * time_ms, ear="both", side=s) for s in ("left", "right")]
    builder = TraceBuilder(blanks, Averaging(reject_uv=50), Question(None), options or Options())
    builder.add(Sweeps(sweeps_uv, np.ones(len(sweeps_uv)), np.full(len(sweeps_uv), "", object)))
    return builder.traces()


def test_pipelines_get_the_accepted_sweeps_unweighted_and_both_electrodes_are_crossed():
    sweeps_uv = SWEEPS_UV.copy()
    sweeps_uv[[3, 70], 1, 9] = 99
    sweeps_uv[80] *= 8
    left, right = analyze(built(sweeps_uv)).traces
    accepted = [plain.on_grid(np.delete(sweeps_uv, [3, 70], 0)[:, k], TIME_MS) for k in (0, 1)]
    for name, method in (("window", plain.window_average), ("bandpass", plain.bandpass_average)):
        x, y = map(method, accepted)
        assert getattr(right.spectral, name) == pytest.approx(plain.features(y), rel=1e-6)
        assert left.spectral.cross[name] == pytest.approx(plain.cross_features(x, y), rel=1e-6)
    assert left.spectral.cross == right.spectral.cross and left.spectral.reasons == {}


@pytest.mark.parametrize(
    ("sweeps", "samples", "reasons"),
    [
        (50, 241, {"window": "needs 51, and 50", "bandpass": "needs 57, and 50"}),
        (56, 241, {"bandpass": "needs 57, and 56"}),
        (120, 200, dict.fromkeys(["average", "window", "bandpass"], "Use --spectral-ms 10")),
        (120, 100, dict.fromkeys(["average", "window", "bandpass"], "does not cover 0 to 15 ms")),
    ],
)
def test_too_few_sweeps_or_too_short_a_trace_gives_null_and_the_reason(sweeps, samples, reasons):
    spectral = analyze(built(SWEEPS_UV[:sweeps, :, :samples])).traces[0].spectral
    for name in ("average", "window", "bandpass"):
        assert (
            (getattr(spectral, name) is None) == (spectral.cross[name] is None) == (name in reasons)
        )
    assert all(part in spectral.reasons[name] for name, part in reasons.items())


def test_averaged_or_flat_trace_says_why_it_lacks_features():
    averaged, flat = analyze([loud_click(), loud_click(uv=0 * TIME_MS)]).traces
    assert averaged.spectral.average and "single sweeps" in averaged.spectral.reasons["window"]
    assert flat.spectral.average is None and "flat" in flat.spectral.reasons["average"]


def test_averages_made_with_other_options_are_not_passed_off_as_these():
    traces = built(options=Options(spectral=Variant(aligned=True)))
    spectral = analyze(traces).traces[0].spectral
    assert spectral.window is None and "--aligned" in spectral.reasons["window"]


def test_aligning_leaves_the_ordinary_average_alone():
    aligned = built(options=Options(spectral=Variant(aligned=True)))[0]
    assert np.array_equal(aligned.uv, built()[0].uv)


@pytest.mark.parametrize("variant", [Variant(), Variant(10, aligned=True, welch=True)])
def test_stored_findings_come_out_the_same_again(variant):
    options = Options(spectral=variant)
    left, right = built(options=options)
    marked = replace(left, notes=("A note.",), marks_ms={"I": None, "III": 3.4, "V": 5.9})
    first = analyze([marked, right], options)
    stored = Result.model_validate_json(first.model_dump_json())
    assert analyze([trace.to_trace() for trace in stored.traces], options) == first
    assert first.traces[0].spectral.bandpass and first.traces[0].intervals_ms["III-V"] == 2.5


def test_sweep_file_gives_the_plain_versions_features_by_the_command(wavefive, real_data):
    path = real_data / "mouse-sweeps" / "60dB.npz"
    with np.load(path) as file:
        time_ms = np.arange(file["sweeps_uv"].shape[1]) * 1000 / file["sample_rate_hz"]
        sweeps = plain.on_grid(file["sweeps_uv"], time_ms)
    command = ("analyze", path, "--population", "other", "--json")
    found = wavefive(*command).json["traces"][0]["spectral"]
    assert found["window"] == pytest.approx(plain.features(plain.window_average(sweeps)), rel=1e-6)
    assert found["bandpass"] == pytest.approx(
        plain.features(plain.bandpass_average(sweeps)), rel=1e-6
    )
    found = wavefive(*command, "--spectral-ms", 10, "--welch", "--aligned").json["traces"][0]
    window = plain.window_average(sweeps[:, :171], aligned=True)
    assert found["spectral"]["window"]["mobility_hz"] == pytest.approx(
        plain.features(window, use_welch=True)["mobility_hz"], rel=1e-6
    )
