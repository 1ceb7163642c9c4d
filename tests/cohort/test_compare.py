import csv

import numpy as np
import pytest

from benchmarks.cohorts import TIME_MS, bump, chirp_responses, noise_uv, write_cohort
from edge_app.cohort.compare import compare
from edge_app.cohort.subjects import load_cohort
from tests.cohort import plain


@pytest.fixture
def table(tmp_path, wavefive):
    def run(text, *more):
        (tmp_path / "t.csv").write_text(text)
        return wavefive("cohort", "compare", tmp_path / "t.csv", "--by", "dx", *more)

    return run


def lines(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def read_features(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("m", "n", "u", "published"), plain.BYWATER)
def test_a_table_of_features_gives_the_published_p(table, m, n, u, published):
    values = np.concatenate(plain.samples_with_u(m, n, u))
    [test] = table("dx,x\n" + lines("a" * m + "b" * n, values), "--json").json["tests"]
    assert (test["groups"], test["sex"], test["n"], test["u"]) == (["a", "b"], None, [m, n], u)
    assert round(test["p"], 4) == published and test["p_adjusted"] == test["p"]
    assert test["effect_size"] == pytest.approx(2 * u / (m * n) - 1)


def test_tests_are_within_each_sex_and_adjusted_together(table):
    sexes = ["F", "f", "female", "F", "M", "m", "male", "M"] * 2
    values = [1, 2, 3, 4, 1, 4, 5, 8, 5, 6, 7, 8, 2, 3, 6, 7]
    text = "subject,dx,sex,x\n" + lines(range(16), "a" * 8 + "b" * 8, sexes, values)
    tests = table(text, "--json").json["tests"]
    assert [(t["feature"], t["sex"], t["n"]) for t in tests] == [
        ("x", "female", [4, 4]),
        ("x", "male", [4, 4]),
    ]
    assert [t["p_adjusted"] for t in tests] == pytest.approx([2 * 2 / 70, 1])
    assert [t["n"] for t in table(text, "--ignore-sex", "--json").json["tests"]] == [[8, 8]]


def test_three_groups_are_compared_in_pairs_and_gaps_are_left_out(table):
    text = "dx;note;x\n" + "".join(f"{g};hello;{k},5\n" for k, g in enumerate("aaabbbccc"))
    ran = table(text + "c;;NA\n", "--json")
    tests = ran.json["tests"]
    assert "not plain numbers: 'note'" in ran.err
    assert [t["groups"] for t in tests] == [["a", "b"], ["a", "c"], ["b", "c"]]
    assert tests[2]["n"] == [3, 3] and tests[2]["medians"] == [4.5, 7.5]


def test_features_are_correlated(table):
    x, y = np.random.default_rng(0).normal(size=(2, 8))
    text = "dx,x,y,same\n" + lines("aaaabbbb", x, y, [1] * 8)
    found = table(text, "--json").json["correlations"]
    assert found["features"] == ["x", "y", "same"]
    assert found["r"][0] == [1, round(np.corrcoef(x, y)[0, 1], 4), None]
    assert "Most correlated" in table(text).out


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("dx,x\n" + lines("aaabbb", [1, 2, "3o", 4, 5, 6]), "row 4: `x` is '3o'"),
        ("dx,x\n" + lines("aaabb", range(5)), "row 5 and row 6: group 'b'"),
        ("dx,x\n" + lines("aaa", range(3)), "second group"),
        ("group,x\n" + lines("aaabbb", range(6)), "no column 'dx'"),
        ("dx,x\n" + lines("aaabbb", "uvwxyz"), "no column of numbers"),
        ("dx,x\n", "no subjects"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(table, text, complaint):
    ran = table(text)
    assert ran.code == 2 and complaint in ran.err


def test_a_difference_planted_in_real_curves_is_found_where_it_is(tmp_path, real_data, wavefive):
    time_ms, uv = chirp_responses(real_data)
    uv[1::2] += 0.5 * bump(time_ms, 3, 4)
    manifest = write_cohort(tmp_path, uv, ["well", "ill"] * 11, time_ms=time_ms)
    spans = wavefive("cohort", "compare", manifest, "--json").json["spans"]
    [span] = [s for s in spans if s["p_adjusted"] < 0.05 and s["curve"] == "raw"]
    assert 2.8 < span["from_ms"] < 3.3 and 3.7 < span["to_ms"] < 4.2 and span["higher"] == "ill"


def test_spans_in_noise_do_not_survive_the_correction(tmp_path):
    manifest = write_cohort(tmp_path, noise_uv((24, 2), 0), "ab" * 12)
    spans = compare(load_cohort(manifest), permutations=200).spans
    assert len(spans) > 5 and min(span.p_adjusted for span in spans) > 0.05


def test_median_curves_are_given_raw_and_after_mms(tmp_path, wavefive):
    uv = noise_uv((6, 1), 0).round(6)
    manifest = write_cohort(tmp_path, uv, "aaabbb")
    medians = wavefive("cohort", "compare", manifest, "--curves", "--json").json["medians"]
    raw, mms = (curve["uv"] for curve in medians["curves"] if curve["group"] == "b")
    on_grid = [np.interp(medians["time_ms"], TIME_MS, row) for row in uv[3:, 0]]
    assert len(raw) == 1760 and raw == pytest.approx(np.median(on_grid, axis=0))
    assert mms == pytest.approx(np.median([plain.mms_136(TIME_MS, x) for x in uv[3:, 0]], axis=0))


def test_features_are_those_that_analyze_gives(tmp_path, real_data, wavefive):
    time_ms, uv = chirp_responses(real_data)
    manifest = write_cohort(tmp_path, uv[:8], "aaaabbbb", time_ms=time_ms)
    reference, output = tmp_path / "ref.json", tmp_path / "f.csv"
    wavefive("cohort", "reference", real_data / "human-chirp" / "broadband.csv", "-o", reference)
    wavefive("cohort", "features", manifest, "-o", output, "--reference", reference)
    row = read_features(output)[5]
    ran = wavefive("analyze", tmp_path / "s5.csv", "--reference", reference, "--json")
    [trace] = ran.json["traces"]
    assert (row["subject"], row["group"]) == ("s5", "b")
    assert float(row["left.waves.V_latency_ms"]) == trace["waves"]["V"]["latency_ms"]
    assert float(row["left.spectral_average.purity"]) == trace["spectral"]["average"]["purity"]
    assert float(row["left.template.z"]) == trace["template"]["z"]


def test_nobody_is_scored_against_a_template_they_are_part_of(manifest, wavefive):
    output = manifest.with_name("f.csv")
    wavefive("cohort", "features", manifest, "-o", output, "--control", "well")
    uv = load_cohort(manifest).curves.template_uv[:, 1]
    expected = [plain.template_z(uv[k], uv[1:8].sum(axis=0) + uv[0] * (k > 0)) for k in (0, 12)]
    rows = read_features(output)
    assert [float(rows[k]["right.template.z"]) for k in (0, 12)] == pytest.approx(expected)


def test_the_features_file_compares_as_its_manifest_does(manifest, wavefive, edit):
    edit(manifest, ",ill", ",=1+1")
    output = manifest.with_name("f.csv")
    assert wavefive("cohort", "features", manifest, "-o", output).code == 0
    assert read_features(output)[-1]["group"] == "'=1+1"
    first, second = (wavefive("cohort", "compare", p, "--json").json for p in (manifest, output))
    assert first["tests"] == second["tests"]
    assert "left.spectral_average_10ms.mobility_hz" in first["correlations"]["features"]


def test_features_are_written_even_for_too_few_subjects_to_test(tmp_path, wavefive):
    manifest = write_cohort(tmp_path, noise_uv((2, 1), 0), "ab")
    ran = wavefive("cohort", "features", manifest, "-o", tmp_path / "f.csv")
    assert len(read_features(tmp_path / "f.csv")) == 2 and "group 'a' has only 1" in ran.err


def test_groups_too_small_to_show_anything_say_so(table):
    text = lines(["dx", *"aaaaaabbbbbb"], ["sex", *"fm" * 6], ["x", *range(12)])
    assert "too few for any difference" in table(text).err
    assert "too few" not in table(text, "--ignore-sex").err
