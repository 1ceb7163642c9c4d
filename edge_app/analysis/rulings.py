"""What a trace carries for its threshold: the operator's rulings, and the correction to eHL."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field

from edge_app.analysis.base_model import Record

RuledResponse = Literal["present", "absent", "inconclusive"]
RuledThreshold = Literal["threshold", "or better", "no response", "undetermined"]
Subject = Literal["response", "threshold"]


class Correction(Record):
    """What is added to dB nHL for dB eHL. It is `provisional` if its source is unverified."""

    db: float
    source: str
    provisional: bool


class Overrule(Record):
    """One entry of a log that only grows. With `to` null, it takes the one before it back.

    It is `of` its trace's response, or of the threshold of that trace's series. `level_db` is a
    threshold's, on the series' own scale. `marks_ms` holds the operator's marks that it hid.
    """

    of: Subject
    to: RuledResponse | RuledThreshold | None = None
    level_db: Annotated[float, Field(ge=-100, le=200)] | None = None
    at: str
    by: str | None = None
    reason: str
    marks_ms: dict[str, float] | None = None


def standing(log: Iterable[Overrule], of: Subject) -> Overrule | None:
    """The last word, unless it was taken back."""
    entries = [entry for entry in log if entry.of == of]
    return entries[-1] if entries and entries[-1].to else None
