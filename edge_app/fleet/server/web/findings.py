"""An uploaded exam's thresholds and rulings, in the words that the unit has for them."""

from edge_app.analysis.audiogram import Audiogram, audiogram_of, frequency_text, point_of
from edge_app.analysis.result import Threshold
from edge_app.analysis.rulings import Overrule, ruling_text
from edge_app.fleet.messages import ExamMessage, Trace
from edge_app.verdict.search import frequency_hz


def chart_of(exam: ExamMessage) -> Audiogram | None:
    return audiogram_of(_thresholds(exam))


def by_train(trace: Trace) -> tuple[bool, float, float]:
    return trace.ear == "left", frequency_hz(trace.stimulus) or 0, -(trace.level_db or 0)


def threshold_lines(exam: ExamMessage, *, charted: bool = True) -> list[tuple[str | None, str]]:
    """Each with its ear. Without `charted`, only those that the audiogram does not show."""
    lines: list[tuple[str | None, str]] = []
    for found in sorted(_thresholds(exam), key=lambda found: found.frequency_hz or 0):
        if not (point := point_of(found)):
            lines.append((found.ear, ": ".join(filter(None, [found.stimulus, found.text]))))
        elif charted:
            lines.append((found.ear, f"{frequency_text(point.frequency_hz)}: {point.text}"))
    return lines


def ruling_lines(exam: ExamMessage) -> list[str]:
    """Oldest first."""
    lines = []
    for sent in exam.overrules:
        entry = Overrule.model_validate(sent.model_dump() | {"reason": sent.reason or ""})
        lines.append(ruling_text(entry, sent.trace, sent.series, sent.level_scale))
    return lines


def _thresholds(exam: ExamMessage) -> list[Threshold]:
    return [Threshold.model_validate(found.model_dump()) for found in exam.thresholds]
