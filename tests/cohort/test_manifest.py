import csv
import shutil

import numpy as np
import openpyxl
import pytest

from benchmarks.cohorts import TIME_MS, noise_uv, write_cohort, write_table
from edge_app.cohort.layout import Slot, side_pairs
from edge_app.cohort.manifest import read_manifest
from edge_app.cohort.subjects import load_cohort


@pytest.fixture(params=["classify", "compare"])
def refusal(request, wavefive, classify, manifest):
    def run():
        ran = (
            classify(manifest, "lda")
            if request.param == "classify"
            else wavefive("cohort", "compare", manifest, "--by", "group")
        )
        assert (ran.code, ran.out) == (2, "")
        return ran.err

    return run


def test_a_missing_file_is_named_with_its_row(manifest, refusal):
    manifest.with_name("s3.csv").unlink()
    assert "row 5 " in (error := refusal()) and "s3.csv" in error


def test_an_unreadable_file_is_named_with_its_row(manifest, refusal):
    manifest.with_name("s3.csv").write_text("hello")
    assert "row 5 " in (error := refusal()) and "s3.csv" in error


def test_a_repeated_subject_is_named_with_both_rows(manifest, refusal, edit):
    edit(manifest, ",s9,", ", S2 ,")
    assert "row 11: subject 'S2' is repeated from row 4" in refusal()


def test_a_group_of_two_is_named_with_its_rows(manifest, refusal, edit):
    edit(manifest, "s8,ill", "s8,rare")
    edit(manifest, "s10,ill", "s10,rare")
    assert "row 10 and row 12: group 'rare' has only 2" in refusal()


@pytest.mark.parametrize("names", [["left"], ["left", "rihgt"]])
@pytest.mark.parametrize("k", [0, 6])
def test_a_trace_that_one_subject_lacks_is_named_with_their_row(manifest, refusal, names, k):
    write_table(manifest.with_name(f"s{k}.csv"), noise_uv((len(names),), 0), names=names)
    assert f"row {k + 2} (subject s{k}): s{k}.csv lacks the trace 'right'" in refusal()


def test_a_copy_of_someones_data_cannot_stand_on_the_other_side_of_a_fold(manifest, refusal):
    shutil.copy(manifest.with_name("s1.csv"), manifest.with_name("s5.csv"))
    assert "row 7 (subject s5): the data are the same as those of subject s1" in refusal()


def test_a_flat_trace_is_named_with_its_row(manifest, refusal):
    write_table(manifest.with_name("s2.csv"), noise_uv((2,), 0) * [[1], [0]])
    assert "row 4 (subject s2): trace 'right' is flat" in refusal()


def test_an_empty_group_cell_is_named_with_its_row(manifest, refusal, edit):
    edit(manifest, "s4,well", "s4,")
    assert "row 6: `group` is empty" in refusal()


def test_a_trace_that_misses_the_response_is_named_with_its_row(manifest, refusal):
    write_table(manifest.with_name("s2.csv"), noise_uv((2,), 0), time_ms=TIME_MS + 7)
    assert "row 4 (subject s2): trace 'left' runs from 7" in refusal()


def test_an_unknown_control_group_is_answered_with_the_choices(wavefive, manifest):
    ran = wavefive("cohort", "classify", manifest, "--method", "knn", "--control", "normal")
    assert ran.code == 2 and "'well', 'ill'" in ran.err


def test_every_spelling_of_a_sex_is_one_sex(tmp_path):
    spellings = ["F", "f", "female", " Female", "M", "m", "MALE", "", "n/a"]
    entries = read_manifest(write_cohort(tmp_path, noise_uv((9, 1), 0), "aaaabbbbb", spellings))
    assert [entry.sex for entry in entries] == ["female"] * 4 + ["male"] * 3 + [None] * 2


