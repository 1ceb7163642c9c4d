"""What released versions stored must go on opening. Each folder here is frozen: add, never change.

All of it is simulated.
"""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from edge_app.fleet import messages
from edge_app.fleet.server.archive import Archive
from edge_app.pathway.rules import load_rules
from edge_app.store.patient import Patient
from edge_app.store.standings import standing_now
from edge_app.store.store import Store
from edge_app.unit.unit import Unit
from firmware_bridge.simulation import Simulation

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def old(request, tmp_path):
    """A copy, since opening may migrate it."""
    folder = shutil.copytree(request.param, tmp_path / "old")
    (folder / "exam.json").write_bytes(gzip.decompress((folder / "exam.json.gz").read_bytes()))
    return folder


@pytest.fixture
def expected(old):
    return json.loads((old / "expected.json").read_text())


def cut_to(found, shape):
    """Later versions may add keys."""
    if isinstance(found, dict) and isinstance(shape, dict):
        return {key: cut_to(found[key], shape[key]) for key in shape}
    if isinstance(found, list) and isinstance(shape, list):
        return [cut_to(*pair) for pair in zip(found, shape, strict=True)]
    return found


def test_a_store_opens_whole(old, expected, data_dir, wavefive):
    shutil.copytree(old / "unit", data_dir)
    for shown in expected["shown"]:
        curves = ["--curves"] * any(trace["curve"] for trace in shown["traces"])
        assert cut_to(wavefive("show", shown["exam"]["id"], *curves, "--json").json, shown) == shown
    screened, _, kept, *_ = (shown["exam"]["id"] for shown in expected["shown"])
    more = expected.get("patient", {})
    baby = Patient(
        "B1",
        "Åsa 李",
        date(2026, 12, 19),
        "female",
        more.get("gestation_weeks"),
        tuple(more.get("risks", ())),
    )
    with Store(data_dir) as store:
        assert store.patient(screened) == store.patients.find("b1")[0] == baby
        [(uv, _)] = store.sweeps.blocks(kept, 0)
    np.testing.assert_allclose(
        uv.mean(axis=0), expected["shown"][2]["traces"][0]["curve"]["uv"], atol=1e-5
    )
    readings = wavefive("calibrate", "--sim", "adult", "--show", "--json").json["readings"]
    assert [r["full_scale_pespl_db"] for r in readings] == [
        r["full_scale_pespl_db"] for r in expected["calibration"]["readings"]
    ]


def test_its_settings_and_protocols_go_on_recording(old, expected, data_dir, wavefive):
    shutil.copytree(old / "unit", data_dir)
    options = ["--protocol", "quick", "--sim", "adult", "--sweeps", 3, "--json"]
    result = wavefive("record", *options).json
    assert result["exam"]["calibrated"] and result["exam"]["selftest_passed_at"]
    assert result["traces"][0]["sample_rate_hz"] == 8000
    assert len(wavefive("exams", "--json").json) == len(expected["shown"]) + 1


@pytest.mark.parametrize("source", ["store", "backup"])
def test_the_pathway_amendments_and_daily_check_of_the_second_set_hold(data_dir, wavefive, source):
    second = Path(__file__).parent / "2"
    if source == "store":
        shutil.copytree(second / "unit", data_dir)
    else:
        assert wavefive("restore", second / "backup.zip").code == 0
    with Unit(Simulation(), folder=data_dir) as unit:
        store, rules = unit.store, load_rules(data_dir)
        babies = store.patients.find("b1")
        states = {p.id: standing_now(store, p, rules, simulated=True).state for p in babies}
        assert states == {"B1": "later_test", "B1 #2": "audiology"}
        assert rules.most_screenings == 3 and rules.risk("zika").label == "congenital Zika"
        [amended] = store.history("B4")
        assert amended.voided and store.former_patients(amended.id)[0].name == "Åsa 李"
        assert unit.status().daily_check_at and not unit.status().daily_check_failed


def test_a_backup_restores(old, expected, wavefive):
    assert wavefive("restore", old / "backup.zip").code == 0
    ids = [exam["id"] for exam in wavefive("exams", "--json").json]
    assert ids == [shown["exam"]["id"] for shown in expected["shown"]]


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "edf"])
def test_an_export_reads_back_and_a_reference_scores_it(old, expected, wavefive, suffix):
    options = ["--reference", old / "reference.json", "--json"]
    found = wavefive("analyze", old / f"exam.{suffix}", *options).json["traces"][0]
    stored = expected["shown"][1]["traces"][0]
    assert found["waves"]["V"]["latency_ms"] == stored["waves"]["V"]["latency_ms"]
    assert cut_to(found["template"], stored["template"]) == pytest.approx(
        stored["template"], abs=1e-3
    )


@pytest.mark.parametrize("method", ["traits", "lda", "knn"])
def test_a_model_gives_the_same_score(old, expected, wavefive, method):
    options = ["--model", old / f"model-{method}.json", "--json"]
    [match] = wavefive("analyze", old / "exam.json", *options).json["matches"]
    assert match["score"] == pytest.approx(expected["scores"][method])


def test_a_collectors_database_opens_and_takes_an_old_units_message(old, expected):
    payload = (old / "message.json").read_bytes().strip()
    with closing(Archive(old / "fleet.sqlite")) as archive, archive.transaction():
        archive.add_exam(messages.read(payload, messages.ExamMessage), payload)
    with closing(sqlite3.connect(old / "fleet.sqlite")) as db:
        ids = {exam_id for (exam_id,) in db.execute("SELECT id FROM exams")}
    first_two = [shown["exam"]["id"] for shown in expected["shown"][:2]]
    assert ids == set(expected.get("collected", first_two))
