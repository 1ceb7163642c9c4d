"""Runs the checks in turn, and keeps the outcome in the unit's log."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from edge_app.store.database import now
from edge_app.unit.selftest import blank, converter, sound, system
from edge_app.unit.selftest.check import Check, capture, clicks
from edge_app.unit.status import SELFTEST_KIND
from edge_app.unit.unit import Unit
from firmware_bridge.config import NO_TTL_WIRE
from firmware_bridge.errors import BoardBusyError, DeviceError, WrongRateError
from firmware_bridge.simulation import Simulation
from stimuli.levels import SIDES

_VERSION = 1
_SOUND_CHECKS = ("left loop-back", "right loop-back", "TTL", blank.NAME)
_BOARD_CHECKS = (
    *("chip id", "real time and mixer", "registers", "test signal", "noise"),
    *("steady running", "sample rate", "lost frames", *_SOUND_CHECKS),
)
_LOOPBACK_S = 2.0


@dataclass
class SelfTest:
    """`held_rate_hz` is the sample rate that exams take from now on, if the test found one."""

    at: str
    simulated: bool
    held_rate_hz: int | None = None
    checks: list[Check] = field(default_factory=list)

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.outcome == "fail"]

    def as_record(self) -> dict[str, Any]:
        checks = [check._asdict() for check in self.checks]
        return vars(self) | {"passed": not self.failures, "checks": checks}


def run_selftest(
    simulation: Simulation | None = None,
    seconds_a_rate: float = 5.0,
    listener: Callable[[Check], None] | None = None,
) -> SelfTest:
    """It needs the board to itself, and plays soft clicks."""
    test = SelfTest(now(), simulation is not None)
    # Only the loop-back can time the TTL line.
    with Unit(simulation, trigger="loopback", nominal=True) as unit:
        for check in _checks(unit, test, seconds_a_rate):
            test.checks.append(check)
            if listener:
                listener(check)
        unit.store.unit_log.add(SELFTEST_KIND, {"version": _VERSION, **test.as_record()}, test.at)
    return test


def _checks(unit: Unit, test: SelfTest, seconds_a_rate: float) -> Iterator[Check]:
    left = list(_BOARD_CHECKS)
    try:
        for check in _board_checks(unit, test, seconds_a_rate):
            left.remove(check.name)
            yield check
    except BoardBusyError:
        raise
    except DeviceError as error:
        of_rate = isinstance(error, WrongRateError) and "sample rate" in left
        yield Check(left.pop(left.index("sample rate") if of_rate else 0), "fail", None, str(error))
    yield from (Check(name, "skipped") for name in left)
    yield system.disk(unit)
    yield system.clock(unit)


def _board_checks(unit: Unit, test: SelfTest, seconds_a_rate: float) -> Iterator[Check]:
    bridge, board = unit.bridge, unit.settings.board
    yield converter.chip_id(bridge)
    if bridge.warnings:
        yield Check("real time and mixer", "warning", None, " ".join(bridge.warnings))
    else:
        yield Check("real time and mixer", "skipped" if unit.simulation else "pass")
    yield converter.registers(bridge)
    yield converter.internal_signal(bridge)
    yield converter.noise(bridge)

    losses = converter.measure_losses(bridge, seconds_a_rate, pulses=board.trigger == "ttl")
    yield Check("steady running", "pass", f"{len(losses) * seconds_a_rate:g} s without a reset")
    yield converter.sample_rate(losses)
    yield converter.lost_frames(losses, board.sample_rate_hz)
    if (held := converter.held_rate(losses)) is None:
        return
    test.held_rate_hz = held.rate_hz
    if board.external_stimulator:
        return

    runs = []
    for side in SIDES:
        runs.append(capture(bridge, _LOOPBACK_S, clicks(side), sample_rate_hz=held.rate_hz))
        yield sound.loopback(runs[-1], side, unit.config)
    if unit.config.wiring.front_end == "spi":
        yield sound.ttl(runs, unit.config, is_trigger=board.trigger == "ttl")
    elif board.trigger == "ttl":
        yield Check("TTL", "fail", None, NO_TTL_WIRE)
    else:
        yield Check("TTL", "skipped")
    if not test.failures:
        yield blank.blank_run(bridge, held.rate_hz)