@pytest.mark.parametrize("heading", ["Gender", "SEX", "Sex (M/F)", "sex_at_birth"])
def test_the_sex_is_found_under_its_usual_headings(tmp_path, edit, wavefive, heading):
    spellings = ["F", "Woman", "f.", "Boy", "men", "Prefer not to say"]
    manifest = write_cohort(tmp_path, noise_uv((6, 1), 0), "aaabbb", spellings)
    edit(manifest, ",sex", f",{heading}")
    assert [entry.sex for entry in read_manifest(manifest)] == [
        *["female"] * 3,
        "male",
        "male",
        None,
    ]

    rows = [f"s{k},{'ab'[k // 6]},{'FM'[k % 2]},{5 + k / 10}\n" for k in range(12)]
    (table := tmp_path / "features.csv").write_text(f"subject,group,{heading},v\n" + "".join(rows))
    tests = wavefive("cohort", "compare", table, "--by", "group", "--json").json["tests"]
    assert [(test["sex"], test["n"]) for test in tests] == [("female", [3, 3]), ("male", [3, 3])]
    [test] = wavefive("cohort", "compare", table, "--by", "gender", "--json").json["tests"]
    assert test["groups"] == ["female", "male"]


def test_a_coded_sex_is_not_guessed(tmp_path, wavefive):
    manifest = write_cohort(tmp_path, noise_uv((6, 1), 0), "aaabbb", "FM2FMF")
    assert "row 4: the sex is '2'" in wavefive("cohort", "compare", manifest).err


def test_a_manifest_may_be_a_workbook_with_a_title_and_windows_paths(tmp_path):
    write_cohort(tmp_path / "data", noise_uv((2, 1), 0), "ab")
    book = openpyxl.Workbook()
    for row in (["Study"], [], ["Subject", "GROUP", "File"], [7, "ADHD", "data\\s0.csv"]):
        book.active.append(row)
    book.active.append([8, "adhd", "data/s1.csv"])
    book.save(tmp_path / "m.xlsx")
    found = [(e.row, e.subject, e.group, e.file.name) for e in read_manifest(tmp_path / "m.xlsx")]
    assert found == [(4, "7", "ADHD", "s0.csv"), (5, "8", "ADHD", "s1.csv")]


def test_traces_are_matched_by_name_not_by_place(manifest, person):
    before = load_cohort(manifest).curves.uv
    write_table(manifest.with_name("s1.csv"), person(1, False)[::-1], names=["RIGHT", "Left"])
    assert np.array_equal(load_cohort(manifest).curves.uv, before)


def test_trace_keeps_only_what_everyone_has(manifest, classify, person):
    write_table(manifest.with_name("s1.csv"), person(1, False)[:1])
    report = classify(manifest, "traits", "--trace", "left", "--json").json
    assert {trait["trace"] for trait in report["groups"]["ill"]["traits"]} == {"left"}


def test_subjects_may_be_columns_of_one_file(tmp_path, person, classify, wavefive):
    names = [f"p{k}" for k in range(12)]
    uv = np.array([person(k, k % 2)[0] for k in range(12)])
    write_table(tmp_path / "all.csv", uv, names=names)
    with (tmp_path / "m.csv").open("w") as file:
        rows = [["all.csv", name, ["well", "ill"][k % 2], name] for k, name in enumerate(names)]
        csv.writer(file).writerows([["file", "subject", "group", "trace"], *rows])
    assert classify(tmp_path / "m.csv", "lda", "-o", tmp_path / "model.json").code == 0
    new = write_table(tmp_path / "new.csv", person(50, True)[:1], names=["anyone"])
    found = wavefive("analyze", new, "--model", tmp_path / "model.json", "--json").json
    assert found["matches"][0]["match"]


@pytest.mark.parametrize(
    ("names", "pairs"),
    [
        (["right", "left"], [(1, 0)]),
        (["T1_L", "T1_R", "T2_L", "cleft", "cright"], [(0, 1)]),
        (["left ear left", "left ear right"], [(0, 1)]),
        (["left ipsi", "left contra", "right ipsi", "right contra"], [(0, 1), (2, 3)]),
        (["uv"], []),
    ],
)
def test_left_and_right_are_paired_for_their_mean(names, pairs):
    assert side_pairs([Slot(name=name) for name in names]) == pairs
