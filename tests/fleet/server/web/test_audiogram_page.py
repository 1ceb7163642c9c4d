import html
import json
import re

import pytest

from benchmarks.fleet_rig import screening
from edge_app.analysis.analyzer import analyze
from edge_app.analysis.polarities import Microphonic
from edge_app.analysis.result import Result, Threshold
from edge_app.store.patient import Patient
from tests.analysis.audiograms import EVERY_KIND, REASON, audiogram, overruled
from tests.analysis.curves import loud_click
from tests.fleet.server.ward import named
from tests.fleet.server.web.test_dashboard import ask, rows
from tests.fleet.support import archive_of, message


@pytest.fixture(scope="module")
def ruled():
    return overruled(audiogram())


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.text)).split())


def test_the_pages_give_every_kind_of_point_and_each_ruling(ruled, tmp_path):
    db = archive_of(tmp_path / "fleet.sqlite", message(ruled, send_notes=True))
    baby_url = f"/-/baby?simulated=1&patient={named('B-7')}"
    exam, baby = ask(db, f"/-/exam?id={ruled.exam.id}", baby_url)
    drawn = re.findall(r'<g class="point (\w+)"[^>]*>\s*<title>(.*?):', exam.text)
    assert [name for whose, name in drawn if whose == "left"] == ["Left 1 kHz", "Left 4 kHz"]
    assert ("neither", "Left 2 kHz") in drawn and len(drawn) == 7
    for said in (
        f"Ana set the threshold of left 1 kHz to no response at 70 dB nHL: {REASON}.",
        "Response present (overruled; automatic: absent).",
        "Left 1 kHz is overruled. Automatic: 65 dB eHL, masked.",
        "The type of loss is not determined",
        "provisional since their source is unverified",
    ):
        assert said in words(exam)
    assert "4 kHz: over 25, at most 65 dB eHL" in words(baby)
    assert "2 kHz: crossover risk at 95 dB eHL" in words(baby)

    sql = "SELECT ear, frequency_hz, ehl_db FROM thresholds WHERE crossover_risk"
    assert rows(db, sql) == [("left", 2000, 95)]
    sql = "SELECT subject, ruling, operator FROM overrules ORDER BY subject"
    assert rows(db, sql) == [("response", "present", "Ana"), ("threshold", "no response", "Ana")]
    assert rows(db, "SELECT left_threshold_db, right_threshold_db FROM exams") == [(None, None)]


def test_a_reason_leaves_the_unit_only_as_a_note_does(ruled):
    assert b"repeats" not in message(ruled)
    sent = message(ruled, patient=Patient("B-7", "Åsa"), send_notes=True)
    assert json.loads(sent)["overrules"][0]["reason"] == REASON.replace("Åsa", "[…]")


def test_an_older_units_range_is_worded_as_a_range(ruled, tmp_path):
    found = Threshold(ear="left", threshold_db=60, absent_at_db=20, level_scale="nHL")
    sent = json.loads(message(ruled.model_copy(update={"thresholds": [found]})))
    del sent["overrules"], sent["thresholds"][0]["correction"], sent["thresholds"][0]["automatic"]
    db = archive_of(tmp_path / "fleet.sqlite", json.dumps(sent).encode())
    [page] = ask(db, f"/-/exam?id={ruled.exam.id}")
    assert "over 20 and at most 60 dB nHL" in words(page)


def test_what_may_be_the_other_ears_is_no_threshold_and_no_response_of_this_one(tmp_path):
    trains = {(ear, 2000): EVERY_KIND[ear, 2000] for ear in ("right", "left")}
    refer = screening("B-7", "refer", "pass", simulated=True)
    db = archive_of(tmp_path / "fleet.sqlite", message(refer), message(audiogram(trains)))
    sql = "SELECT left_threshold_db, right_threshold_db FROM exams WHERE NOT screening"
    assert rows(db, sql) == [(None, 45)]
    [(reason,)] = rows(db, "SELECT reason FROM babies")
    assert reason.endswith("no response in the left ear, but for what may be the other ear's.")


def test_a_loud_unmasked_response_and_a_microphonic_show_without_any_note(ruled, tmp_path):
    crossed = loud_click((1.5, 3.6, 7.5), (0, 0, 0.4), ear="left", side="left", crossing_db=30)
    left, right = analyze([crossed, loud_click(response="absent")]).traces
    ringing = {"microphonic": Microphonic(present=True, amplitude_uv=0.4)}
    result = Result(exam=ruled.exam, traces=[left, right.model_copy(update=ringing)])
    refer = screening("B-7", "refer", "refer", simulated=True)
    db = archive_of(tmp_path / "fleet.sqlite", message(refer), message(result))
    urls = f"/-/exam?id={ruled.exam.id}", f"/-/baby?simulated=1&patient={named('B-7')}"
    for page in ask(db, *urls):
        assert "present, perhaps the other ear's" in words(page)
        assert "present, 0.40 µV, and stopped by the clamp" in words(page)
    assert "no response in either ear, but for what may be" in words(page)
