"""Tucker-Davis BioSig text, and BioSigRZ CSV."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import Sheet
from edge_app.formats.systems.fields import Fields, key, values_of, with_variables
from edge_app.formats.units import UV_PER, amplitude_unit_in

MARK = re.compile(r"^abr group header|^record number ?:.*\n(?s:.*)^no\. points", re.MULTILINE)
MARK_RZ = re.compile(r"^sgi\W+rec\W+no", re.MULTILINE)
_WHAT = "BioSig export"
# A variable's column is headed with its unit. So are those of the cursors, such as `T1(ms)`.
_VARIABLE = re.compile(r"(?![tv]\d|freq|level|data)[a-z][\w -]{0,20}\(.{0,5}\)|phase|ear", re.I)
_VALUE = re.compile(r"[-+−]?[.,]?\d")


@dataclass
class _Record:
    group: int
    fields: Fields
    row: int
    cells: list[str] = field(default_factory=list)
    variables: dict[str, str] = field(default_factory=dict)


def read(sheet: Sheet) -> Contents:
    limits.check_traces(sheet.count("record number:"))
    declared: list[int] = []
    found = [(_trace(sheet, record), record.variables) for record in _records(sheet, declared)]
    traces = [trace for trace, _ in found]
    if len({trace.step for trace in traces}) == 1:
        traces = [replace(trace, step=None) for trace in traces]
    traces = with_variables(traces, [variables for _, variables in found])
    short = f"It has {len(traces)} of the {sum(declared)} records that its header declares."
    return Contents(labels.named(traces), [short] * (len(traces) < sum(declared)), unit="V")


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
            if "=" in text and key(label) not in ("freq", "level") and _VALUE.match(value.strip()):
                record.variables[key(label)[:20]] = value.split()[0][:20]
        elif key(label) == "records" and group:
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
    traces, variables, unit = [], [], "uV"
    subjects: dict[str, int] = {}
    groups: dict[str, dict[tuple[str, ...], int]] = {}
    for number, cells in sheet.rows():
        if key(cells[0]) == "sgi":
            header = cells
            first, unit = _data_column(header)
            header = header[:first]
        elif header:
            fields = Fields(_WHAT, sheet, number, zip(header, cells, strict=False))
            count = fields.samples("No. Samps.")
            step_ms = fields.number("Samp. Per.") / 1000
            # Animals are told apart by their order in the file, never by their ids.
            subject = subjects.setdefault(fields.text("Sub. ID"), len(subjects) + 1)
            # So are their memos, which is where a lab writes the ear or the treatment.
            memos = tuple(fields.text(label) for label in ("Ref #1", "Ref #2", "Memo", "Sub. Memo"))
            known = groups.setdefault(fields.text("Sub. ID"), {})
            places = {
                "subject": subject,
                "group": known.setdefault(memos, len(known) + 1),
                "channel": fields.count("Chan") or fields.count("Channel") or 1,
            }
            named = filter(_VARIABLE.fullmatch, header)
            variables.append({key(name): f"{fields.optional(name) or 0:g}" for name in named})
            traces.append(
                Trace(
                    name="",
                    time_ms=time_grid_ms(fields.number_or_zero("O.S. Time"), step_ms, count),
                    uv=values_of(_WHAT, sheet, number, cells[first:][:count], count) * UV_PER[unit],
                    level_db=fields.optional("Level(dB)"),
                    stimulus=labels.tone(fields.optional("Freq(Hz)")),
                    ear=labels.ear_of(fields.text("Ear")),
                    step=" ".join(f"{k} {n}" for k, n in places.items() if n > 1) or None,
                    sweeps=fields.count("No. Avgs"),
                )
            )
    return Contents(labels.named(with_variables(traces, variables)), unit=unit)


def _data_column(header: list[str]) -> tuple[int, str]:
    """Where the samples start, and their unit."""
    for at, name in enumerate(header):
        if key(name).startswith("data") and (unit := amplitude_unit_in(name)):
            return at + 1, unit
    raise damaged(_WHAT, "there is no column `Data(uv)...` or `Data(nv)...`")
