import csv
import json
import os

import pytest

from tests.formats.samples import sample


@pytest.fixture
def folder(saved):
    saved(sample("table"), "lab/10.csv")
    saved(sample("smartep")[:900], "lab/9.txt")
    saved(sample("biomap"), "lab/=2.txt")
    saved("junk", "lab/.DS_Store")
    return saved("About these files", "lab/README").parent


def test_a_batch_goes_on_past_a_bad_file_lists_it_and_exits_2(wavefive, folder):
    ran = wavefive("analyze", folder, folder / "missing.csv", "--json")
    result = json.loads(ran.out)
    assert ran.code == 2
    assert [(trace["file"], trace["name"]) for trace in result["traces"]] == [
        (str(folder / "10.csv"), "Zoë 80 dB"),
        (str(folder / "10.csv"), "Zoë 60 dB"),
        (str(folder / "=2.txt"), "left 70 dB"),
    ]
    failed = [str(folder / name) for name in ("9.txt", "missing.csv")]
    assert [failure["file"] for failure in result["failures"]] == failed
    assert f"File 1 of 4: {folder.name}/9.txt" in ran.err
    assert "left out README" in ran.err
    *_, first, second, total = ran.err.splitlines()
    assert failed[0] in first and failed[1] in second
    assert total == "2 of 4 files could not be read."


def test_people_see_which_file_each_trace_came_from(wavefive, folder):
    ran = wavefive("analyze", folder / "10.csv", folder / "=2.txt")
    assert ran.code == 0
    assert "10.csv: Zoë 80 dB" in ran.out


def test_one_table_holds_the_findings_and_is_not_read_on_the_next_run(
    wavefive, folder, monkeypatch
):
    monkeypatch.chdir(folder)
    (folder / "9.txt").unlink()
    for _ in range(2):
        assert wavefive("analyze", ".", "-o", "all.csv", "--force").code == 0
    with (folder / "all.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["file"] for row in rows] == ["10.csv", "10.csv", "'=2.txt"]
    assert [float(row["waves.V.latency_ms"]) for row in rows] == pytest.approx([5.6] * 3, abs=0.05)


def test_an_input_is_never_written_over(wavefive, folder):
    path = folder / "10.csv"
    assert wavefive("analyze", path, "-o", path, "--force").code == 2
    assert wavefive("analyze", folder, "-o", path, "--force").code == 2
    assert path.read_bytes() == sample("table")


def test_the_plot_is_written(wavefive, folder, tmp_path):
    assert wavefive("analyze", folder / "10.csv", "--plot", tmp_path / "a.png").code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_an_empty_folder_and_a_pipe_are_refused_without_waiting(wavefive, tmp_path):
    assert "no data files" in wavefive("analyze", tmp_path).err
    os.mkfifo(tmp_path / "pipe")
    ran = wavefive("analyze", tmp_path / "pipe")
    assert (ran.code, ran.out) == (2, "")
    assert "pipe or a device" in ran.err


def test_a_file_name_that_is_no_utf_8_does_no_harm(wavefive, saved, folder, tmp_path):
    odd = saved(sample("biomap"), os.fsdecode(b"Zo\xeb.txt"))
    for more in (["--json", "-o", tmp_path / "a.xlsx"], ["-o", tmp_path / "a.csv"]):
        assert wavefive("analyze", odd, folder / "10.csv", *more).code == 0
