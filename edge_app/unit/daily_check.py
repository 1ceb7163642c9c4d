"""The check that starts each day: the board's part, the sound to listen to, and the log."""

import itertools
from collections.abc import Iterator, Sequence
from threading import Event

from edge_app.store.store import Store
from edge_app.unit.selftest import converter, sound
from edge_app.unit.selftest.check import Check, capture, clicks
from edge_app.unit.status import DAILY_CHECK_KIND
from edge_app.unit.unit import Unit
from firmware_bridge.errors import BoardBusyError, DeviceError
from stimuli.levels import SIDES, Side
from stimuli.trains import Train

# Near a screening's level, since a half-blocked tube still lets a loud sound through.
LISTENING_NHL_DB = 40.0
_VERSION = 1
_LOOPBACK_S = 1.5
_LISTENING_BLOCKS = 300
_INTERVAL_MS = 47.0


def board_checks(unit: Unit) -> Iterator[Check]:
    """The quick part of the self-test. It plays soft clicks."""
    try:
        yield converter.internal_signal(unit.bridge)
        yield converter.noise(unit.bridge)
        for side in SIDES if unit.config.trigger == "loopback" else ():
            yield sound.loopback(capture(unit.bridge, _LOOPBACK_S, clicks(side)), side, unit.config)
    except BoardBusyError:
        raise
    except DeviceError as error:
        yield Check("board", "fail", None, str(error))
        raise


def play(unit: Unit, side: Side, stop: Event) -> None:
    """Soft clicks in one earphone, for half a minute at most."""
    with unit.bridge.acquire(Train(side, LISTENING_NHL_DB, _INTERVAL_MS)) as stream:
        for _ in itertools.islice(stream, _LISTENING_BLOCKS):
            if stop.is_set():
                return


def listening(played: Side, heard: str) -> Check:
    """`heard` is a side, "both" or "nothing". The listener was not told which side played."""
    causes = {
        played: None,
        "both": "One side's sound is in both earphones. Look for a mono or half-inserted plug.",
        "nothing": f"The {played} earphone is silent or distorted. Check its plug, tube and tip.",
    }
    swapped = "Left and right are swapped. Red goes to the right ear; check the plugs too."
    return Check.unless(causes.get(heard, swapped), f"{played} earphone", f"heard: {heard}")


def inspection(*, whole: bool) -> Check:
    cause = None if whole else "A lead, tube or tip is damaged or dirty. Replace it."
    return Check.unless(cause, "leads and tubes", "looked at")


def log_check(
    store: Store, checks: Sequence[Check], operator: str | None, *, simulated: bool
) -> None:
    record = {
        "version": _VERSION,
        "simulated": simulated,
        "operator": operator,
        "passed": all(check.outcome != "fail" for check in checks),
        "checks": [check._asdict() for check in checks],
    }
    store.unit_log.add(DAILY_CHECK_KIND, record)
