"""What is settled before an exam begins: its record, and whether the unit may screen."""

import math
import uuid

from edge_app.analysis.exam_record import Exam
from edge_app.analysis.result import Result
from edge_app.exam.admission import objections_to
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.pathway.rules import load_rules
from edge_app.pathway.standing import NotScreened
from edge_app.store.database import now
from edge_app.unit.unit import Unit
from edge_app.version import __version__
from stimuli.levels import SIDES

_UNCALIBRATED = (
    "The unit is not calibrated for this stimulus, so it gives no PASS or REFER. "
    "Run `wavefive calibrate`."
)
_UNCHECKED = "The unit has had no daily check today."


def is_calibrated(unit: Unit, step: Step) -> bool:
    return step.is_calibrated_by(unit.config.calibration)


def refusal_to_screen(unit: Unit, step: Step) -> str | None:
    """Why this ear can have no PASS or REFER, whatever is recorded."""
    if unfit := unit.status().unfit_to_screen:
        return unfit
    return None if unit.simulation or is_calibrated(unit, step) else _UNCALIBRATED


def new_exam(unit: Unit, request: Request, calibrated: bool) -> Exam:
    exam, status = _record(unit, request, calibrated), unit.status()
    warnings = [*exam.warnings, *status.warnings, *unit.bridge.warnings]
    against = []
    if request.protocol.goal == "screen":
        rules = load_rules(unit.store.folder)
        against = objections_to(request, unit.store, rules, simulated=exam.simulated)
        warnings[:0] = [f"Against the pathway: {objection}" for objection in against]
        if status.daily_check_due and not (exam.simulated or status.daily_check_failed):
            warnings.append(_UNCHECKED)
    reason = request.override_reason if against else None
    return exam.model_copy(
        update={"warnings": warnings, "against_pathway": against, "override_reason": reason}
    )


def store_not_screened(unit: Unit, request: Request, why: NotScreened) -> str:
    """An exam without sound, which puts the baby on the follow-up list. Returns its id."""
    exam = _record(unit, request, calibrated=unit.status().calibrated_at is not None)
    exam = exam.model_copy(update={"status": "complete", "not_screened": why})
    unit.store.save(Result(exam=exam), request.patient)
    return exam.id


def _record(unit: Unit, request: Request, calibrated: bool) -> Exam:
    status, config, simulation = unit.status(), unit.config, unit.simulation
    settings = {
        "sample_rate_hz": config.sample_rate_hz,
        "trigger": config.trigger,
        "protocol": request.protocol.model_dump(mode="json", exclude_none=True),
    }
    if simulation:
        faults = sorted(simulation.faults)
        settings["simulation"] = {
            "patient": simulation.patient,
            "seed": simulation.seed,
            "faults": faults,
            "age_weeks": simulation.weeks,
            "loss_db": {
                side: "dead" if math.isinf(max(loss)) else list(loss)
                for side, loss in zip(SIDES, simulation.loss_db, strict=True)
            },
        }
    return Exam(
        id=str(uuid.uuid4()),
        patient=request.patient.id,
        protocol=request.protocol.name,
        started_at=now(),
        status="interrupted",
        simulated=simulation is not None,
        calibrated=calibrated,
        population=request.population(simulation),
        settings=settings,
        calibrated_at=status.calibrated_at,
        selftest_passed_at=status.selftest_passed_at,
        software_version=__version__,
        warnings=list(request.remarks),
        operator=request.operator,
        daily_check_at=None if status.daily_check_failed else status.daily_check_at,
        age_weeks=request.age_weeks,
        risks=list(request.patient.risks),
    )
