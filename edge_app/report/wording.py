"""An exam in words, the same on the screen and on paper."""

import re
from datetime import date, datetime
from typing import NamedTuple

from edge_app.analysis.against_norms import Measure, measures
from edge_app.analysis.audiogram import audiogram_of, listed_thresholds
from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import WAVE_NAMES, Match, Result, Threshold, TraceResult, WaveName
from edge_app.analysis.rulings import log_of, ruling_text, series_name
from edge_app.report import microphonic_wording, patient_wording
from edge_app.store.patient import Patient
from edge_app.verdict.search import frequency_hz
from edge_app.verdict.terms import Outcome
from stimuli.levels import Side

# In the order of an audiogram, and of the exam.
EARS: tuple[Side, Side] = ("right", "left")
SIMULATED = "SIMULATED: a virtual patient, not a recording of a person."
NOMINAL = "Levels are nominal: the unit was not calibrated for this stimulus."
NO_DEVICE = "wavefive is research software, not a certified medical device."
ONLY_A_SCREENING = (
    "A PASS does not rule out a mild or later hearing loss, and a REFER is not a diagnosis."
)
FLAGS = "! is abnormal. ? after a range: provisional, from unverified values."
DOUBTFUL = "? after a mark or a value: doubtful, and not judged."
NO_NORMS = "No norms apply, so nothing was judged."
CHANGED_MARKS = "* is the operator's mark; the automatic one is in brackets."
CHANGED_RESPONSE = "A response with * is the operator's; the automatic one is in brackets."
SPECTRAL_NAMES = {
    "Mobility": ("mobility_hz", "{:.0f} Hz"),
    "Complexity": ("complexity_hz", "{:.0f} Hz"),
    "Purity": ("purity", "{:.2f}"),
    "Slope": ("slope_db_per_khz", "{:.1f} dB/kHz"),
    "Shannon": ("shannon_bits", "{:.2f} bits"),
    "Rényi": ("renyi_bits", "{:.2f} bits"),
    "Over 365 Hz": ("power_above_365_hz", "{:.0%}"),
}


class EarVerdict(NamedTuple):
    """`attempts` are the ear's screening traces, the one that counts last."""

    ear: Side
    outcome: Outcome
    reason: str
    attempts: list[TraceResult]


def goal_of(result: Result) -> str:
    """The protocol's goal: "screen", "threshold" or "average"."""
    if any(trace.screen for trace in result.traces):
        return "screen"
    settings = result.exam.settings if result.exam else {}
    return str(settings.get("protocol", {}).get("goal", "average"))


def ear_verdicts(result: Result) -> list[EarVerdict]:
    verdicts = []
    for ear in EARS:
        attempts = [trace for trace in result.traces if trace.screen and trace.ear == ear]
        if attempts and (last := attempts[-1].screen):
            verdicts.append(EarVerdict(ear, last.outcome, last.reason, attempts))
        else:
            verdicts.append(EarVerdict(ear, "incomplete", "This ear was not recorded.", []))
    return verdicts


def shown_side(trace: TraceResult) -> Side | None:
    """Whose colour a curve takes: the stimulated ear's, or the electrode's when both were."""
    return trace.ear if trace.ear in ("left", "right") else trace.side


def reading_order(result: Result) -> list[int]:
    """The traces' positions: ipsilateral first, the right ear first, a level series loud first."""
    by_level = goal_of(result) == "threshold"

    def place(position: int) -> tuple[float, ...]:
        trace = result.traces[position]
        in_series = (frequency_hz(trace.stimulus) or 0, -(trace.level_db or 0)) * by_level
        return trace.contralateral, shown_side(trace) == "left", *in_series

    return sorted(range(len(result.traces)), key=place)


def age(born: date, on: date) -> str:
    days = (on - born).days
    months = (on.year - born.year) * 12 + on.month - born.month - (on.day < born.day)
    if months >= 24:
        return f"{months // 12} years"
    return f"{months} months" if months >= 2 else count(days, "day")


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def when(iso_time: str) -> str:
    """On the unit's clock as it stood then."""
    return f"{datetime.fromisoformat(iso_time):%Y-%m-%d %H:%M}"


def noise(noise_nv: float | None) -> str:
    return "-" if noise_nv is None else f"{noise_nv:.0f} nV"


def template(trace: TraceResult) -> str | None:
    if (score := trace.template) is None:
        return None
    ellipse = {True: ", inside the ellipse", False: ", OUTSIDE the ellipse", None: ""}
    return (
        f"r {score.r:.2f}, z {score.z:.1f}, shift {score.shift_ms:+.2f} ms"
        + ellipse[score.inside_ellipse]
    )


