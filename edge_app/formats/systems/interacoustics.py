"""Interacoustics Eclipse XML. Written from descriptions of the layout; no real file was seen."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.parsers import expat

import numpy as np

from edge_app.analysis.trace import Trace
from edge_app.formats import labels, limits
from edge_app.formats.contents import Contents, step_ms_at, time_grid_ms
from edge_app.formats.failures import damaged
from edge_app.formats.sheets.sheet import TextSheet
from edge_app.formats.systems.fields import Fields, values_of
from wavefive_errors import InputError

_WHAT = "Interacoustics export"
_FULL_SCALE_UV_PER_COUNT = 1.6e6 / 32768


@dataclass
class _Waveform:
    fields: Fields
    row: int
    buffers: dict[str, list[str]] = field(default_factory=dict)


def read(sheet: TextSheet) -> Contents:
    if "epxxwaveforms" not in next(sheet.chunks()).lower():
        raise InputError("This XML is no Interacoustics Eclipse export. Export it as a table.")
    limits.check_traces(sum(chunk.count("<Waveform ") for chunk in sheet.chunks()))
    traces = [
        trace for waveform in _Parser(sheet).waveforms() for trace in _traces(sheet, waveform)
    ]
    note = "This reader is untested on real files. Check its latencies against the Eclipse's own."
    return Contents(labels.named(traces), [note])


class _Parser:
    def __init__(self, sheet: TextSheet) -> None:
        self._sheet, self._expat = sheet, expat.ParserCreate()
        self._path: list[str] = []
        self._text: list[str] = []
        self._open: _Waveform | None = None
        self._whole: list[_Waveform] = []
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text.append
        self._expat.StartDoctypeDeclHandler = self._refuse_doctype

    def waveforms(self) -> Iterator[_Waveform]:
        try:
            for number, chunk in enumerate(self._sheet.chunks()):
                self._expat.Parse(chunk if number else chunk.lstrip())
                yield from self._whole
                self._whole.clear()
            self._expat.Parse("", True)
        except expat.ExpatError as error:
            raise damaged(_WHAT, f"line {error.lineno} is not XML") from None
        yield from self._whole

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag.rpartition(":")[2].lower())
        self._text.clear()
        if self._path[-1] == "waveform":
            row = self._expat.CurrentLineNumber
            self._open = _Waveform(Fields(_WHAT, self._sheet, row, attributes.items()), row)

    def _end(self, _: str) -> None:
        tag, text = self._path.pop(), "".join(self._text).strip()
        self._text.clear()
        if self._open is None:
            return
        if tag == "waveform":
            self._whole.append(self._open)
            self._open = None
        elif tag == "value":
            values = self._open.buffers.setdefault(self._path[-1], [])
            values.append(text)
            limits.check_samples(len(values))
        else:
            self._open.fields.update([(tag, text)])

    def _refuse_doctype(self, *_: object) -> None:
        raise damaged(_WHAT, "it declares a document type, which no export does")


def _traces(sheet: TextSheet, waveform: _Waveform) -> Iterator[Trace]:
    fields = waveform.fields
    gain_db, step_ms = fields.number("Gain"), step_ms_at(fields.number("SampleRate"))
    count = len(waveform.buffers.get("ipsi_a_raw", []))
    if not count or not 0 <= gain_db <= 200:
        raise damaged(_WHAT, "a waveform has no `IPSI_A_Raw`, or an impossible `Gain`")
    stimulus = labels.stimulus_in(fields.text("StimuliType"))
    blank = Trace(
        name="",
        time_ms=time_grid_ms(
            -fields.number_or_zero("PrestimulusSamples") * step_ms, step_ms, count
        ),
        uv=np.zeros(count),
        ear=labels.ear_of(fields.text("StimuliSide")),
        level_db=fields.optional("Intensity"),
        stimulus=stimulus or labels.tone(fields.optional("Frequency")),
        rate_hz=fields.optional("StimulusRate"),
        sweeps=fields.count("NumberOfMeasurements"),
        rejected=fields.count("NumberOfRejected"),
    )
    for electrode in ("ipsi", "contra"):
        cells = filter(None, (waveform.buffers.get(f"{electrode}_{half}_raw") for half in "ab"))
        raw = [values_of(_WHAT, sheet, waveform.row, half, count) for half in cells]
        if filled := [half for half in raw if half.any()]:
            halves_uv = np.array(filled) * _FULL_SCALE_UV_PER_COUNT / 10 ** (gain_db / 20)
            side = labels.side_of(blank.ear, contralateral=electrode == "contra")
            yield replace(
                blank,
                uv=halves_uv.mean(axis=0),
                halves_uv=halves_uv if len(filled) == 2 else None,
                side=side,
                step="contra" if electrode == "contra" and side is None else None,
            )
