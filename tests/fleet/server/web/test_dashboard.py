import asyncio
import csv
import io
import re
import socket
import sqlite3
import statistics
import tempfile
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.fleet_rig import screening
from edge_app.analysis.exam_record import Note
from edge_app.analysis.result import Threshold
from edge_app.fleet.server.archive import Archive
from edge_app.fleet.server.web.dashboard import make_app
from tests.fleet.support import archive_of, message

SCRIPT = "<script>document.title='ran'</script>"


def rows(path, sql):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(sql).fetchall()


def ask(path, *urls, **options):
    async def get():
        transport = httpx.ASGITransport(make_app(path, loopback_only=True))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return [await client.get(url, **options) for url in urls]

    return asyncio.run(get())


def day(number, **changes):
    return screening(started_at=f"2026-03-{number:02}T10:00:00+00:00", **changes)


def diagnostic(number, **changes):
    return day(number, protocol="diagnostic", outcomes={}, settings={}, **changes)


_OUTCOMES = st.sampled_from(["pass", "refer", "incomplete"])
_EXAMS = st.tuples(
    st.sampled_from("ab"), _OUTCOMES, st.none() | _OUTCOMES, st.integers(1, 400), st.booleans()
)


@given(st.lists(_EXAMS, max_size=10))
def test_rates_match_a_plain_count_without_simulated_exams(exams):
    payloads = [
        message(screening("P", left, right, seconds=seconds, simulated=simulated), unit)
        for unit, left, right, seconds, simulated in exams
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = archive_of(Path(folder, "f"), message(diagnostic(1)), *payloads)
        found = {unit: rest for unit, *rest in rows(path, "SELECT * FROM unit_rates")}
    expected = {}
    for unit in "ab":
        if real := [exam for exam in exams if exam[0] == unit and not exam[4]]:
            ears = [outcome for exam in real for outcome in exam[1:3] if outcome]
            rates = [100 * ears.count(outcome) / len(ears) for outcome in ("refer", "incomplete")]
            median = statistics.median(exam[3] for exam in real)
            expected[unit] = pytest.approx([len(real), len(ears), *rates, median], abs=0.051)
    assert found == expected


@pytest.fixture
def hostile(tmp_path):
    """A script in every field that holds text. Gives the file, and the pages that show it."""
    notes = [Note(written_at="today", text=SCRIPT)]
    exam = screening(
        SCRIPT, "refer", id=f'">{SCRIPT}', protocol=SCRIPT, notes=notes, operator=SCRIPT
    )
    trace = exam.traces[0].model_copy(update={"name": f'">{SCRIPT}', "abnormal": [SCRIPT]})
    exam = exam.model_copy(update={"traces": [trace]})
    path = tmp_path / "fleet.sqlite"
    archive_of(path, message(exam, send_notes=True, send_patient_id=True))
    with closing(Archive(path)) as archive, archive.transaction():
        archive.set_aside("a", SCRIPT.encode(), SCRIPT)
        archive.register.note(archive.register.baby(SCRIPT, False), SCRIPT, SCRIPT)
    exam_url = str(httpx.URL("/-/exam", params={"id": exam.exam.id}))
    baby_url = str(httpx.URL("/-/baby", params={"patient": SCRIPT}))
    own = ["/", exam_url, baby_url, "/-/rates", "/-/audit"]
    return path, [*own, "/fleet/exams", "/fleet/follow_up", "/fleet/set_aside"]


def test_every_page_escapes_text(hostile):
    path, urls = hostile
    for page in ask(path, *urls):
        assert page.status_code == 200
        assert "&lt;script&gt;" in page.text and "<script>document.title" not in page.text


def test_the_overviews_links_lead_to_curves_and_tables_that_mark_simulation(tmp_path):
    path = archive_of(tmp_path / "my fleet.db", message(screening(left="refer", simulated=True)))
    real, simulated = ask(path, "/", "/?simulated=1")
    assert "follow-up: 1" in simulated.text and "follow-up: 1" not in real.text
    links = set(re.findall(r'<a [^>]*href="(/[^"]*)"', real.text + simulated.text))
    pages = ask(path, *(link.replace("&amp;", "&") for link in links))

    assert {page.status_code for page in pages} == {200}
    (exam,) = (page.text for page in pages if page.url.path == "/-/exam")
    assert exam.count("<polyline") == 4
    tables = [page.text for page in pages if page.url.path.endswith("/exams")]
    assert tables and all("SIMULATED" in text for text in (real.text, exam, *tables))


def test_a_deaf_ear_is_told_from_one_whose_threshold_is_unknown(tmp_path):
    thresholds = [
        Threshold(ear="left", threshold_db=None, absent_at_db=85),
        Threshold(ear="right", threshold_db=None),
    ]
    exam = diagnostic(1, id="x").model_copy(update={"thresholds": thresholds})
    (page,) = ask(archive_of(tmp_path / "f", message(exam)), "/-/exam?id=x")
    assert re.search(r"(?s)left</th><td>\s*no response at 85 dB.*right</th><td>\s*undet", page.text)


def test_a_doubtful_wave_is_not_drawn_as_sure(tmp_path):
    payload = message(diagnostic(1, id="x")).replace(b'"doubtful":false', b'"doubtful":true', 1)
    (page,) = ask(archive_of(tmp_path / "f", payload), "/-/exam?id=x")
    assert (page.text.count(">V?<"), page.text.count(">V<")) == (1, 3)


def test_the_csv_has_every_exam_and_no_formula(tmp_path):
    odd = screening('=1+1,"x"\nü', protocol="@SUM(A1)", seconds=-1.5, id="odd")
    others = [message(screening(left=None, right=None)) for _ in range(1001)]
    path = archive_of(tmp_path / "fleet.sqlite", message(odd, send_patient_id=True), *others)
    queries = ("_size=max", "_dl=1", "_sort=unit")
    for page in ask(path, *(f"/fleet/exams.csv?_stream=on&{query}" for query in queries)):
        found = {row["id"]: row for row in csv.DictReader(io.StringIO(page.text, newline=""))}
        assert len(found) == 1002
        cells = [found["odd"][name] for name in ("patient", "protocol", "seconds")]
        assert cells == ['\'=1+1,"x"\nü', "'@SUM(A1)", "-1.5"]


def test_the_dashboard_changes_nothing_and_answers_to_no_other_name(hostile):
    path, _ = hostile
    attempts = ("delete from exams", "with x as (select 1) delete from exams")
    pages = ask(path, *(f"/fleet?sql={sql}" for sql in attempts), "/-/exam?id=none")
    assert [page.status_code for page in pages] == [400, 400, 404]
    assert rows(path, "SELECT count(*) FROM exams") == [(1,)]
    assert ask(path, "/", headers={"host": "elsewhere.invalid"})[0].status_code == 403


def test_a_missing_file_and_a_busy_port_are_explained(hostile, wavefive, tmp_path):
    assert wavefive("dashboard", "--db", tmp_path / "none").code == 2
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = wavefive("dashboard", "--db", hostile[0], "--port", taken.getsockname()[1])
    assert ran.code == 2 and "another --port" in ran.err
