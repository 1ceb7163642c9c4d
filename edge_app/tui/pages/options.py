"""The fields in which an operator changes a protocol for one exam."""

from typing import Any

from edge_app.exam.protocol import MOST_SWEEPS, Protocol
from edge_app.tui.widgets.form import Field, FieldError
from stimuli.sounds import TONE_FREQUENCIES_HZ

_STIMULI = ("click", "chirp", *map(str, TONE_FREQUENCIES_HZ))


def option_fields(protocol: Protocol, choices: dict[str, Any]) -> list[Field]:
    """A search by frequency has its own sounds, and so has a microphonic test."""
    scale, searches = protocol.stimulus.level_scale, protocol.goal == "threshold"
    own_sounds = protocol.clamps or (searches and bool(protocol.steps))
    fields = [
        Field("level_db", "First level" if searches else "Level", hint=f"dB {scale}"),
        Field(
            "sweeps", "Sweeps", hint="at most, each level" if searches else "accepted, each step"
        ),
        *[Field("stimulus", "Stimulus", hint="click, chirp or Hz")] * (not own_sounds),
        Field("keep_sweeps", "Keep sweeps", hint="yes or no"),
        *[Field("threshold_db", "Threshold", hint="the patient's, dB nHL")] * (scale == "SL"),
    ]
    shown = {key: "yes" if value is True else str(value) for key, value in choices.items()}
    return [field._replace(value=shown.get(field.key, "").removesuffix(".0")) for field in fields]


def read_options(typed: dict[str, str]) -> dict[str, Any]:
    choices: dict[str, Any] = {}
    ranges = {"level_db": (-30, 200), "sweeps": (1, MOST_SWEEPS), "threshold_db": (-30, 100)}
    for key, (lowest, highest) in ranges.items():
        if words := typed.get(key):
            try:
                choices[key] = int(words) if key == "sweeps" else float(words.replace(",", "."))
            except ValueError:
                choices[key] = float("nan")
            if not lowest <= choices[key] <= highest:
                raise FieldError(key, f"{words} will not do. Type {lowest} to {highest}.")
    if stimulus := typed.get("stimulus", "").lower().removesuffix("hz").strip():
        if stimulus not in _STIMULI:
            raise FieldError("stimulus", f"For the stimulus, type one of {', '.join(_STIMULI)}.")
        choices["stimulus"] = stimulus
    if (keep := typed["keep_sweeps"].lower()) in ("y", "yes"):
        choices["keep_sweeps"] = True
    elif keep not in ("", "n", "no"):
        raise FieldError("keep_sweeps", "To keep the single sweeps, type yes. Otherwise type no.")
    return choices
