"""A result as tables for people, or as JSON."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from edge_app.analysis.against_norms import measures
from edge_app.analysis.audiogram import (
    EARS,
    TITLE,
    Audiogram,
    audiogram_of,
    frequency_text,
    listed_thresholds,
)
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import Match, Repeats, Result, Screen, Threshold, TraceResult, Wave
from edge_app.cli.output import print_json, print_table, say, warn
from edge_app.cli.tables import methods
from edge_app.cli.tables.methods import Table, number
from edge_app.report import microphonic_wording, patient_wording, wording

_WRAPPER = textwrap.TextWrapper(
    100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
)
_MOST_NAMED = 3
_PROVISIONAL = (
    "Provisional: the limit is not verified for this recording. "
    "Make your own with `cohort reference`."
)


def print_result(
    result: Result, *, as_json: bool, curves: bool = False, next_step: str | None = None
) -> None:
    for warning in result.warnings:
        warn(warning)
    if as_json:
        print_json(result.to_dict(curves=curves))
        return
    traces, exam = result.traces, result.exam
    screening = bool(exam) and any(trace.screen for trace in traces)
    next_step = next_step or (microphonic_wording.offer(result) if exam else None)
    chart = audiogram_of(result.thresholds)
    # The trains of a search are recorded in turns.
    if exam and (chart or wording.goal_of(result) == "threshold"):
        traces = [traces[position] for position in wording.reading_order(result)]
    sections: list[Table | list[str]] = [
        _exam_lines(exam) if exam else [],
        [_verdict_line(trace, trace.screen, screening) for trace in traces if trace.screen],
        microphonic_wording.findings(result),
        [f"Next: {next_step}"] if next_step else [],
        _waves_table(traces, reading=not screening),
        _repeats_table(result.repeats),
        _flag_lines(traces),
        [*map(_threshold_line, listed_thresholds(result.thresholds)), *_notes(traces)],
    ]
    # A screener needs the verdict, and the rest is in the JSON.
    if not screening:
        sections += [methods.intervals(traces), methods.template_scores(traces)]
        if spectral := not (result.thresholds or any(trace.polarities for trace in traces)):
            sections += [methods.spectral(traces), methods.cross_spectral(traces)]
        sections.append(_reasons(traces, spectral=spectral))
    # Last, where it is still on the screen.
    sections.append(wording.rulings(result))
    if chart:
        sections += [_audiogram_table(chart), [*chart.cautions, *chart.footnotes]]
    sections.append([line for match in result.matches or () for line in _match_lines(match)])
    filled = [s for s in sections if (s.rows if isinstance(s, Table) else s)]
    for position, section in enumerate(filled):
        if position:
            say()
        _print_section(section)


def _print_section(section: Table | list[str]) -> None:
    if isinstance(section, Table):
        print_table(section.header, section.rows)
        section = [section.caption]
    for line in section:
        say(_WRAPPER.fill(line))


def _exam_lines(exam: Exam) -> list[str]:
    patient = f"patient {exam.patient}" if exam.patient else "no patient id"
    lines = [
        f"Exam {exam.id}" + ("  SIMULATED" if exam.simulated else ""),
        f"{exam.protocol}, {patient}, {exam.started_at}, {exam.status}, upload {exam.upload}",
        *patient_wording.departures(exam),
        f"Operator: {exam.operator}" if exam.operator else None,
        None if exam.calibrated else "Levels are nominal: the unit is not calibrated.",
        f"{exam.lost_frames} frames were lost." if exam.lost_frames else None,
        exam.stopped_because,
        *exam.warnings,
        *(f"Note, {note.written_at}: {note.text}" for note in exam.notes),
    ]
    return list(filter(None, lines))


def _verdict_line(trace: TraceResult, screen: Screen, by_ear: bool) -> str:
    who = f"{trace.ear.capitalize()} ear:".ljust(10) if by_ear and trace.ear else f"{trace.name}:"
    took = f", {screen.seconds:.0f} s" if screen.seconds is not None else ""
    return f"{who} {screen.outcome.upper()} ({screen.sweeps_used} sweeps{took}). {screen.reason}"


def _waves_table(traces: Sequence[TraceResult], *, reading: bool) -> Table:
    rows = [
        (
            trace.name,
            wording.level(trace),
            trace.sweeps,
            number(trace.residual_noise_nv, ".0f", " nV"),
            _response(trace),
            *map(_latency, trace.waves.values()),
            number(five.amplitude_uv if (five := trace.waves["V"]) else None, ".2f", " µV"),
            *[_reading(trace)] * reading,
        )
        for trace in traces
    ]
    header = ("Trace", "Level", "Sweeps", "Noise", "Response", "I", "III", "V", "V size")
    sources = " and ".join(dict.fromkeys(t.norms.source for t in traces if t.norms and reading))
    caption = "Latencies are in ms." + f" Read against {sources}, mean ± 3 SD." * bool(sources)
    if any(wave and wave.doubtful for trace in traces for wave in trace.waves.values()):
        caption += " A mark with ? is doubtful, and is not judged."
    return Table(header + ("Reading",) * reading, rows, caption)


def _response(trace: TraceResult) -> str:
    if trace.response == "absent" and trace.excludes_nv and not trace.automatic_response:
        return f"absent (< {trace.excludes_nv:.0f} nV)"
    return wording.response(trace, in_full=True)


def _audiogram_table(chart: Audiogram) -> Table:
    rows = [
        (frequency_text(hz), *(chart.cell(ear, hz) for ear in EARS)) for hz in chart.frequencies_hz
    ]
    return Table(("Audiogram", *(ear.capitalize() for ear in EARS)), rows, f"{TITLE}.")


def _repeats_table(repeats: Sequence[Repeats]) -> Table:
    rows = [
        (
            found.name,
            found.sweeps,
            number(found.residual_noise_nv, ".0f", " nV"),
            found.response,
            *map(_latency, found.waves.values()),
        )
        for found in repeats
    ]
    header = ("Repeats together", "Sweeps", "Noise", "Response", "I", "III", "V")
    return Table(header, rows, "A threshold rests on these.")


def _latency(wave: Wave | None) -> str | None:
    return f"{wave.latency_ms:.2f}{'?' * wave.doubtful}" if wave else None


def _threshold_line(threshold: Threshold) -> str:
    what = ", ".join(filter(None, ["Threshold", threshold.step, threshold.ear, threshold.stimulus]))
    return f"{what}: {threshold.text}."


def _notes(traces: Sequence[TraceResult]) -> list[str]:
    said = [(trace.name, note) for trace in traces for note in trace.notes]
    said += [(t.name, "The operator changed the marks.") for t in traces if t.automatic_waves]
    return _grouped(said, traces)


def _reading(trace: TraceResult) -> str | None:
    """Only what had a norm is called normal."""
    if trace.abnormal:
        return "ABNORMAL"
    times = [m for m in measures(trace) if m.value is not None and m.unit]
    judged = [m.name for m in times if m.limit and not m.doubtful]
    if not judged and any(m.doubtful for m in times):
        return "doubtful"
    if not judged:
        return "no norms" if times else None
    whole = {"III", "V"} if trace.contralateral else {"I", "III", "V"}
    if whole <= set(judged):
        return "normal"
    return f"{', '.join(judged) if len(judged) <= 2 else f'{len(judged)} measures'} normal"


def _flag_lines(traces: Sequence[TraceResult]) -> list[str]:
    lines = [f"{trace.name}: {flag}" for trace in traces for flag in _flags(trace)]
    return lines + [_PROVISIONAL] * any(trace.provisional for trace in traces)


def _flags(trace: TraceResult) -> Iterator[str]:
    for m in measures(trace):
        if m.abnormal:
            remarks = [f"normal {m.range_text}"] * (m.value is not None)
            remarks += ["provisional"] * m.provisional
            aside = f" ({', '.join(remarks)})" if remarks else ""
            yield f"ABNORMAL {m.name} {m.value_text}{aside}"


def _reasons(traces: Sequence[TraceResult], *, spectral: bool) -> list[str]:
    said = [
        (t.name, f"No template score. {t.template_reason}") for t in traces if t.template_reason
    ]
    for trace in traces if spectral else ():
        methods: dict[str, list[str]] = {}
        for method, reason in trace.spectral.reasons.items():
            methods.setdefault(reason, []).append(method)
        said += [(trace.name, f"No {'/'.join(m)} spectrum. {why}") for why, m in methods.items()]
    return _grouped(said, traces)


def _grouped(said: Iterable[tuple[str, str]], traces: Sequence[TraceResult]) -> list[str]:
    """Each remark once, after the names of the traces that it is about."""
    names: dict[str, list[str]] = {}
    for name, remark in said:
        names.setdefault(remark, []).append(name)
    lines = []
    for remark, about in names.items():
        everyone = len(about) == len(traces) > _MOST_NAMED
        lines.append(f"{'All traces' if everyone else ', '.join(about)}: {remark}")
    return lines


def _match_lines(match: Match) -> list[str]:
    verdict = "match" if match.match else "no match"
    score = "not scored" if match.score is None else f"score {match.score:.0%}, {verdict}"
    return [f"{match.group}: {score}", *filter(None, [match.notice and f"  {match.notice}"])]
