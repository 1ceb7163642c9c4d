"""The microphonic test in words: the pattern that was recorded, and never what it means."""

from edge_app.analysis.microphonic import ears_to_test
from edge_app.analysis.result import Result, TraceResult
from edge_app.verdict.microphonic import ABSENT_UV

__all__ = ["ears_to_test", "findings", "offer"]

NO_DIAGNOSIS = "This is the pattern that was recorded, and no diagnosis."
_WAVES = {
    "present": "The sum of the polarities has neural waves.",
    "absent": "The sum of the polarities has no neural waves.",
}
_WAVES_OPEN = "Whether the sum of the polarities has neural waves cannot be told."


def findings(result: Result) -> list[str]:
    """A line for each open run. There are none unless the exam had the test."""
    lines = [_pattern(trace) for trace in result.traces if trace.microphonic]
    return lines + [NO_DIAGNOSIS] * bool(lines)


def offer(result: Result) -> str | None:
    if not (ears := ears_to_test(result)):
        return None
    where = "either" if len(ears) > 1 else f"the {ears[0]}"
    return (
        f"There is no wave V at a high level in {where} ear. To see whether the cochlea answers, "
        f"run the protocol `microphonic`."
    )


def _pattern(trace: TraceResult) -> str:
    found = trace.microphonic
    if found and found.present:
        said = f"microphonic present, {found.amplitude_uv:.2f} µV, and stopped by the clamp."
    elif found and found.present is False:
        said = f"no microphonic found; lasting ringing of {ABSENT_UV:g} µV is ruled out."
    else:
        said = f"the microphonic cannot be told. {trace.microphonic_reason or ''}".strip()
    waves = _WAVES.get(trace.response, _WAVES_OPEN)
    if trace.automatic_response:
        waves = f"{waves.rstrip('.')} (overruled; automatic: {trace.automatic_response})."
    who = f"Both ears, {trace.side} electrode" if trace.ear == "both" else f"{trace.ear} ear"
    return f"{who.capitalize()}, {trace.level_text}: {said} {waves}"
