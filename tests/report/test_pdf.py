import shutil
import subprocess
from datetime import date

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from edge_app.analysis.analyzer import analyze
from edge_app.analysis.exam_record import Note
from edge_app.analysis.operator_marks import with_mark
from edge_app.analysis.result import Match, Result, Threshold
from edge_app.report import wording
from edge_app.report.pdf import write_report
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from edge_app.version import __version__
from tests.analysis.audiograms import EVERY_KIND, REASON, audiogram, overruled
from tests.analysis.curves import loud_click
from tests.store.aged_exams import add_screening
from tests.tui.desk import QUICK, recorded


@pytest.fixture(scope="module")
def screening(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("screening"), "screen", patient=Patient("B1"))


@pytest.fixture(scope="module")
def diagnostic(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("diagnostic"), QUICK)


@pytest.fixture
def pages_of(need, tmp_path, monkeypatch):
    """Reads a PDF back with Poppler, on a machine with no fonts but those in `tmp_path/fonts`."""
    need(shutil.which("pdftotext"), "pdftotext is missing; install poppler-utils.")
    for name in ("HOME", "XDG_DATA_HOME", "XDG_DATA_DIRS"):
        monkeypatch.setenv(name, str(tmp_path))

    def read(path):
        text = subprocess.check_output(["pdftotext", "-raw", path, "-"], encoding="utf-8")
        return [" ".join(page.split()) for page in text.split("\f")[:-1]]

    return read


@pytest.fixture
def report(pages_of, tmp_path):
    def write(result, name=None):
        warnings = write_report(result, Patient("P1", name), tmp_path / "r.pdf", replace=True)
        return pages_of(tmp_path / "r.pdf"), warnings

    return write


def changed(result, **exam):
    return result.model_copy(update={"exam": result.exam.model_copy(update=exam)})


def test_the_report_shows_what_comes_next_and_every_amendment(
    data_dir, tmp_path, wavefive, pages_of
):
    def page():
        assert wavefive("export", exam_id, "-o", tmp_path / "r.pdf", "--force").code == 0
        [only] = pages_of(tmp_path / "r.pdf")
        return only

    with Store(data_dir) as store:
        exam_id = add_screening(
            store, Patient("A1", gestation_weeks=35.57), "refer", operator="Kim"
        )
        add_screening(store, "B2", "refer")
    text = page()
    assert all(words in text for words in ("Rescreen both", "Operator Kim", "35+4 weeks"))
    wavefive("amend", exam_id, "--patient", "B2", "--reason", "Wrong cot", "--operator", "Lee")
    wavefive("amend", exam_id, "--void", "--reason", "A doll")
    text = page()
    assert "Moved from A1 to B2" in text and "by Lee: Wrong cot" in text and "REFER" in text
    assert "counts for nothing" in text and "A doll" in text and "Next:" not in text


def test_a_screening_is_one_page_with_all_that_the_file_needs(
    screening, data_dir, tmp_path, wavefive, pages_of
):
    with Store(data_dir) as store:
        store.save(screening, Patient("B1", "Åsa O'Neil [b] **Ελένη** Иван", date(2020, 1, 2)))
        store.add_note(screening.exam.id, "<b>Slept</b> {nb}")
    (data_dir / "settings.toml").write_text("[site]\nname = 'Ward 4'")
    assert wavefive("export", screening.exam.id, "-o", tmp_path / "r.pdf").code == 0
    [page] = pages_of(tmp_path / "r.pdf")
    expected = ["Åsa O'Neil [b] **Ελένη** Иван", "2020-01-02", "Ward 4", "<b>Slept</b> {nb}"]
    expected += ["RIGHT EAR PASS", "LEFT EAR PASS", "35 dB nHL", "chirp", "Impedance vertex"]
    expected += [screening.exam.id, f"wavefive {__version__}", "SIMULATED", "Levels are nominal"]
    expected += [
        "not a certified medical device",
        f"{screening.traces[0].residual_noise_nv:.0f} nV",
    ]
    assert [words for words in expected if words not in page] == []


def test_many_attempts_still_fit_one_page_and_the_last_one_counts(screening, report):
    right = screening.traces[0]
    verdict = right.screen.model_copy(
        update={"outcome": "incomplete", "reason": "Too noisy. " * 14}
    )
    traces = [*screening.traces, *[right.model_copy(update={"screen": verdict})] * 8]
    notes = [Note(written_at=screening.exam.started_at, text="Restless. " * 20)] * 2
    [page], _ = report(changed(screening, notes=notes).model_copy(update={"traces": traces}))
    assert "RIGHT EAR INCOMPLETE" in page and "right 9 INCOMPLETE" in page


def test_a_real_calibrated_exam_carries_neither_notice(screening, report):
    [page], _ = report(changed(screening, simulated=False, calibrated=True))
    assert "SIMULATED" not in page and "nominal" not in page


def test_an_exam_killed_before_its_first_sweep_has_a_report_without_a_verdict(screening, report):
    [page], _ = report(changed(Result(exam=screening.exam), status="interrupted", outcomes={}))
    assert "Interrupted" in page and page.count("EAR INCOMPLETE") == 2


