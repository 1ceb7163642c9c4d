"""The printed report of an exam."""

from pathlib import Path
from tempfile import TemporaryDirectory

from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import Result
from edge_app.formats.output import whole_file
from edge_app.report import microphonic_wording, patient_wording, wording
from edge_app.report.pdf_curves import EAR_COLOURS, Lane, average_lane, draw_lanes, first_panel_mm
from edge_app.report.pdf_findings import draw_findings
from edge_app.report.sheet import ALERT, GREY, Sheet
from edge_app.store.patient import Patient
from edge_app.version import __version__

_OUTCOME_COLOURS = {"pass": (20, 120, 60), "refer": (190, 35, 35), "incomplete": ALERT}
_CARD_MM = 42.0
_HALVES = "The thin curves are the A and B halves of each average. Vertex-positive is up."


def write_report(
    result: Result,
    patient: Patient,
    path: Path,
    *,
    site_name: str = "",
    next_step: str | None = None,
    replace: bool = False,
) -> list[str]:
    """Returns warnings, such as that no installed font has the letters of a name."""
    with whole_file(path, replace=replace) as temporary, TemporaryDirectory() as scratch:
        sheet = _sheet(result, patient, site_name, next_step, Path(scratch))
        warnings = [_lack_of_fonts(sheet.undrawable)] if sheet.undrawable else []
        for warning in warnings:
            sheet.paragraph(warning, size_pt=7, colour=ALERT)
        temporary.write_bytes(sheet.output())
    return warnings


def _sheet(
    result: Result, patient: Patient, site_name: str, next_step: str | None, scratch: Path
) -> Sheet:
    exam = result.exam
    assert exam, "only an exam has a report"
    screening = wording.goal_of(result) == "screen"
    notices = [
        wording.NO_DEVICE,
        "It gives no diagnosis.",
        *[wording.NOMINAL] * (not exam.calibrated),
    ]
    about = [(patient.id or "")[:40], f"exam {exam.id}", f"report by wavefive {__version__}"]
    banners = [patient_wording.VOIDED] * exam.voided + [wording.SIMULATED] * exam.simulated
    sheet = Sheet(
        banner="  ".join(banners) or None,
        running_title="  ·  ".join(filter(None, about)),
        notices=" ".join(notices),
        scratch=scratch,
    )
    title = "Hearing screening" if screening else "Auditory brainstem response"
    _title(sheet, title, site_name)
    sheet.facts(wording.person(patient, exam), wording.identity(exam))
    for caution in wording.cautions(result):
        sheet.paragraph(caution, colour=ALERT)
    if next_step := next_step or microphonic_wording.offer(result):
        sheet.ln(1.5)
        sheet.paragraph(f"Next: {next_step}", size_pt=11)
    (_screening if screening else draw_findings)(sheet, result)
    sheet.heading("Settings and quality", keep_mm=30)
    sheet.facts(wording.settings(result), wording.quality(exam))
    _notes(sheet, exam)
    if wording.goal_of(result) == "average" and result.traces:
        _research(sheet, result)
    return sheet


def _title(sheet: Sheet, title: str, site_name: str) -> None:
    sheet.set_title(title)
    sheet.set_creator(f"wavefive {__version__}")
    if site_name:
        sheet.paragraph(site_name, size_pt=10, colour=GREY)
    sheet.pen(17, bold=True)
    sheet.cell(0, 9, title, new_x="LMARGIN", new_y="NEXT")
    sheet.rule()
    sheet.ln(2)


