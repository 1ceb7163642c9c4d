"""Which test to run, on which ear."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, ClassVar

from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget

from edge_app.exam.plan import plan
from edge_app.exam.protocol import MOST_SWEEPS, Protocol, load_protocol, protocol_files
from edge_app.exam.request import Request
from edge_app.exam.site import for_site
from edge_app.report import wording
from edge_app.store.patient import Patient
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.pages.page import Page
from edge_app.tui.station import Job
from edge_app.tui.widgets.drawing import BLANK, Keys, View, cell, ear_style, lines, text, window
from edge_app.tui.widgets.form import Dialog, Field, FieldError
from firmware_bridge.config import BridgeConfig
from firmware_bridge.limit import limit_nhl_db
from stimuli.levels import Ear
from stimuli.sounds import TONE_FREQUENCIES_HZ
from wavefive_errors import InputError, WavefiveError

_EARS: tuple[Ear, ...] = ("both", "right", "left")
_STIMULI = ("click", "chirp", *map(str, TONE_FREQUENCIES_HZ))


class ProtocolPage(Page):
    STAGE = "Protocol"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("left", "ear(-1)"),
        Binding("right", "ear(1)"),
        Binding("enter", "choose"),
        Binding("o,O", "options"),
        Binding("escape", "back"),
        *(Binding(str(number), f"pick({number - 1})") for number in range(1, 10)),
    ]

    def __init__(self, bedside: Bedside, patient: Patient, fault: str | None = None) -> None:
        super().__init__(bedside, patient.id or "")
        self._patient, self._fault = patient, fault
        folder, last_used = bedside.folder, bedside.last_protocol
        self._protocols = {name: _load(name, folder) for name in protocol_files(folder)}
        self._names = list(self._protocols)
        self._at = self._names.index(last_used) if last_used in self._names else 0
        self._ear: Ear = "both"
        self._choices: dict[str, Any] = {}

    def body(self) -> Iterable[Widget]:
        yield View(self._list, id="protocols")
        yield View(self._plan, id="plan")

    def keys(self) -> Keys:
        choosing = [("Enter", "Go on"), ("↑↓", "Protocol"), ("←→", "Ear")]
        return [*choosing, ("o", "Options"), ("Esc", "Back")]

    def on_mount(self) -> None:
        self.action_move(0)
        if self._fault:
            self.say(self._fault, "error")

    def action_move(self, by: int) -> None:
        self._at = (self._at + by) % len(self._names)
        self._choices = {}
        self.say("Choose the test and press Enter, or press its number.")
        self.redraw()

    def action_ear(self, by: int) -> None:
        self._ear = _EARS[(_EARS.index(self._ear) + by) % len(_EARS)]
        self.redraw()

    def action_pick(self, at: int) -> None:
        if at < len(self._names):
            if at != self._at:
                self.action_move(at - self._at)
            self.action_choose()

    def action_choose(self) -> None:
        try:
            request, warnings = self._checked(self._choices)
        except WavefiveError as error:
            self.say(str(error), "error")
            return
        job = Job(request, self.bedside.simulation_for(request))
        self.report(messages.TestChosen(job, self._names[self._at], warnings))

    def action_back(self) -> None:
        self.report(messages.PatientQueried(self._patient))

    def action_options(self) -> None:
        protocol = self._protocols[self._names[self._at]]
        if isinstance(protocol, str):
            self.say(protocol, "error")
        elif protocol.goal == "screen":
            self.say("A screening has no options: a PASS must mean the same for every baby.")
        else:
            advice = "An empty field keeps the protocol's own value."
            fields = _option_fields(protocol, self._choices)
            self.app.push_screen(Dialog(protocol.name, fields, advice, self._take_options))

    def _take_options(self, typed: dict[str, str]) -> None:
        choices = _read_options(typed)
        self._checked(choices)
        self._choices = choices
        self.action_ear(0)

    def _request(self, choices: dict[str, Any]) -> Request:
        protocol = self._protocols[self._names[self._at]]
        if isinstance(protocol, str):
            raise InputError(protocol)
        return replace(Request(protocol, self._patient, self._ear), **choices)

    def _checked(self, choices: dict[str, Any]) -> tuple[Request, list[str]]:
        request = self._request(choices)
        simulation, board = self.bedside.simulation_for(request), self.bedside.settings.board
        config = BridgeConfig(
            external=board.external_stimulator,
            wiring=board.wiring(),
            calibration=self.bedside.status.calibration,
            simulation=simulation,
        )
        warnings = self.bedside.warnings(plan(request, config))
        request, unscored = for_site(
            request, config, self.bedside.settings.site, self.bedside.folder
        )
        return request, [*warnings, *filter(None, [unscored])]

    def _list(self, width: int, height: int) -> Content:
        rows = []
        name_width = min(max(map(len, self._names)), 20) + 2
        for at in window(self._at, len(self._names), height):
            name, chosen = self._names[at], at == self._at
            protocol = self._protocols[name]
            about = (
                "! This file has a mistake" if isinstance(protocol, str) else protocol.description
            )
            row = text(f"{'>' if chosen else ' '} {at + 1 if at < 9 else ' '}  ", "$accent")
            row += cell(name, name_width, "bold") + cell(about, width - name_width - 5)
            rows.append(text(row.plain, "bold reverse $accent") if chosen else row)
        return lines(rows)

    def _plan(self, width: int, _: int) -> Content:
        try:
            request = self._request(self._choices)
        except InputError as error:
            return text(str(error), "$error")
        simulation, patient = self.bedside.simulation_for(request), self._patient
        age = wording.age(patient.birth_date, date.today()) if patient.birth_date else "age unknown"
        virtual = f"virtual {simulation.patient}" if simulation else None
        limit_db = limit_nhl_db(request.infant(simulation))
        ears = Content(" ").join(
            text(f" {ear} ", f"bold reverse {ear_style(ear)}" if ear == self._ear else "$muted")
            for ear in _EARS
        )
        facts = {
            "Test": request.protocol.description or request.protocol.name,
            "Sound": _sound(request),
            "Patient": ", ".join(
                filter(None, [patient.name or patient.id, patient.sex, age, virtual])
            ),
            "Norms": f"{request.population(simulation)}; the level limit is {limit_db:g} dB nHL",
        }
        rows = [cell(label, 9, "$muted") + cell(v, width - 9) for label, v in facts.items()]
        return lines([*rows, BLANK, cell("Ear", 8, "$muted") + ears])


def _load(name: str, folder: Path) -> Protocol | str:
    """One broken file must not keep the others from being used."""
    try:
        return load_protocol(name, folder)
    except InputError as error:
        return str(error)


def _sound(request: Request) -> str:
    protocol, stimulus = request.protocol, request.protocol.stimulus
    kind = request.stimulus or (stimulus.kind if stimulus.kind != "tone" else stimulus.frequency_hz)
    level_db = stimulus.level_db if request.level_db is None else request.level_db
    sweeps = request.sweeps or protocol.sweeps
    parts = [
        f"{kind} Hz tone" if str(kind).isdigit() else str(kind),
        "from " * (protocol.goal == "threshold") + f"{level_db:g} dB {stimulus.level_scale}",
        f"{1000 / stimulus.mean_interval_ms:.3g}/s",
        f"{sweeps} sweeps" if sweeps < MOST_SWEEPS else f"at most {protocol.max_seconds or 0:g} s",
        f"{len(protocol.steps)} trains" if protocol.steps else "",
        "sweeps kept" * request.keep_sweeps,
    ]
    return ", ".join(filter(None, parts))


def _option_fields(protocol: Protocol, choices: dict[str, Any]) -> list[Field]:
    scale = protocol.stimulus.level_scale
    fields = [
        Field("level_db", "Level", hint=f"dB {scale}"),
        Field("sweeps", "Sweeps", hint="accepted, each step"),
        Field("stimulus", "Stimulus", hint="click, chirp or Hz"),
        Field("keep_sweeps", "Keep sweeps", hint="yes or no"),
        *[Field("threshold_db", "Threshold", hint="the patient's, dB nHL")] * (scale == "SL"),
    ]
    shown = {key: "yes" if value is True else str(value) for key, value in choices.items()}
    return [field._replace(value=shown.get(field.key, "").removesuffix(".0")) for field in fields]


def _read_options(typed: dict[str, str]) -> dict[str, Any]:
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
    if stimulus := typed["stimulus"].lower().removesuffix("hz").strip():
        if stimulus not in _STIMULI:
            raise FieldError("stimulus", f"For the stimulus, type one of {', '.join(_STIMULI)}.")
        choices["stimulus"] = stimulus
    if (keep := typed["keep_sweeps"].lower()) in ("y", "yes"):
        choices["keep_sweeps"] = True
    elif keep not in ("", "n", "no"):
        raise FieldError("keep_sweeps", "To keep the single sweeps, type yes. Otherwise type no.")
    return choices
