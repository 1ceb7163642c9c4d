"""What is settled before an exam begins: its record, and whether the unit may screen."""

import uuid

from edge_app.analysis.exam_record import Exam
from edge_app.exam.request import Request
from edge_app.exam.step import Step
from edge_app.store.database import now
from edge_app.unit.unit import Unit
from edge_app.version import __version__
from stimuli.levels import sides_of

_UNCALIBRATED = (
    "The unit is not calibrated for this stimulus, so it gives no PASS or REFER. "
    "Run `wavefive calibrate`."
)


def is_calibrated(unit: Unit, step: Step) -> bool:
    covers = unit.config.calibration.covers
    return all(covers(step.train.sound, side) for side in sides_of(step.train.ear))


def refusal_to_screen(unit: Unit, step: Step) -> str | None:
    """Why this ear can have no PASS or REFER, whatever is recorded."""
    return None if unit.simulation or is_calibrated(unit, step) else _UNCALIBRATED


def new_exam(unit: Unit, request: Request, calibrated: bool) -> Exam:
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
        warnings=[*status.warnings, *unit.bridge.warnings],
    )
