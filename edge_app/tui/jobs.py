"""From a request to a job that can start. Whatever is wrong with it shows here."""

from edge_app.exam.plan import plan
from edge_app.exam.request import Request
from edge_app.exam.site import for_site
from edge_app.exam.step import Step
from edge_app.tui.bedside import Bedside
from edge_app.tui.station import Job
from firmware_bridge.config import BridgeConfig
from firmware_bridge.limit import limit_nhl_db

LOUD_NHL_DB = 45


def job_for(bedside: Bedside, request: Request) -> tuple[Job, list[str]]:
    """With the warnings to show before it starts."""
    simulation, board = bedside.simulation_for(request), bedside.settings.board
    config = BridgeConfig(
        external=board.external_stimulator,
        wiring=board.wiring(),
        calibration=bedside.status.calibration,
        simulation=simulation,
    )
    steps = plan(request, config)
    warnings = bedside.warnings(steps)
    request, unscored = for_site(request, config, bedside.settings.site, bedside.folder)
    loud = _loud(request, steps, limit_nhl_db(request.infant(simulation)))
    return Job(request, simulation, loud=loud), [*warnings, *filter(None, [unscored])]


def _loud(request: Request, steps: list[Step], limit_db: float) -> str | None:
    level_db = max(step.train.level_nhl_db for step in steps)
    if request.protocol.goal == "threshold":
        highest_db = min(request.protocol.search.highest_db, limit_db)
        return f"from {level_db:.0f} dB nHL, up to {highest_db:.0f} if there is no response"
    return f"{level_db:.0f} dB nHL" if level_db > LOUD_NHL_DB else None
