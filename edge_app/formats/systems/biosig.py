"""Tucker-Davis BioSig text, and BioSigRZ CSV."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import Sheet
from edge_app.formats.systems.fields import Fields, key, values_of
from edge_app.formats.units import UV_PER, amplitude_unit_in

MARK = re.compile(r"^abr group header", re.MULTILINE)
MARK_RZ = re.compile(r"^sgi\W+rec no", re.MULTILINE)
_WHAT = "BioSig export"
_VALUE = re.compile(r"[-+−]?[.,]?\d")


@dataclass
class _Record:
    group: int
    fields: Fields
    row: int
    cells: list[str] = field(default_factory=list)


def read(sheet: Sheet) -> Contents:
    limits.check_traces(sheet.count("record number:"))
    declared: list[int] = []
    traces = [_trace(sheet, record) for record in _records(sheet, declared)]
    if len({trace.step for trace in traces}) == 1:
        traces = [replace(trace, step=None) for trace in traces]
    short = f"It has {len(traces)} of the {sum(declared)} records that its header declares."
    return Contents(labels.named(traces), [short] * (len(traces) < sum(declared)))


def _records(sheet: Sheet, declared: list[int]) -> Iterator[_Record]:
    group, record = 0, None
    for number, line in sheet.lines():
        text = line.strip(' \t\n"')
        if record and _VALUE.match(text):
            if not record.cells:
                record.fields.samples("No. Points")
                record.row = number
            record.cells.append(text)
            limits.check_samples(len(record.cells))
            continue
        label, value = [*re.split("[:=]", text, maxsplit=1), ""][:2]
        if key(label) in ("abrgroupheader", "recordnumber"):
            if record:
                yield record
            new_group = key(label) == "abrgroupheader"
            group += new_group
            record = None if new_group else _Record(group, Fields(_WHAT, sheet, number), number)
        elif record:
            record.fields.update([(label, value)])
        elif key(label) == "records":
            declared.append(round(sheet.number(value, number) or 0))
    if record:
        yield record


def _trace(sheet: Sheet, record: _Record) -> Trace:
    fields = record.fields
    points = fields.samples("No. Points")
    step_ms = fields.number("Aqu. Duration") / points
    frequency = fields.text("Freq")
    frequency_hz = fields.number_or_zero("Freq") * (1000 if "khz" in frequency.lower() else 1)
    return Trace(
        name="",
        time_ms=time_grid_ms(fields.number_or_zero("Onset Delay"), step_ms, points),
        uv=values_of(_WHAT, sheet, record.row, record.cells, points) * UV_PER["V"],
        level_db=fields.optional("Level"),
        stimulus=labels.tone(frequency_hz) if frequency else "click",
        step=f"group {record.group}",
        sweeps=fields.count("No. Averages"),
        rejected=fields.count("No. Artifacts"),
    )


def read_rz(sheet: Sheet) -> Contents:
    limits.check_traces(sheet.count_number_rows(limits.MOST_TRACES))
    header: list[str] = []
    traces, subjects = [], dict[str, int]()
    for number, cells in sheet.rows():
        if key(cells[0]) == "sgi":
            header = cells
            first, uv_per = _data_column(header)
            header = header[:first]
        elif header:
            fields = Fields(_WHAT, sheet, number, zip(header, cells, strict=False))
            count = fields.samples("No. Samps.")
            step_ms = fields.number("Samp. Per.") / 1000
            # Animals are told apart by their order in the file, never by their ids.
            subject = subjects.setdefault(fields.text("Sub. ID"), len(subjects) + 1)
            traces.append(
                Trace(
                    name="",
                    time_ms=time_grid_ms(fields.number_or_zero("O.S. Time"), step_ms, count),
                    uv=values_of(_WHAT, sheet, number, cells[first:][:count], count) * uv_per,
                    level_db=fields.optional("Level(dB)"),
                    stimulus=labels.tone(fields.optional("Freq(Hz)")),
                    step=f"subject {subject}" if subject > 1 else None,
                    sweeps=fields.count("No. Avgs"),
                )
            )
    return Contents(labels.named(traces))


def _data_column(header: list[str]) -> tuple[int, float]:
    """Where the samples start, and the µV in their unit."""
    for at, name in enumerate(header):
        if key(name).startswith("data") and (unit := amplitude_unit_in(name)):
            return at + 1, UV_PER[unit]
    raise damaged(_WHAT, "there is no column `Data(uv)...` or `Data(nv)...`")
