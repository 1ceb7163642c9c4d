"""What every page may know: the unit as it is now, and who is at it."""

import itertools
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from edge_app.analysis.exam_record import Exam
from edge_app.exam.admission import of_age
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.pathway.rules import load_rules
from edge_app.settings import load_settings
from edge_app.store.patient import Patient
from edge_app.store.store import Store
from edge_app.tui import exporting
from edge_app.tui.look import Look
from edge_app.tui.station import Station
from edge_app.unit.status import UnitStatus, unit_status
from firmware_bridge.simulation import Simulation
from wavefive_errors import WavefiveError

_UNCALIBRATED = (
    "The sound is not calibrated: its levels are nominal, and a screening gives no PASS or REFER. "
    "Run `wavefive calibrate`."
)
_UNCHECKED = "Today's daily check is not done. F4 on the first screen starts it."


class Bedside:
    """`simulation=None` means the real board. Whoever made `store` and `station` closes them.

    With `fit_patient`, the virtual patient is a newborn where the birth date is a newborn's.
    """

    def __init__(
        self, store: Store, station: Station, simulation: Simulation | None, fit_patient: bool
    ) -> None:
        self.store, self.station, self.folder = store, station, store.folder
        self.settings = load_settings(self.folder)
        self.rules = load_rules(self.folder)
        self.look = Look.of_terminal(plain=self.settings.site.plain_screen)
        self.simulation, self._fit_patient = simulation, fit_patient
        self.status = self.status_from(store)
        self.last_protocol: str | None = None
        self.typed = Patient()
        self.operator: str | None = None
        self.check_offered_on: date | None = None
        self._shift_ends_s = 0.0
        self._patients = 0

    @property
    def simulated(self) -> bool:
        return self.simulation is not None

    def begin_shift(self, operator: str) -> None:
        self.operator, self.check_offered_on = operator, None
        self._shift_ends_s = (
            time.clock_gettime(time.CLOCK_BOOTTIME) + 3600 * self.settings.site.shift_hours
        )

    def end_shift_if_over(self) -> None:
        if time.clock_gettime(time.CLOCK_BOOTTIME) > self._shift_ends_s:
            self.operator = None

    def exams_of(self, patient: Patient) -> list[Exam]:
        """Oldest first. Simulated and real exams never mix."""
        with suppress(WavefiveError):  # the regular check reports it
            return [e for e in self.store.history(patient.id) if e.simulated == self.simulated]
        return []

    @property
    def reports_folder(self) -> Path:
        return exporting.resolve(self.settings.site.reports, self.folder)

    def warnings(self, steps: Sequence[Step] = ()) -> list[str]:
        """What to know before an exam starts, as it is at this moment."""
        with suppress(WavefiveError):  # the regular check reports it
            self.status = self.status_from(self.store)
        calibrated = self.status.calibrated_at and all(map(self.is_calibrated_for, steps))
        unchecked = self.status.daily_check_due and not self.status.daily_check_failed
        missing = [_UNCALIBRATED] * (not calibrated) + [_UNCHECKED] * unchecked
        return [*self.status.warnings, *missing * (not self.simulated)]

    def is_calibrated_for(self, step: Step) -> bool:
        return step.is_calibrated_by(self.status.calibration)

    def simulation_for(self, request: Request) -> Simulation | None:
        if self.simulation is None:
            return None
        person = replace(self.simulation, seed=self.simulation.seed + self._patients - 1)
        if self._fit_patient and request.patient.birth_date:
            person = replace(person, patient=request.population(None))
        return of_age(person, request)

    def status_from(self, store: Store) -> UnitStatus:
        return unit_status(store, self.settings, simulated=self.simulated)

    def new_patient(self) -> Patient:
        self._patients += 1
        if not self.simulated:
            return Patient()
        with suppress(WavefiveError):  # the regular check reports it
            ids = (f"DEMO-{number}" for number in itertools.count(self._patients))
            return Patient(next(i for i in ids if not self.store.patients.find(i)))
        return Patient()
