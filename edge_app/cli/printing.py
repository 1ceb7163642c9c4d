"""A result as a table for people, or as JSON."""

from edge_app.analysis.result import Exam, Result, Threshold, TraceResult, Wave
from edge_app.cli.output import print_json, print_table, say, warn


def print_result(result: Result, *, as_json: bool, curves: bool = False) -> None:
    for warning in result.warnings:
        warn(warning)
    if as_json:
        print_json(result.to_dict(curves=curves))
        return
    if result.exam:
        _print_exam(result.exam)
    print_table(
        ("Trace", "Level", "Sweeps", "Noise", "Response", "I", "III", "V", "I-V", "V size"),
        map(_row, result.traces),
    )
    lines = [line for trace in result.traces for line in _remarks(trace)]
    lines += map(_threshold_line, result.thresholds)
    say("Latencies are in ms." + "\n" * bool(lines))
    for line in lines:
        say(line)


def _print_exam(exam: Exam) -> None:
    say(f"Exam {exam.id}" + ("  SIMULATED" if exam.simulated else ""))
    patient = f"patient {exam.patient}" if exam.patient else "no patient id"
    say(f"{exam.protocol}, {patient}, {exam.started_at}, {exam.status}, upload {exam.upload}")
    remarks = [
        None if exam.calibrated else "Levels are nominal: the unit is not calibrated.",
        f"{exam.lost_frames} frames were lost." if exam.lost_frames else None,
        exam.stopped_because,
        *exam.warnings,
        *(f"Note, {note.written_at}: {note.text}" for note in exam.notes),
    ]
    for remark in filter(None, remarks):
        say(remark)
    say()


def _row(trace: TraceResult) -> tuple[object, ...]:
    level, five, one_five = trace.level_db, trace.waves["V"], trace.intervals_ms.get("I-V")
    return (
        trace.name,
        None if level is None else f"{level:g} dB {trace.level_scale or ''}".strip(),
        trace.sweeps,
        None if trace.residual_noise_nv is None else f"{trace.residual_noise_nv:.0f} nV",
        trace.response,
        *map(_latency, trace.waves.values()),
        one_five and f"{one_five:.2f}",
        five and f"{five.amplitude_uv:.2f} µV",
    )


def _latency(wave: Wave | None) -> str | None:
    return f"{wave.latency_ms:.2f}" if wave else None


def _remarks(trace: TraceResult) -> list[str]:
    remarks = list(trace.notes)
    if screen := trace.screen:
        took = f", {screen.seconds:.0f} s" if screen.seconds is not None else ""
        remarks.append(
            f"{screen.outcome.upper()} ({screen.sweeps_used} sweeps{took}). {screen.reason}"
        )
    if trace.automatic_waves:
        remarks.append("The operator changed the marks.")
    return [f"{trace.name}: {remark}" for remark in remarks]


def _threshold_line(threshold: Threshold) -> str:
    what = ", ".join(filter(None, ["Threshold", threshold.ear, threshold.stimulus]))
    if threshold.threshold_db is None:
        return f"{what}: no response was found at any level."
    level = f"{threshold.threshold_db:g} dB {threshold.level_scale or ''}".strip()
    return f"{what}: {level}{'' if threshold.bracketed else ' or lower'}."
