"""The BAER CSV of a surgical monitor whose maker is not stated: one trace a row."""

import re

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import Sheet
from edge_app.formats.systems.fields import Fields, key, values_of

MARK = re.compile(r"^mod no\W", re.MULTILINE)
_WHAT = "BAER export"
_ELECTRODE = r"(?:[AM][12ic]|C[zv3-4]'?|Fp?z|CPz)"
_MONTAGE = re.compile(rf"\b({_ELECTRODE}) ?- ?({_ELECTRODE})(?!\w)", re.IGNORECASE)


def read(sheet: Sheet) -> Contents:
    limits.check_traces(sheet.count_number_rows(limits.MOST_TRACES))
    header: list[str] = []
    traces = []
    for number, cells in sheet.rows():
        if key(cells[0]) == "modno":
            keys = list(map(key, cells))
            if "samples" not in keys:
                raise damaged(_WHAT, "there is no column `Samples`")
            header = cells[: keys.index("samples") + 1]
        elif header:
            fields = Fields(_WHAT, sheet, number, zip(header, cells, strict=False))
            # The header names more sample columns than a row has.
            count = fields.samples("Samples")
            start_ms, step_ms = fields.number("Sweep Delay"), fields.number("Sampl Interval")
            traces.append(
                Trace(
                    name="",
                    time_ms=time_grid_ms(start_ms, step_ms, count),
                    uv=values_of(_WHAT, sheet, number, cells[len(header) :][:count], count),
                    ear=labels.ear_of(fields.text("Output")),
                    side=labels.electrode_side(montage := _montage(fields)),
                    level_db=fields.optional("Set Intensity") or None,
                    stimulus=labels.stimulus_in(fields.text("Stim Mode")),
                    rate_hz=fields.optional("Stim Rate"),
                    step=montage,
                    sweeps=fields.count("Accepted"),
                    rejected=fields.count("Rejected"),
                )
            )
    notes = ["It states no unit; µV was taken."]
    return Contents(labels.named(traces), notes)


def _montage(fields: Fields) -> str:
    """Only the electrodes are taken from the trace's name, which is free text."""
    found = _MONTAGE.search(fields.text("Tr Name"))
    return f"{found[1]}-{found[2]}" if found else f"channel {fields.count('Tr No') or 1}"
