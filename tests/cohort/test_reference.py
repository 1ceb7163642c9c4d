import json

import numpy as np
import pytest

from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.options import Options
from edge_app.analysis.reference import load_reference
from edge_app.formats.exports.writer import export
from tests.analysis.curves import TIME_MS, USUAL_MS, abr_uv, loud_click, normals_uv, write_table


@pytest.fixture
def make(wavefive, tmp_path):
    """Runs `cohort reference`, and gives the file and the warnings."""

    def run(*arguments):
        path = tmp_path / "reference.json"
        ran = wavefive("cohort", "reference", *arguments, "-o", path, "--force")
        assert ran.code == 0, ran.err
        return path, ran.err

    return run


@pytest.fixture
def site(make, tmp_path):
    """A site whose tubes make every wave 0.9 ms late, with both electrodes of the right ear."""
    rows = ["file,subject,group"]
    for k, uv in enumerate(normals_uv(14, late_ms=0.9)):
        traces = [
            loud_click(uv=uv),
            loud_click(uv=uv * (TIME_MS > 3.6), name="contra", side="left"),
        ]
        export(analyze(traces), tmp_path / f"{k}.json")
        rows.append(f"{k}.json,s{k},{'Control' if k < 12 else 'patient'}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    return Options(reference=load_reference(make(tmp_path / "manifest.csv")[0]))


def test_real_normals_lie_inside_their_delayed_mean_is_shifted_and_noise_lies_outside(
    wavefive, make, real_data, tmp_path
):
    def scores(path):
        traces = wavefive("analyze", path, "--reference", reference, "--json").json["traces"]
        return [trace["template"] for trace in traces]

    table = real_data / "human-chirp" / "broadband.csv"
    reference, _ = make(table)
    assert sum(score["inside_ellipse"] for score in scores(table)) >= 19

    time_ms, *people_uv = np.loadtxt(table, delimiter=",", skiprows=1).T
    late_uv = np.interp(time_ms - 0.9, time_ms, np.mean(people_uv, axis=0))
    white = np.random.default_rng(0).normal(size=(100, len(time_ms)))
    noises_uv = [np.convolve(row, np.hanning(16), "same") / 20 for row in white]
    late, *noises = scores(write_table(tmp_path / "new.csv", [late_uv, *noises_uv], time_ms))
    assert late["shift_ms"] == pytest.approx(0.9, abs=0.15)
    assert sum(score["inside_ellipse"] for score in noises) <= 5


def test_manifest_gives_a_template_for_each_derivation_from_its_controls(site):
    found = [(d.title, d.contralateral, len(d.normals)) for d in site.reference.derivations]
    assert found == [("right ipsi", False, 12), ("contra", True, 12)]


def test_sites_norms_replace_the_built_in_ones_and_are_not_provisional(site):
    usual, slow = loud_click(np.add(USUAL_MS, 0.9)), loud_click((2.4, 5.1, 7.7))
    assert "V" in analyze([usual]).traces[0].abnormal
    result = analyze([usual, slow], site)
    usual, slow = result.traces
    assert usual.abnormal == [] and result.warnings == []
    assert "I-V" in slow.abnormal and slow.provisional == []
    assert slow.template.inside_ellipse is False
    # A mark may be moved later, when the reference is not at hand.
    assert read_waves([usual], Options())[0].norms == usual.norms


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"level_db": 70}, "another level (80 dB nHL, not 70 dB nHL)"),
        ({"level_scale": "peSPL", "level_nhl_db": 44.5}, "another level"),
        ({"stimulus": "click 200 µs"}, "another stimulus (click, not click 200 µs)"),
        ({"ear": "both"}, "other ears (right, not both)"),
        ({"population": "newborn"}, "another population"),
    ],
)
def test_reference_made_otherwise_warns_once_and_lends_no_norms(site, changes, warning):
    result = analyze([loud_click(**changes), loud_click(**changes)], site)
    assert len(result.warnings) == 1 and warning in result.warnings[0]
    assert result.traces[0].template and "built-in" in result.traces[0].norms.source


def test_other_ear_takes_the_template_of_its_own_laterality(site):
    for side, contralateral in (("left", False), ("right", True)):
        trace = analyze([loud_click(name="other", ear="left", side=side)], site).traces[0]
        assert site.reference.derivation_for(trace).contralateral == contralateral


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"time_ms": TIME_MS[:130], "uv": abr_uv()[:130]}, "does not cover 0.2 to 9.2 ms"),
        ({"uv": 0 * TIME_MS}, "flat"),
        ({"population": "other"}, "no template"),
    ],
)
def test_trace_that_cannot_be_scored_gives_null_and_the_reason(site, changes, reason):
    trace = analyze([loud_click(**changes)], site).traces[0]
    assert trace.template is None and reason in trace.template_reason


def test_flat_and_copied_traces_are_left_out_by_name_and_few_subjects_give_no_norms(make, tmp_path):
    people_uv = normals_uv(5)
    path, warnings = make(write_table(tmp_path / "t.csv", [*people_uv, 0 * TIME_MS, people_uv[0]]))
    (derivation,) = load_reference(path).derivations
    assert (len(derivation.normals), derivation.norms) == (5, {})
    for part in ("s5 was left out, as it is flat", "s6", "built-in norms stay", "--level-db"):
        assert part in warnings


def test_too_few_subjects_or_an_unnamed_normal_group_is_refused(wavefive, tmp_path):
    table, output = write_table(tmp_path / "t.csv", normals_uv(2)), tmp_path / "r.json"
    (tmp_path / "m.csv").write_text("file,subject,group,trace\nt.csv,a,x,s0\nt.csv,b,y,s1\n")
    for path, cause in ((table, "needs 3 normal subjects"), (tmp_path / "m.csv", "--group")):
        ran = wavefive("cohort", "reference", path, "-o", output)
        assert ran.code == 2 and cause in ran.err and not output.exists()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[1]", "not a reference"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "Update wavefive"),
        (lambda text: text.replace('"template_uv": [', '"template_uv": [1,'), "template_uv"),
        (lambda text: text.replace('"z_sd": ', '"z_sd": -'), "z_sd"),
    ],
)
def test_damaged_reference_is_refused_with_the_cause(wavefive, make, tmp_path, spoil, cause):
    table = write_table(tmp_path / "t.csv", normals_uv(4))
    path, _ = make(table)
    path.write_text(spoil(path.read_text()))
    ran = wavefive("analyze", table, "--reference", path)
    assert ran.code == 2 and cause in ran.err


def test_sites_limits_are_three_sd_of_its_times_and_of_the_logarithms_of_its_ratios(site):
    normals = analyze([loud_click(uv=uv) for uv in normals_uv(14, late_ms=0.9)[:12]]).traces
    intervals_ms = [trace.intervals_ms["I-V"] for trace in normals]
    logs = np.log([trace.amplitude_ratios["I/V"] for trace in normals])
    limits = analyze([loud_click()], site).traces[0].norms.limits
    wanted_ms = np.mean(intervals_ms) + np.array([-3, 3]) * np.std(intervals_ms, ddof=1)
    assert [limits["I-V"].low, limits["I-V"].high] == pytest.approx(wanted_ms, abs=0.002)
    assert limits["I/V"].high == pytest.approx(
        np.exp(logs.mean() + 3 * logs.std(ddof=1)), abs=0.003
    )
