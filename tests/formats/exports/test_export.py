import csv
import json
import os
import re
import subprocess
import sys

import mne
import numpy as np
import openpyxl
import pytest

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.trace import Trace
from edge_app.formats.exports.writer import TYPES, export
from edge_app.formats.output import whole_file
from edge_app.formats.read import read_file
from edge_app.store.store import Store
from tests.formats.samples import TIME_MS, UV, joined, response_uv
from wavefive_errors import InputError


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")
    (folder / "loud.csv").write_text(
        joined([["time_ms", "uv"], *zip(TIME_MS, 10 * UV, strict=True)])
    )
    command = "record --protocol diagnostic --sim adult --seed 1 --sweeps 150 --ear right"
    command += " --sim-waveform loud.csv"
    printed = subprocess.run(
        [
            sys.executable,
            "-m",
            "edge_app",
            *command.split(),
            "--patient",
            "=1+1",
            "--keep-sweeps",
            "--json",
        ],
        env=os.environ | {"WAVEFIVE_DATA_DIR": str(folder)},
        cwd=folder,
        capture_output=True,
        check=True,
    )
    return folder, json.loads(printed.stdout)["exam"]["id"]


@pytest.fixture
def exam_id(recorded, data_dir, monkeypatch):
    monkeypatch.setenv("WAVEFIVE_DATA_DIR", str(recorded[0]))
    return recorded[1]


@pytest.fixture
def stored(wavefive, exam_id):
    return wavefive("show", exam_id, "--json", "--curves").json["traces"]


@pytest.fixture
def exported(wavefive, exam_id, tmp_path):
    def write(suffix):
        ran = wavefive("export", exam_id, "-o", path := tmp_path / f"exam{suffix}")
        assert ran.code == 0, ran.err
        return path

    return write


def latencies_ms(trace):
    return [wave and wave["latency_ms"] for wave in trace["waves"].values()]


@pytest.mark.parametrize("suffix", TYPES)
def test_an_export_reads_back_to_the_same_curves_and_waves(wavefive, stored, exported, suffix):
    path = exported(suffix)
    ran = wavefive("analyze", path.rename(path.with_suffix(".dat")), "--json", "--curves")
    assert stored[0]["waves"]["V"]
    assert "SIMULATED" in ran.err
    assert read_file(path.with_suffix(".dat")).protocol == "diagnostic"
    for again, trace in zip(ran.json["traces"], stored, strict=True):
        step_uv = np.abs(trace["curve"]["uv"]).max() / 32_000 if suffix == ".edf" else 1e-12
        assert again["curve"]["uv"] == pytest.approx(trace["curve"]["uv"], abs=step_uv)
        assert again["curve"]["time_ms"] == pytest.approx(trace["curve"]["time_ms"])
        assert latencies_ms(again) == latencies_ms(trace)
        assert again["residual_noise_nv"] == pytest.approx(trace["residual_noise_nv"])
        for field in ("name", "ear", "side", "level_db", "sweeps", "response", "abnormal"):
            assert again[field] == trace[field]
        if suffix != ".edf":
            assert again["spectral"]["window"] == pytest.approx(trace["spectral"]["window"])


