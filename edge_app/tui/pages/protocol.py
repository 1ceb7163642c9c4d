"""Which test to run, on which ear."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, get_args

from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widget import Widget

from edge_app.exam.admission import objections_to
from edge_app.exam.duration import planned_seconds
from edge_app.exam.opening import store_not_screened
from edge_app.exam.protocol import MOST_SWEEPS, Protocol, load_protocol, protocol_files
from edge_app.exam.request import Request
from edge_app.pathway.standing import NotScreened, Standing, objections
from edge_app.report import patient_wording
from edge_app.store.patient import Patient
from edge_app.store.standings import standing_now
from edge_app.tui import messages
from edge_app.tui.bedside import Bedside
from edge_app.tui.jobs import LOUD_NHL_DB, job_for
from edge_app.tui.pages.options import option_fields, read_options
from edge_app.tui.pages.page import Page
from edge_app.tui.station import Job
from edge_app.tui.widgets.choice import Answer, Choice
from edge_app.tui.widgets.drawing import Keys, View, cell, ear_style, lines, spread, text, window
from edge_app.tui.widgets.form import Dialog, Field, FieldError
from edge_app.tui.widgets.patient_card import LABEL, Card, patient_card, row
from edge_app.unit.unit import Unit
from firmware_bridge.limit import limit_nhl_db
from stimuli.levels import Ear
from wavefive_errors import InputError, WavefiveError

_EARS: tuple[Ear, ...] = ("both", "right", "left")


class ProtocolPage(Page):
    STAGE = "Protocol"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("left", "ear(-1)"),
        Binding("right", "ear(1)"),
        Binding("enter", "choose"),
        Binding("o,O", "options"),
        Binding("x,X", "not_screened"),
        Binding("escape", "back"),
        *(Binding(str(number), f"pick({number - 1})") for number in range(1, 10)),
    ]

    def __init__(self, bedside: Bedside, patient: Patient, fault: str | None = None) -> None:
        super().__init__(bedside, patient.id or "")
        self._patient, self._fault = patient, fault
        folder = bedside.folder
        self._protocols = {name: _load(name, folder) for name in protocol_files(folder)}
        self._names = list(self._protocols)
        self._age_weeks = patient.age_weeks(date.today())
        self._older = (self._age_weeks or 0) > bedside.rules.oldest_weeks
        self._exams, self._standing = bedside.exams_of(patient), Standing()
        try:
            self._standing = standing_now(
                bedside.store, patient, bedside.rules, simulated=bedside.simulated
            )
        except WavefiveError as error:
            self._fault = fault or str(error)
        last_used = bedside.last_protocol
        # A patient of unknown age may be a newborn.
        offered = last_used if self._older and last_used in self._names else self._screening
        self._at = self._names.index(offered)
        self._ear: Ear = "both"
        self._choices: dict[str, Any] = {}

    @property
    def _screening(self) -> str:
        """A site's own, if that was used last."""
        name = self.bedside.last_protocol or ""
        last = self._protocols.get(name)
        quiet = isinstance(last, Protocol) and last.stimulus.level_db <= LOUD_NHL_DB
        return name if quiet and isinstance(last, Protocol) and last.goal == "screen" else "screen"

    def body(self) -> Iterable[Widget]:
        yield Card(self._card, id="card")
        yield View(self._list, id="protocols")
        yield View(self._plan, id="plan")

    def keys(self) -> Keys:
        choosing = [("Enter", "Go on"), ("↑↓", "Test"), ("←→", "Ear")]
        return [*choosing, ("o", "Options"), ("x", "Not screened"), ("Esc", "Back")]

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
        bedside = self.bedside
        try:
            job, warnings = job_for(bedside, self._request(self._choices))
            against = objections_to(
                job.request, bedside.store, bedside.rules, simulated=bedside.simulated
            )
        except WavefiveError as error:
            self.say(str(error), "error")
            return

        def go_on(typed: dict[str, str]) -> None:
            if against and not typed["reason"]:
                raise FieldError("reason", "Type the reason, or press Esc.")
            request = replace(job.request, override_reason=typed.get("reason"))
            self.report(messages.TestChosen(replace(job, request=request), name, warnings))

        name = self._names[self._at]
        if job.request.protocol.goal == "screen" and (unfit := bedside.status.unfit_to_screen):
            self.say(f"This unit does not screen. {unfit}", "error")
        elif not against:
            go_on({})
        elif self.app.screen is self:
            advice = "The reason is stored with the exam, under your name."
            title, fields = "Screen against the pathway", [Field("reason", "Reason")]
            self.app.push_screen(Dialog(title, fields, advice, go_on, caution=" ".join(against)))

    def action_not_screened(self) -> None:
        question = ["No sound is played. The baby goes on the follow-up list, with its risks."]
        answers = [
            Answer(why.capitalize(), partial(self._not_screened, why))
            for why in get_args(NotScreened)
        ]
        self.app.push_screen(Choice("Why is this baby not screened?", question, answers))

    def _not_screened(self, why: NotScreened) -> None:
        try:
            request = self._request({}, self._screening)
            simulation = self.bedside.simulation_for(request)
            with Unit(simulation, folder=self.bedside.folder) as unit:
                exam_id = store_not_screened(unit, request, why)
        except WavefiveError as error:
            self.say(str(error), "error")
        else:
            self.report(messages.JobEnded(Job(request, simulation, exam_id)))

    def action_back(self) -> None:
        self.report(messages.PatientQueried())

    def action_options(self) -> None:
        protocol = self._protocols[self._names[self._at]]
        if isinstance(protocol, str):
            self.say(protocol, "error")
        elif protocol.goal == "screen":
            self.say("A screening has no options: a PASS must mean the same for every baby.")
        else:
            advice = "An empty field keeps the protocol's own value."
            fields = option_fields(protocol, self._choices)
            self.app.push_screen(Dialog(protocol.name, fields, advice, self._take_options))

    def _take_options(self, typed: dict[str, str]) -> None:
        choices = read_options(typed)
        job_for(self.bedside, self._request(choices))
        self._choices = choices
        self.action_ear(0)

    def _request(self, choices: dict[str, Any], name: str | None = None) -> Request:
        protocol = self._protocols[name or self._names[self._at]]
        if isinstance(protocol, str):
            raise InputError(protocol)
        return replace(
            Request(protocol, self._patient, self._ear, operator=self.bedside.operator), **choices
        )

    def _card(self, width: int) -> list[Content]:
        standing, rules = self._standing, self.bedside.rules
        rows = patient_card(self._patient, self._exams, rules, width)
        if self._older and not standing.open:
            return rows
        gestation_weeks = self._patient.gestation_weeks
        against = objections(
            standing, rules, age_weeks=self._age_weeks, gestation_weeks=gestation_weeks
        )
        due = " ".join(against) or patient_wording.advice(standing)
        words = text(due, "bold $warning" if against else "bold $success")
        wrapped = words.wrap(max(width - LABEL, 1))
        return rows + [cell("Due" * (not n), LABEL, "$muted") + w for n, w in enumerate(wrapped)]

    def _list(self, width: int, height: int) -> Content:
        rows = []
        name_width = min(max(map(len, self._names)), 20) + 2
        for at in window(self._at, len(self._names), height):
            name, chosen = self._names[at], at == self._at
            protocol = self._protocols[name]
            about = (
                "! This file has a mistake" if isinstance(protocol, str) else protocol.description
            )
            line = text(f"{'>' if chosen else ' '} {at + 1 if at < 9 else ' '}  ", "$accent")
            line += cell(name, name_width, "bold") + cell(about, width - name_width - 5)
            rows.append(text(line.plain, "bold reverse $accent") if chosen else line)
        return lines(rows)

    def _plan(self, width: int, _: int) -> Content:
        try:
            request = self._request(self._choices)
        except InputError as error:
            return text(str(error), "$error")
        simulation = self.bedside.simulation_for(request)
        virtual = f"; virtual {simulation.patient}" if simulation else ""
        norms, limit_db = request.population(simulation), limit_nhl_db(request.infant(simulation))
        ears = Content(" ").join(
            text(f" {ear} ", f"bold reverse {ear_style(ear)}" if ear == self._ear else "$muted")
            for ear in _EARS
        )
        facts = {
            "Test": request.protocol.description or request.protocol.name,
            "Sound": _sound(request),
            "Norms": f"{norms}; the level limit is {limit_db:g} dB nHL{virtual}",
        }
        rows = [row(label, words, width) for label, words in facts.items()]
        ears = cell("Ear", LABEL - 1, "$muted") + ears
        return lines([*rows, spread(ears, text("Time  ", "$muted") + text(_time(request)), width)])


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
    level = "from " * (protocol.goal == "threshold") + f"{level_db:g} dB {stimulus.level_scale}"
    if (ehl_db := protocol.search.discharge_ehl_db) is not None and protocol.goal == "threshold":
        level = f"from {ehl_db:g} dB eHL" if request.level_db is None else f"{level} or more"
    trains = f"{len(protocol.steps)} trains" + " an ear" * (not protocol.binaural)
    parts = [
        f"{kind} Hz tone" if str(kind).isdigit() else str(kind),
        level,
        f"{1000 / stimulus.mean_interval_ms:.3g}/s",
        f"{sweeps} sweeps" * (sweeps < MOST_SWEEPS),
        "open and clamped" if protocol.clamps else trains * bool(protocol.steps),
        "sweeps kept" * request.keep_sweeps,
    ]
    return ", ".join(filter(None, parts))


def _time(request: Request) -> str:
    seconds = planned_seconds(request)
    time = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    words = {"screen": f"at most {time}", "threshold": f"at most {time} at each level"}
    return words.get(request.protocol.goal, f"about {time}")