def match(found: Match) -> str:
    """The notice holds the model's cross-validated figures."""
    answer = "match" if found.match else "no match"
    score = "not scored" if found.score is None else f"score {found.score:.0%}, {answer}"
    return f"{found.group}: {score}. {found.notice}"


def spectral(features: dict[str, float]) -> list[tuple[str, str]]:
    return [(name, form.format(features[key])) for name, (key, form) in SPECTRAL_NAMES.items()]


def is_operators(trace: TraceResult, name: str) -> bool:
    """Whether this wave, or a wave that this measure rests on, was moved or removed."""
    automatic = trace.automatic_waves or trace.waves
    changed = {wave for wave in WAVE_NAMES if trace.waves[wave] != automatic[wave]}
    return bool(changed & set(re.split("[-/ ]", name)))


def measure_cells(trace: TraceResult, measure: Measure) -> tuple[str, str]:
    """Its value and its normal range, with the signs of FLAGS and CHANGED_MARKS."""
    value = measure.value_text + "?" * (measure.doubtful and measure.value is not None)
    value += "*" * is_operators(trace, measure.name) + " !" * measure.abnormal
    return value, measure.range_text.replace("–", "-") + " ?" * measure.provisional


def mark(trace: TraceResult, name: WaveName) -> str:
    wave, automatic = trace.waves[name], (trace.automatic_waves or trace.waves)[name]
    if wave == automatic:
        where = f"at {wave.latency_ms:.2f} ms" if wave else "unmarked"
        where += " and doubtful" * bool(wave and wave.doubtful)
        return f"Wave {name} is {where}, as the software left it."
    done = f"put wave {name} at {wave.latency_ms:.2f} ms" if wave else f"removed wave {name}"
    before = f"was at {automatic.latency_ms:.2f} ms" if automatic else "was missing"
    return f"The operator {done}; the automatic mark {before}."


def level(trace: TraceResult) -> str | None:
    masked = "" if trace.masking_db is None else ", masked"
    return trace.level_text and trace.level_text + masked


def response(trace: TraceResult, *, in_full: bool = False) -> str:
    """With a * if it is the operator's, and `in_full` the automatic one in brackets."""
    if not trace.automatic_response:
        return trace.response
    return f"{trace.response}*" + f" ({trace.automatic_response})" * in_full


def rulings(result: Result) -> list[str]:
    """Every ruling, the oldest first, and how those that stand are shown."""
    lines = [
        ruling_text(entry, trace.name, series_name(trace), trace.level_scale)
        for entry, trace in log_of(result.traces)
    ]
    return lines + [CHANGED_RESPONSE] * any(t.automatic_response for t in result.traces)


def threshold_line(found: Threshold) -> str:
    return f"Threshold, {found.ear} ear, {found.stimulus}: {found.text}."


def findings(result: Result, *, charted: bool = True) -> list[str]:
    """What to know first. A trace that was not judged never passes for a normal one.

    Without `charted`, what an audiogram shows is left out.
    """
    chart = audiogram_of(result.thresholds)
    traces = [result.traces[position] for position in reading_order(result)]
    lines = [f"{point.name}: {point.text}." for point in chart.points] if chart and charted else []
    lines += map(threshold_line, listed_thresholds(result.thresholds))
    lines += microphonic_wording.findings(result)
    groups: dict[str, list[str]] = {}
    for trace in sorted(traces, key=lambda trace: not trace.abnormal):
        if trace.abnormal or not (trace.contralateral or trace.polarities or result.thresholds):
            ruled = " (response overruled)" * bool(trace.automatic_response)
            groups.setdefault(_finding(trace) + ruled, []).append(trace.name)
    lines += [f"{finding}: {_listed(names, result)}." for finding, names in groups.items()]
    if chart:
        return lines + chart.footnotes * charted
    return lines or ["Nothing was recorded."]


def remarks(result: Result, *, with_rulings: bool = True) -> list[str]:
    names: dict[str, list[str]] = {}
    for trace in result.traces:
        said = [mark(trace, name) for name in WAVE_NAMES if is_operators(trace, name)]
        said += [f"No template score. {trace.template_reason}"] * bool(trace.template_reason)
        for remark in (*said, *trace.notes):
            names.setdefault(remark, []).append(trace.name)
    stale = result.matches and any(t.automatic_waves or t.overrules for t in result.traces)
    return [
        *rulings(result) * with_rulings,
        *(f"{_listed(about, result)}: {remark}" for remark, about in names.items()),
        *["The model's scores were worked out before any mark was changed."] * bool(stale),
    ]