def test_mne_opens_the_edf_in_volts(stored, exported):
    raw = mne.io.read_raw_edf(exported(".edf"), verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (
        [trace["name"] for trace in stored],
        pytest.approx(stored[0]["sample_rate_hz"]),
    )
    volts = np.array([trace["curve"]["uv"] for trace in stored]) * 1e-6
    assert raw.get_data() == pytest.approx(volts, abs=np.abs(volts).max() / 32_000)
    [onset_s] = raw.annotations.onset[raw.annotations.description == "right ipsi: wave V"]
    assert onset_s * 1000 == pytest.approx(stored[0]["waves"]["V"]["latency_ms"])


@pytest.mark.parametrize("offset_uv", [25_000, -25_000.37, 900_000, -3])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json", ".edf"])
def test_a_small_wave_on_a_large_offset_is_kept(tmp_path, suffix, offset_uv):
    export(analyze([Trace("a", TIME_MS, UV + offset_uv)]), path := tmp_path / f"a{suffix}")
    assert read_file(path).traces[0].uv - offset_uv == pytest.approx(UV, abs=1e-4)
    if suffix == ".edf":
        [volts] = mne.io.read_raw_edf(path, verbose="error").get_data()
        assert volts * 1e6 - offset_uv == pytest.approx(UV, abs=1e-4)


def test_an_edf_too_coarse_for_the_wave_says_so_and_keeps_it_in_the_annotations(tmp_path):
    uv = UV + 25_000 * (TIME_MS < 0.1)
    export(analyze([Trace("a", TIME_MS, uv)]), path := tmp_path / "a.edf")
    assert read_file(path).traces[0].uv == pytest.approx(uv, abs=1e-6)
    annotations = mne.io.read_raw_edf(path, verbose="error").annotations
    assert "a: in steps of 0.38 uV, too coarse for a response" in annotations.description


def test_csv_starts_with_a_plain_table_and_keeps_a_formula_as_text(stored, exported):
    with exported(".csv").open(newline="") as file:
        rows = list(csv.reader(file))
    curves = rows[: rows.index([])]
    assert curves[0] == ["time_ms", "right ipsi", "right contra"]
    assert np.array(curves[1:], float)[:, 1].tolist() == stored[0]["curve"]["uv"]
    fields = {row[0]: row[1:] for row in rows if row}
    assert float(fields["waves.V.amplitude_uv"][0]) == stored[0]["waves"]["V"]["amplitude_uv"]
    assert fields["exam.patient"] == ["'=1+1"]
    assert not [cell for row in rows for cell in row if re.match(r"[=+@]|-\D", cell)]


def test_xlsx_keeps_a_formula_as_text(exported):
    book = openpyxl.load_workbook(exported(".xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]
    assert "f" not in {cell.data_type for cell in cells}


def test_a_csv_that_a_spreadsheet_saved_again_reads_back(wavefive, stored, exported, saved):
    with exported(".csv").open(newline="") as file:
        rows = [[re.sub(r"^(-?\d+)\.(\d)", r"\1,\2", c) for c in row] for row in csv.reader(file)]
    path = saved("".join(";".join([*row, "", ""][:3]) + "\r\n" for row in rows).encode("cp1252"))
    again = wavefive("analyze", path, "--json").json["traces"]
    assert [(t["waves"], t["response"]) for t in again] == [
        (t["waves"], t["response"]) for t in stored
    ]


def test_a_csv_cut_in_its_findings_is_refused(exported, saved):
    text = exported(".csv").read_text()
    with pytest.raises(InputError, match="cut short"):
        read_file(saved(text[: text.index("residual_noise_nv")]))


def test_npz_holds_the_kept_sweeps(recorded, stored, exported):
    with np.load(exported(".npz")) as file, Store(recorded[0]) as store:
        for at, ending in enumerate(["", "_2"]):
            kept = np.concatenate([uv for uv, _ in store.sweeps.blocks(recorded[1], at)])
            assert np.array_equal(file["sweeps_uv" + ending], kept)
        assert len(kept) == 150
        assert (file["sample_rate_hz"], file["start_ms"]) == (stored[0]["sample_rate_hz"], 0)


def test_changed_sweeps_are_averaged_anew_and_give_nearly_the_units_curve(stored, exported):
    with np.load(path := exported(".npz")) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {"sweeps_uv": -arrays["sweeps_uv"]})
    [trace] = read_file(path).traces
    assert -trace.uv == pytest.approx(stored[0]["curve"]["uv"], abs=1e-4)


def test_an_existing_file_is_replaced_only_on_request(wavefive, exam_id, saved):
    path = saved("precious", "exam.csv")
    refused = wavefive("export", exam_id, "-o", path)
    assert (refused.code, path.read_text()) == (2, "precious")
    assert "--force" in refused.err
    assert wavefive("export", exam_id, "-o", path, "--force", "--json").json["file"] == str(path)
    assert path.read_text().startswith("time_ms")


def test_pdf_is_written(exported):
    assert exported(".PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("name", "cause"), [("a.doc", ".xlsx"), ("none/a.csv", "no folder")])
def test_a_wrong_target_is_refused(wavefive, exam_id, tmp_path, name, cause):
    ran = wavefive("export", exam_id, "-o", tmp_path / name)
    assert ran.code == 2
    assert cause in ran.err


def test_a_failed_write_leaves_the_old_file_and_nothing_else(saved):
    path = saved("precious", "out/exam.csv")
    with pytest.raises(InputError, match="No space"), whole_file(path, replace=True) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in path.parent.iterdir()] == [
        ("exam.csv", "precious")
    ]


def awkward_result():
    """Different grids, names that are formulas or alike in 16 letters, and moved marks."""
    fine_ms, coarse_ms = np.arange(241) / 16, np.arange(161) / 8
    marks = [{"I": None, "III": 3.7, "V": 6.0}, dict.fromkeys(["I", "III", "V"]), None]
    names = ["=cmd|' /C calc'!A0 one", "=cmd|' /C calc'!A0 two", 'Zoë, "敛"']
    grids = zip(names, [fine_ms, fine_ms, coarse_ms], marks, strict=True)
    return analyze([Trace(name, ms, response_uv(ms), marks_ms=m) for name, ms, m in grids])


@pytest.mark.parametrize("suffix", [suffix for suffix in TYPES if suffix != ".npz"])
def test_moved_marks_odd_names_and_mixed_grids_read_back(tmp_path, suffix):
    export(result := awkward_result(), path := tmp_path / f"a{suffix}")
    for again, trace in zip(analyze(read_file(path).traces).traces, result.traces, strict=True):
        assert (again.name, again.curve.time_ms) == (trace.name, trace.curve.time_ms)
        assert latencies_ms(again.model_dump()) == latencies_ms(trace.model_dump())


def test_npz_without_kept_sweeps_says_how_to_keep_them(tmp_path):
    with pytest.raises(InputError, match="--keep-sweeps"):
        export(awkward_result(), tmp_path / "a.npz")
    assert not list(tmp_path.iterdir())


def test_an_export_from_a_newer_version_is_refused(exported, saved):
    document = json.loads(exported(".json").read_text()) | {"wavefive_export": 2}
    with pytest.raises(InputError, match="newer wavefive"):
        read_file(saved(json.dumps(document)))