def test_the_report_says_which_marks_are_the_operators(diagnostic, report):
    automatic = diagnostic.traces[0].waves["V"].latency_ms
    assert "All marks are automatic" in report(diagnostic)[0][0]
    pages, _ = report(with_mark(with_mark(diagnostic, 0, "V", 7.25), 2, "I", None))
    text = " ".join(pages)
    assert f"put wave V at 7.25 ms; the automatic mark was at {automatic:.2f} ms" in text
    assert "left ipsi: The operator removed wave I" in text
    assert "7.25 ms* !" in text and "Abnormal V" in text
    assert all("SIMULATED" in page and "P1" in page for page in pages)


def test_thresholds_and_a_models_whole_notice_are_printed(diagnostic, report):
    notice = "Research output. Cross-validated sensitivity 55 %, no better than chance."
    match = Match(group="ADHD", score=0.7, match=True, cross_validated={}, notice=notice)
    found = Threshold(ear="left", threshold_db=20, stimulus="click", level_scale="nHL")
    pages, _ = report(diagnostic.model_copy(update={"matches": [match], "thresholds": [found]}))
    assert "left ear, click: 20 dB nHL or lower" in pages[0]
    assert f"ADHD: score 70%, match. {notice}" in " ".join(pages)


def test_a_trace_without_norms_is_never_called_normal(diagnostic):
    traces = [trace.model_copy(update={"norms": None}) for trace in diagnostic.traces]
    assert wording.findings(diagnostic)[0].startswith("Within the norms")
    assert wording.findings(Result(traces=traces)) == [
        "Not judged against norms: right ipsi, left ipsi."
    ]


def install_font(folder, characters):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((0, 700))
    pen.lineTo((700, 0))
    pen.closePath()
    glyph, names = pen.glyph(), [".notdef", *(f"uni{ord(c):04X}" for c in characters)]
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder(names)
    font.setupCharacterMap(dict(zip(map(ord, characters), names[1:], strict=True)))
    font.setupGlyf(dict.fromkeys(names, glyph))
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Han", "styleName": "Regular", "fullName": "Han"})
    font.setupOS2()
    font.setupPost()
    folder.mkdir()
    (folder / "a-damaged.ttf").write_bytes(b"no font")
    font.save(folder / "han.ttf")


@pytest.mark.parametrize("size", ["small", "large"])
def test_other_scripts_use_an_installed_font_or_are_warned_of(screening, report, tmp_path, size):
    [page], [warning] = report(screening, "李雷 Ng")
    assert "U+674E" in warning and "[U+674E][U+96F7] Ng" in page
    filling = map(chr, range(0x3400, 0x3400 + 10_001 * (size == "large")))
    install_font(tmp_path / "fonts", ["李", "雷", *filling])
    [page], warnings = report(screening, "李雷 Ng")
    assert warnings == [] and "李雷 Ng" in page


def test_arabic_needs_no_installed_font(screening, report):
    [page], warnings = report(screening, "مريم")
    assert warnings == [] and set("مريم") <= set(page)


def test_a_routine_diagnostic_is_signed_on_its_first_page_and_research_follows(diagnostic, report):
    notes = [Note(written_at=diagnostic.exam.started_at, text="Slept throughout.")]
    [first, second], _ = report(changed(diagnostic, notes=notes, operator="Kim"))
    assert all(words in first for words in ("I-V", "V in ms, by dB nHL", "Slept", "Examined by"))
    assert "Moving-minimum" in second and "Moving-minimum" not in first


def test_a_search_shows_its_repeats_together_and_marks_the_threshold(diagnostic, report):
    levels = [(60, 6.0, "present"), (40, 6.7, "present"), (40, 6.75, "present"), (30, 7, "absent")]
    result = analyze(
        [
            loud_click((2, ms - 2, ms), name=f"{db} dB", level_db=db, response=said, sweeps=900)
            for db, ms, said in levels
        ]
    )
    exam = diagnostic.exam.model_copy(update={"settings": {"protocol": {"goal": "threshold"}}})
    [page], _ = report(result.model_copy(update={"exam": exam}))
    assert "40 dB ×2 threshold" in page and "normal range" in page


def test_an_audiogram_has_its_points_its_trains_and_each_ruling(report):
    pages, warnings = report(overruled(audiogram()))
    text = " ".join(pages)
    assert len(pages) == 2 and not warnings
    for words in (
        "Right 25 or better 35 35* over 25, at most 65, masked",
        "crossover risk at 95",
        "Left 2 kHz: the response at 95 dB eHL may be the other ear's",
        "Right 2 kHz is overruled. Automatic: 45 dB eHL.",
        f"Ana set the response of 2 kHz right 35 dB to present: {REASON}.",
        "present* (absent)",
        "Left 4 kHz eHL: no response at 100, masked",
        "95 M80",
        "The type of loss is not determined",
        "provisional since their source is unverified",
        "British Columbia",
    ):
        assert words in text


def test_a_search_at_one_frequency_keeps_its_curves_and_calls_no_crossed_level_a_threshold(report):
    for ear, labels in (("right", 1), ("left", 0)):
        pages, _ = report(audiogram({(ear, 2000): EVERY_KIND[ear, 2000]}))
        text = " ".join(pages)
        assert f"Threshold, {ear} ear, chirp 2000 Hz: " in text
        assert text.split("Curves, chirp 2000 Hz")[1].count("threshold") == labels