def person(patient: Patient, exam: Exam) -> list[tuple[str, str]]:
    born, on = patient.birth_date, datetime.fromisoformat(exam.started_at).date()
    weeks = patient.gestation_weeks
    return [
        ("Patient id", patient.id or "-"),
        ("Name", patient.name or "-"),
        ("Born", f"{born} ({age(born, on)})" if born else "-"),
        ("Sex", patient.sex or "-"),
        *([("Gestation", patient_wording.weeks(weeks))] if weeks else []),
        *([("Risks", ", ".join(exam.risks))] if exam.risks else []),
    ]


def identity(exam: Exam) -> list[tuple[str, str]]:
    return [
        ("Date", when(exam.started_at)),
        ("Protocol", f"{exam.protocol}, {exam.status}"),
        ("Exam id", exam.id),
        *([("Operator", exam.operator)] if exam.operator else []),
        ("Software", f"wavefive {exam.software_version}"),
    ]


def cautions(result: Result) -> list[str]:
    """What went wrong in this exam, and whoever reads its result must know."""
    exam = result.exam
    if exam is None:
        return list(result.warnings)
    stopped = []
    if exam.status == "interrupted":
        stopped = [f"Interrupted. {exam.stopped_because or 'The program did not get to its end.'}"]
    return [*patient_wording.departures(exam), *stopped, *exam.warnings, *result.warnings]


def settings(result: Result) -> list[tuple[str, str]]:
    stored = result.exam.settings if result.exam else {}
    protocol = stored.get("protocol", {})
    steps = protocol.get("steps") or [protocol.get("stimulus", {})]
    polarity = " or ".join(dict.fromkeys(step.get("polarity", "") for step in steps))
    facts = [("Stimulus", _stimuli(result, polarity))]
    if band := protocol.get("recording"):
        filters = f"{band['high_pass_hz']:g}-{band['low_pass_hz']:g} Hz"
        facts.append(("Filter", filters))
        facts.append(("Average", f"{band['average']}, rejecting over ±{band['reject_uv']:g} µV"))
    if "sample_rate_hz" in stored:
        facts.append(("Sampling", f"{stored['sample_rate_hz']} Hz, {stored['trigger']} trigger"))
    if result.exam and goal_of(result) != "screen":
        sources = dict.fromkeys(trace.norms.source for trace in result.traces if trace.norms)
        facts.append(("Norms", ", ".join(sources) or "none apply"))
    return facts


def quality(exam: Exam) -> list[tuple[str, str]]:
    impedances = [
        ", ".join(f"{site} {kohm:g}" for site, kohm in check.kohm.items()) + " kΩ"
        for check in exam.impedances[:1] + exam.impedances[1:][-1:]
    ]
    calibrated = f"done {exam.calibrated_at[:10]}" if exam.calibrated_at else "done"
    passed = exam.selftest_passed_at
    return [
        ("Impedance", "; then ".join(impedances) or "not measured"),
        ("Recorded", f"{exam.seconds:.0f} s, {count(exam.lost_frames, 'frame')} lost"),
        ("Calibration", calibrated if exam.calibrated else "none: levels are nominal"),
        ("Self-test", f"passed {passed[:10]}" if passed else "none on record"),
        *([("Daily check", f"passed {exam.daily_check_at[:10]}")] if exam.daily_check_at else []),
    ]


def _stimuli(result: Result, polarity: str) -> str:
    kinds = list(dict.fromkeys(trace.stimulus for trace in result.traces if trace.stimulus))
    rates = dict.fromkeys(f"{trace.rate_hz:.3g}/s" for trace in result.traces if trace.rate_hz)
    if len(kinds) > 1:
        return ", ".join([f"{len(kinds)} kinds, as the traces are named", *rates])
    return ", ".join(filter(None, [*kinds, *rates, polarity])) or "-"


def _finding(trace: TraceResult) -> str:
    if trace.abnormal:
        doubt = " (provisional limits)" * (trace.provisional == trace.abnormal)
        return f"Abnormal {', '.join(trace.abnormal)}{doubt}"
    if trace.response == "inconclusive":
        return "Too noisy or too short to tell"
    if trace.response == "absent":
        return "No response"
    if doubted := [name for name, wave in trace.waves.items() if wave and wave.doubtful]:
        return f"Doubtful wave {' and '.join(doubted)}, which was not judged"
    judged = [m.name for m in measures(trace) if m.limit and m.value is not None]
    if not judged:
        return "Not judged against norms"
    unmarked = [name for name, wave in trace.waves.items() if wave is None]
    return "Within the norms" + f" (no wave {' or '.join(unmarked)} marked)" * bool(unmarked)


def _listed(names: list[str], result: Result) -> str:
    return f"all {len(names)} traces" if len(names) == len(result.traces) > 2 else ", ".join(names)
