from pathlib import Path

import numpy as np
import pytest

from edge_app.analysis import norm_curves
from edge_app.analysis.against_norms import read_waves
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.norms import norms_for
from edge_app.analysis.operator_marks import with_mark
from edge_app.analysis.options import Options
from edge_app.store.store import Store
from tests.analysis.curves import USUAL_MS, abr_uv, loud_click, write_table

CLICK = ["right click 80 dB nHL"]
BUILT_IN = (Path(norm_curves.__file__).parent / "norms.toml").read_text()


def limits_at(weeks, result):
    return norms_for(result.model_copy(update={"age_weeks": weeks}), Options()).limits


@pytest.mark.parametrize(
    ("weeks", "level_db", "published_ms"),
    [(35.5, 80, 6.98), (43, 20, 9.15), (73, 60, 6.54), (138, 40, 6.78), (1340, 60, 5.93)],
)
def test_wave_v_is_centred_on_the_published_mean(weeks, level_db, published_ms):
    limit = limits_at(weeks, analyze([loud_click(level_db=level_db)]).traces[0])["V"]
    assert (limit.low + limit.high) / 2 == pytest.approx(published_ms, abs=0.005)


@pytest.mark.parametrize("labels", [{}, {"level_db": 20}, {"level_db": 65, "side": "left"}])
def test_no_limit_jumps_from_one_day_to_the_next(labels):
    [result] = analyze([loud_click(**labels)]).traces
    days = [*range(33 * 7, 68 * 7), *range(298 * 7, 302 * 7)]
    limits = [limits_at(day / 7, result).values() for day in days]
    ends = np.array([[(limit.low or 0, limit.high) for limit in day] for day in limits])
    assert np.abs(np.diff(ends, axis=0))[np.diff(days) == 1].max() <= 0.02


def test_a_baby_of_seven_months_is_normal_where_an_adult_would_be_late(wavefive, tmp_path):
    table = write_table(tmp_path / "t.csv", [abr_uv((1.6, 4.1, 6.35))], names=CLICK)
    [baby] = wavefive("analyze", table, "--age-weeks", 68, "--json").json["traces"]
    [adult] = wavefive("analyze", table, "--json").json["traces"]
    assert (baby["abnormal"], baby["age_weeks"], adult["abnormal"]) == ([], 68, ["III", "V", "I-V"])
    assert "68 weeks" in baby["norms"]["source"]


def test_a_baby_younger_than_the_norms_is_not_judged_and_that_is_said():
    result = analyze([loud_click((2.2, 5.3, 8.2))], Options(age_weeks=30))
    assert result.traces[0].norms is None and "start at 33 weeks" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "said"),
    [([6], "Count from conception"), ([40, "--population", "other"], "for people")],
)
def test_an_impossible_age_is_refused(wavefive, tmp_path, options, said):
    ran = wavefive("analyze", write_table(tmp_path / "t.csv", [abr_uv()]), "--age-weeks", *options)
    assert ran.code == 2 and said in ran.err


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("db = [20, 40, 60, 80, 100]", "db = [20, 40, 80]", "[ipsilateral.V]: `mean` and `sd`"),
        ("weeks = [33, 35.5", "weeks = [36, 35.5", "must rise"),
        ("[ipsilateral.III]", "[ipsilateral.IV]", "no measure"),
        ('source = "age"', 'source = "us"', "not under [sources]"),
        ("sd = [0.2, 0.2,", "sd = [0, 0.2,", "not over 0"),
    ],
)
def test_a_faulty_norms_file_is_refused_with_its_place(wavefive, tmp_path, old, new, said):
    (tmp_path / "n.toml").write_text(BUILT_IN.replace(old, new, 1))
    table = write_table(tmp_path / "t.csv", [abr_uv()])
    ran = wavefive("analyze", table, "--norms", tmp_path / "n.toml")
    assert ran.code == 2 and said in " ".join(ran.err.split())


def test_an_exam_is_judged_by_the_sites_file_at_its_age_and_keeps_those_norms(wavefive, data_dir):
    data_dir.mkdir(exist_ok=True)
    (data_dir / "norms.toml").write_text(BUILT_IN.replace("built-in norms", "Ward 4's norms"))
    born = np.datetime64("today") - 26 * 7 - 2
    options = ["--sim", "newborn", "--ear", "left", "--sweeps", 20, "--sample-rate-hz", 8000]
    options += ["--patient", "B", "--birth-date", born, "--json"]
    exam = wavefive("record", "--protocol", "diagnostic", *options).json["exam"]
    (data_dir / "norms.toml").unlink()
    with Store(data_dir) as store:
        result = store.load(exam["id"])
    norms = result.traces[0].norms
    assert norms.source == "Ward 4's norms for 66 weeks since conception"
    assert read_waves(result.traces, Options())[0].norms == norms


def test_a_trace_that_had_no_norms_gets_none_when_its_mark_is_moved():
    result = analyze([loud_click()])
    stored = result.model_copy(
        update={"traces": [result.traces[0].model_copy(update={"norms": None})]}
    )
    assert with_mark(stored, 0, "V", 7.0).traces[0].norms is None


@pytest.mark.parametrize(("name", "option"), [("n.toml", "--norms"), ("r.json", "--reference")])
def test_a_site_builds_curves_from_subjects_of_mixed_ages(wavefive, tmp_path, name, option):
    def subject(file, five_ms):
        """This site's times include 0.9 ms of tube."""
        latencies_ms = np.add(USUAL_MS, 0.9 + np.array([0.2, 0.7, 1]) * (five_ms - 5.53))
        return write_table(tmp_path / file, [abr_uv(latencies_ms)], names=CLICK)

    published_ms, rng = {39.5: 6.79, 59: 6.24, 112: 5.83}, np.random.default_rng(1)
    rows = [
        f"{subject(f'{k}.csv', ms + rng.normal(0, 0.1)).name},s{k},{weeks}"
        for k, (weeks, ms) in enumerate([*published_ms.items()] * 5)
    ]
    (tmp_path / "m.csv").write_text("\n".join(["file,subject,Age (weeks)", *rows]))
    assert wavefive("cohort", "reference", tmp_path / "m.csv", "-o", tmp_path / name).code == 0

    def read(weeks):
        options = [option, tmp_path / name, "--age-weeks", weeks, "--json"]
        return wavefive("analyze", subject("new.csv", 6.53), *options).json["traces"][0]

    limit = read(43)["norms"]["limits"]["V"]
    assert (limit["low"] + limit["high"]) / 2 == pytest.approx(6.53 + 0.9, abs=0.1)
    assert limit["high"] - limit["low"] < 1 and not limit["provisional"]
    assert "V" not in read(43)["abnormal"] and "V" in read(100)["abnormal"]
    assert read(35)["norms"]["limits"]["V"]["provisional"]
