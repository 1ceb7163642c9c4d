"""The third set holds only what grew: an overruled audiogram, a microphonic, and corrections.

Like the others, it is simulated and frozen.
"""

import gzip
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from edge_app.analysis.corrections import site_corrections
from edge_app.exam.protocol import load_protocol
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.web import findings
from tests.fleet.support import archive_of
from tests.stored.test_stored import cut_to

THIRD = Path(__file__).parent / "3"


def unpacked(name):
    if (THIRD / name).exists():
        return (THIRD / name).read_bytes()
    return gzip.decompress((THIRD / f"{name}.gz").read_bytes())


AUDIOGRAM, MICROPHONIC = json.loads(unpacked("shown.json"))


def test_the_store_opens_whole_and_a_ruling_in_it_can_be_taken_back(wavefive, data_dir):
    assert wavefive("restore", THIRD / "backup.zip").code == 0
    for shown in (AUDIOGRAM, MICROPHONIC):
        assert cut_to(wavefive("show", shown["exam"]["id"], "--json").json, shown) == shown
    assert site_corrections(data_dir).db_for("chirp 1000 Hz") == -8
    assert load_protocol("bands", data_dir).search.discharge_ehl_db == 40

    point = ("--ear", "left", "--frequency-hz", 2000, "--to", "automatic")
    why = ("--operator", "Kim", "--reason", "A slip", "--json")
    found = wavefive("overrule", AUDIOGRAM["exam"]["id"], *point, *why).json["thresholds"]
    kept = [t["automatic"] if t["overrule"] else t for t in AUDIOGRAM["thresholds"]]
    assert cut_to(found, kept) == kept != AUDIOGRAM["thresholds"]


@pytest.fixture
def analysed(wavefive, tmp_path):
    def run(name):
        (tmp_path / name).write_bytes(unpacked(name))
        return wavefive("analyze", tmp_path / name, "--json").json

    return run


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "edf"])
def test_an_audiograms_export_keeps_its_rulings_and_corrections(analysed, suffix):
    kept = {
        "thresholds": AUDIOGRAM["thresholds"],
        "traces": [{"overrules": trace["overrules"]} for trace in AUDIOGRAM["traces"]],
    }
    assert cut_to(analysed(f"audiogram.{suffix}"), kept) == kept


@pytest.mark.parametrize("suffix", ["csv", "json", "edf"])
def test_a_microphonic_is_found_again_in_its_export(analysed, suffix):
    heard, clamped = analysed(f"microphonic.{suffix}")["traces"]
    assert heard["microphonic"]["present"] and clamped["clamped"]
    stored_uv = MICROPHONIC["traces"][0]["microphonic"]["amplitude_uv"]
    assert heard["microphonic"]["amplitude_uv"] == pytest.approx(stored_uv, rel=0.1)


def test_the_collector_draws_the_same_audiogram_from_its_database_and_a_message(tmp_path):
    stored = Path(shutil.copy(THIRD / "fleet.sqlite", tmp_path))
    for db in (stored, archive_of(tmp_path / "new.sqlite", unpacked("message.json"))):
        with closing(Archive(db)) as archive:
            exam = archive.message(AUDIOGRAM["exam"]["id"])
        assert [(p.kind, p.ehl_db, p.overruled) for p in findings.chart_of(exam).points] == [
            *[("or better", 40, False)] * 2,
            ("or better", 52, True),
            ("crossover", 77, True),
        ]
        assert len(findings.ruling_lines(exam)) == 4
