import json

import numpy as np
import pytest

from benchmarks.cohorts import TIME_MS, bump, noise_uv, write_cohort, write_table
from edge_app.analysis.analyzer import analyze
from edge_app.cohort.classifiers import classify as classifying
from edge_app.cohort.classifiers.classify import METHODS
from edge_app.cohort.classifiers.model import load_model
from edge_app.cohort.subjects import load_cohort
from wavefive_errors import InputError


def unwrapped(text):
    return " ".join(text.split())


@pytest.fixture
def model(manifest, classify):
    def make(method="lda"):
        path = manifest.with_name("m.json")
        assert classify(manifest, method, "-o", path).code == 0
        return path

    return make


@pytest.mark.parametrize("method", METHODS)
def test_a_model_scores_a_new_person_beside_its_figures(tmp_path, model, wavefive, person, method):
    path = model(method)
    stored = json.loads(path.read_text())["groups"]["ill"]["cross_validated"]
    for patient in True, False:
        new = write_table(tmp_path / "new.csv", person(99, patient))
        [match] = wavefive("analyze", new, "--model", path, "--json").json["matches"]
        assert (match["group"], match["match"], match["cross_validated"]) == (
            "ill",
            patient,
            stored,
        )
    text = unwrapped(wavefive("analyze", new, "--model", path).out)
    assert "not a diagnosis" in text and "sensitivity 100 % (63 to 100)" in text
    assert "NO BETTER" not in text


@pytest.mark.parametrize("method", METHODS)
def test_a_saved_model_scores_as_the_study_did_though_the_trace_is_longer(tmp_path, method):
    time_ms, uv = np.arange(300) * 0.05, noise_uv((24, 2), 4, 300)
    groups = ["well", "ill"] * 12
    long = load_cohort(write_cohort(tmp_path / "long", uv, groups, time_ms=time_ms))
    short = load_cohort(write_cohort(tmp_path, uv[..., :240], groups, time_ms=time_ms[:240]))
    model = classifying.classify(short, method=method, control="well", permutations=20).model
    model.save(tmp_path / "m.json")
    saved = load_model(tmp_path / "m.json")
    expected = model.groups["ill"].rule.scores(short.curves, np.arange(24))
    assert np.ptp(expected)
    scores = [saved.matches(analyze(traces))[0].score for traces in long.curves.people]
    assert scores == pytest.approx(expected)


def test_a_model_no_better_than_chance_says_so_wherever_it_is_shown(tmp_path, classify, wavefive):
    manifest = write_cohort(tmp_path, noise_uv((20, 2), 0), ["well", "ill"] * 10)
    path, plot = tmp_path / "m.json", tmp_path / "plot.svg"
    scoring = "analyze", tmp_path / "s0.csv", "--model", path
    shown = [classify(manifest, "traits", "-o", path, "--plot", plot).out, plot.read_text()]
    shown += [wavefive(*scoring).out, wavefive(*scoring, "--json").out]
    assert all("NO BETTER THAN CHANCE" in unwrapped(text) for text in shown)


def test_sex_picks_the_traits_and_its_absence_is_stated(tmp_path, person, classify, wavefive):
    uv = np.array([person(k, k >= 16 and k % 2) for k in range(32)])
    uv[16::2] += 0.6 * bump(TIME_MS, 8.6, 9.6)
    manifest = write_cohort(tmp_path, uv, ["well"] * 16 + ["ill"] * 16, "FM" * 16)
    classify(manifest, "traits", "-o", tmp_path / "m.json")
    new = write_table(tmp_path / "new.csv", person(99, True))
    scoring = "analyze", new, "--model", tmp_path / "m.json", "--json"
    [man], [woman], [unknown] = (
        wavefive(*scoring, *sex).json["matches"]
        for sex in (["--sex", "M"], ["--sex", "female"], [])
    )
    assert man["match"] and woman["score"] < unknown["score"] < man["score"]
    assert "No sex was given" in unknown["notice"] and "No sex" not in man["notice"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"names": ["left", "other"]}, "needs the traces 'right'"),
        ({"time_ms": TIME_MS * 0.8}, "needs 0 to 9.2 ms"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(tmp_path, model, wavefive, person, change, complaint):
    new = write_table(tmp_path / "new.csv", person(99, True), **change)
    ran = wavefive("analyze", new, "--model", model())
    assert ran.code == 2 and complaint in ran.err


def test_two_peoples_files_are_not_scored_as_one(tmp_path, model, wavefive):
    ran = wavefive("analyze", tmp_path / "s0.csv", tmp_path / "s9.csv", "--model", model())
    assert ran.code == 2 and ran.out == ""


def test_another_level_is_refused(tmp_path, model, wavefive, edit):
    edit(path := model(), '"level_db": null', '"level_db": 80')
    ran = wavefive("analyze", tmp_path / "s0.csv", "--level-db", 60, "--model", path)
    assert ran.code == 2 and "level 60, not 80" in ran.err


def test_a_model_holds_no_ids_and_is_not_replaced_unasked(manifest, model, classify):
    path = model("knn")
    before = path.read_text()
    assert '"s1"' not in before and "s1.csv" not in before
    assert classify(manifest, "lda", "-o", path).code == 2 and path.read_text() == before
    assert classify(manifest, "lda", "-o", manifest, "--force").code == 2


@pytest.mark.parametrize("method", METHODS)
def test_a_damaged_model_is_refused_or_harmless(manifest, model, method):
    path = model(method)
    result = analyze(load_cohort(manifest).curves.people[0])
    data = json.loads(path.read_text())
    rule = data["groups"]["ill"]["rule"]
    refused = 0
    for part in rule.get("by_sex", {}).get("any", rule), data["layout"]:
        for key, good in part.items():
            shifted = [np.add(good, 5000).tolist()] if key in ("curve", "stop", "traces") else []
            for part[key] in (
                None,
                "x",
                [],
                [1],
                [[1], [1, 2]],
                {},
                -1,
                np.nan,
                [10**30],
                *shifted,
            ):
                path.write_text(json.dumps(data))
                try:
                    assert 0 <= load_model(path).matches(result)[0].score <= 1
                except InputError:
                    refused += 1
            part[key] = good
    assert refused > 60


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("", "not a model"), ("[1]", "not a model"), ('{"format": "wavefive model"}', "version")],
)
def test_what_is_no_model_is_refused(tmp_path, text, complaint):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=complaint):
        load_model(tmp_path / "m.json")
