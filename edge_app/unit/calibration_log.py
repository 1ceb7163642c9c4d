"""The sound level meter's readings, as the unit keeps them."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta

from edge_app.settings.board import BoardSettings
from edge_app.store.store import Store
from stimuli.levels import Calibration, MeterScale, Side, Transducer

_KIND = "calibration"
# Version 1 has no `scale`: all its readings are in peSPL.
_VERSION = 2
_VALID_FOR = timedelta(days=365)


@dataclass(frozen=True)
class Reading:
    """`reading_db` is what the meter showed, and `full_scale_pespl_db` what follows from it.

    Both are on `scale`.
    """

    at: str
    operator: str
    simulated: bool
    transducer: Transducer
    ear: Side
    stimulus: str
    coupler: str
    reading_db: float
    full_scale_pespl_db: float
    scale: MeterScale = "peSPL"

    @property
    def due(self) -> bool:
        return datetime.now().astimezone() - datetime.fromisoformat(self.at) > _VALID_FOR


def save_readings(store: Store, readings: list[Reading]) -> None:
    with store.transaction():
        for reading in readings:
            store.unit_log.add(_KIND, {"version": _VERSION, **asdict(reading)}, reading.at)


def readings_in_force(store: Store, board: BoardSettings, *, simulated: bool) -> list[Reading]:
    """The latest for each ear and stimulus, on the transducer that is now fitted."""
    latest = {}
    for _, record in store.unit_log.entries(_KIND):
        if record.pop("version") <= _VERSION:
            reading = Reading(**record)
            if (reading.simulated, reading.transducer) == (simulated, board.transducer):
                latest[reading.stimulus, reading.ear] = reading
    return [latest[key] for key in sorted(latest)]


def calibration_of(readings: list[Reading], board: BoardSettings) -> Calibration:
    return replace(
        board.uncalibrated(),
        full_scale_db={(r.ear, r.stimulus): r.full_scale_pespl_db for r in readings},
        peak_to_peak=frozenset((r.ear, r.stimulus) for r in readings if r.scale == "ppeSPL"),
    )