def _screening(sheet: Sheet, result: Result) -> None:
    verdicts = wording.ear_verdicts(result)
    sheet.ln(3)
    sheet.make_room(_CARD_MM + 15)
    top = sheet.y
    bottom = max(_verdict(sheet, v, column, top) for column, v in enumerate(verdicts))
    sheet.set_line_width(0.6)
    for column, verdict in enumerate(verdicts):
        sheet.set_draw_color(*_OUTCOME_COLOURS[verdict.outcome])
        left = sheet.l_margin + column * (sheet.epw / 2 + 2)
        sheet.rect(left, top, sheet.epw / 2 - 2, bottom - top)
    sheet.set_y(bottom + 1.5)
    sheet.paragraph(wording.ONLY_A_SCREENING, size_pt=7.5, colour=GREY)
    if not any(verdict.attempts for verdict in verdicts):
        return
    rows = [("Ear", "Attempt", "Outcome", "Level", "Time", "Sweeps", "Rejected", "Noise")]
    rows += [
        (
            verdict.ear,
            str(number),
            trace.screen.outcome.upper(),
            trace.level_text or "-",
            f"{trace.screen.seconds or 0:.0f} s",
            str(trace.sweeps),
            str(trace.rejected),
            wording.noise(trace.residual_noise_nv),
        )
        for verdict in verdicts
        for number, trace in enumerate(verdict.attempts, 1)
        if trace.screen
    ]
    sheet.heading("Recordings")
    sheet.grid(rows, (2, 2, 3, 3, 2, 2, 2, 2))
    last = [verdict.attempts[-1] for verdict in verdicts if verdict.attempts]
    lanes = [average_lane(t, f"{t.ear} ear", marks=False) for t in last if t.sweeps]
    # The curves give way to a long list of attempts, so that the report stays on one page.
    if lanes and (lane_mm := min(sheet.page_break_trigger - sheet.y - 72, 34)) >= 12:
        draw_lanes(sheet, lanes, lane_mm)
        sheet.paragraph(_HALVES, size_pt=7, colour=GREY)


def _verdict(sheet: Sheet, verdict: wording.EarVerdict, column: int, top: float) -> float:
    """Returns where its box must end."""
    left, width = sheet.l_margin + column * (sheet.epw / 2 + 2) + 4, sheet.epw / 2 - 10
    sheet.set_xy(left, top + 3)
    sheet.pen(10, bold=True, colour=EAR_COLOURS[verdict.ear])
    sheet.cell(width, 5, f"{verdict.ear.upper()} EAR", new_x="LEFT", new_y="NEXT")
    sheet.pen(26, bold=True, colour=_OUTCOME_COLOURS[verdict.outcome])
    sheet.cell(width, 13, verdict.outcome.upper(), new_x="LEFT", new_y="NEXT")
    sheet.pen()
    sheet.multi_cell(width, 4.2, sheet.drawable(verdict.reason), align="L", new_x="LEFT")
    return sheet.y + 3


def _notes(sheet: Sheet, exam: Exam) -> None:
    if exam.notes:
        sheet.heading("Notes")
    for note in exam.notes:
        sheet.paragraph(f"{wording.when(note.written_at)}   {note.text}")
    sheet.make_room(10)
    sheet.ln(6)
    sheet.paragraph(f"Examined by {'_' * 44}   Date {'_' * 22}", colour=GREY)


def _research(sheet: Sheet, result: Result) -> None:
    from edge_app.dsp.mms import WINDOWS, mms

    traces = [result.traces[position] for position in wording.reading_order(result)]
    traces = [trace for trace in traces if trace.sweeps and not trace.contralateral]
    if not (traces or result.matches):
        return
    # The signed report stands by itself.
    sheet.add_page()
    sheet.paragraph("Research measures", size_pt=12)
    if result.matches:
        sheet.heading("Research model")
        for match in result.matches:
            sheet.paragraph(wording.match(match))
    if scores := [f"{t.name}: {score}" for t in traces if (score := wording.template(t))]:
        sheet.heading("Template scores")
        sheet.paragraph("\n".join(scores))
    lanes = []
    for trace in traces:
        whole = trace.to_trace()
        if found := mms(whole.time_ms, whole.uv):
            lanes.append(
                Lane(trace.name, wording.shown_side(trace), found[0], found[1][WINDOWS[0]])
            )
    if lanes:
        sheet.heading(
            f"Moving-minimum subtraction, {WINDOWS[0]} points", keep_mm=first_panel_mm(lanes, 18)
        )
        draw_lanes(sheet, lanes, 18)
    rows = [
        [trace.name, *(value for _, value in wording.spectral(trace.spectral.average))]
        for trace in traces
        if trace.spectral.average
    ]
    if rows:
        sheet.heading("Spectrum of the average", keep_mm=15)
        sheet.grid([["Trace", *wording.SPECTRAL_NAMES], *rows], (38, 18, 20, 13, 22, 17, 17, 22))


def _lack_of_fonts(characters: set[str]) -> str:
    codes = ", ".join(f"U+{ord(character):04X}" for character in sorted(characters)[:4])
    return (
        f"No installed font has {codes}{' and more' * (len(characters) > 4)}, so the report gives "
        "their codes. Install a font for that script, such as fonts-noto-core or fonts-noto-cjk."
    )
