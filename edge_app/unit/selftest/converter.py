"""Checks of the ADS1299, and of how many of its frames the Pi catches."""

from typing import NamedTuple

import numpy as np

from edge_app.unit.selftest.check import Capture, Check, capture, clicks
from firmware_bridge.config import Source
from firmware_bridge.converter import NOISE_UV, TEST_SIGNAL_UV
from firmware_bridge.host.client import Bridge
from stimuli.trains import Mix

RATES_HZ = (16000, 8000, 4000)

# The lowest rate is the one that a busy Pi still keeps up with.
_QUIET_RATE_HZ = 4000
_TEST_SIGNAL_TOLERANCE = 0.05
_NOISE_TIMES_DATASHEET = (0.3, 3.0)
# The internal oscillator's, over its whole range of temperature.
_RATE_TOLERANCE = 0.025
# A sweep with what the filter needs around it. A gap too long to bridge spoils it.
_SWEEP_S = 0.02
_CLEAN_SHARE, _USABLE_SHARE = 0.01, 0.2
# Past this share of frames, a lower rate read whole is better than a higher one bridged.
_MOST_BRIDGED = 0.03
_BUSY = (
    "The Pi is too busy, or the SPI wires too long. Close other programs, start wavefive "
    "by its service, and check the DRDY and MISO wires."
)


class Loss(NamedTuple):
    """The shares of frames and of sweeps that were lost at one nominal rate."""

    rate_hz: int
    true_rate_hz: float
    frames: float
    sweeps: float

    def __str__(self) -> str:
        return f"{self.frames:.2%} at {self.rate_hz} SPS"


def chip_id(bridge: Bridge) -> Check:
    return Check("chip id", "pass", f"0x{bridge.chip_id:02X}")


def registers(bridge: Bridge) -> Check:
    """The driver reads back all that it writes, so it is enough to have it write each setting."""
    sources: tuple[Source, ...] = ("test", "electrodes", "shorted")
    for rate_hz, source in zip(RATES_HZ, sources, strict=True):
        with bridge.acquire(source=source, sample_rate_hz=rate_hz):
            pass
    return Check("registers", "pass", "read back as written")


def internal_signal(bridge: Bridge) -> Check:
    uv = capture(bridge, 1.1, source="test", sample_rate_hz=_QUIET_RATE_HZ).uv
    low_uv, high_uv = np.percentile(uv, [20, 80], axis=1)
    sizes_uv = (high_uv - low_uv) / 2
    worst = int(np.abs(sizes_uv - TEST_SIGNAL_UV).argmax())
    cause = None
    if abs(sizes_uv[worst] / TEST_SIGNAL_UV - 1) > _TEST_SIGNAL_TOLERANCE:
        cause = (
            f"Channel {worst + 1} should show ±{TEST_SIGNAL_UV:.0f} µV. Check the analogue supply "
            "(±2.5 V) and the reference's capacitors; if they are right, the chip is damaged."
        )
    return Check.unless(cause, "test signal", f"±{sizes_uv[worst]:.0f} µV")


def noise(bridge: Bridge) -> Check:
    run = capture(bridge, 1.0, source="shorted", sample_rate_hz=_QUIET_RATE_HZ)
    rms_uv = run.uv[:, run.valid].std(axis=1) if run.valid.any() else np.zeros(len(run.uv))
    lowest_uv, highest_uv = (NOISE_UV[_QUIET_RATE_HZ] * times for times in _NOISE_TIMES_DATASHEET)
    cause = None
    if rms_uv.min() < lowest_uv:
        cause = (
            f"Channel {rms_uv.argmin() + 1} is quieter than any working converter, so it is not "
            "converting. Check the analogue supply, the reference and the MISO wire."
        )
    elif rms_uv.max() > highest_uv:
        cause = (
            f"Channel {rms_uv.argmax() + 1} is over {highest_uv:.1f} µV with its input shorted. "
            "The supply is noisy or bits are misread: run on battery, and shorten the SPI wires."
        )
    return Check.unless(cause, "noise", f"{rms_uv.min():.2f} to {rms_uv.max():.2f} µV rms")


def measure_losses(bridge: Bridge, seconds: float, *, pulses: bool) -> list[Loss]:
    """With sound, and TTL pulses if the trigger needs them: the read loop's other work."""
    train = None if bridge.config.external else Mix((clicks("both"),), pulses)
    return [
        _loss(rate_hz, capture(bridge, seconds, train, sample_rate_hz=rate_hz))
        for rate_hz in RATES_HZ
    ]


def sample_rate(losses: list[Loss]) -> Check:
    best = min(losses, key=lambda loss: loss.frames)
    error = best.true_rate_hz / best.rate_hz - 1
    cause = None
    if abs(error) > _RATE_TOLERANCE:
        cause = (
            "The chip's clock is off, or DRDY edges are false or missed. "
            "Check that CLKSEL is high, and the DRDY wire."
        )
    return Check.unless(cause, "sample rate", f"{best.true_rate_hz:.1f} SPS ({error:+.2%})")


def held_rate(losses: list[Loss]) -> Loss | None:
    """The highest clean rate; but 4 kSPS dulls the waves, so some loss above it is preferred."""
    *sharp, dull = losses
    if sharp[0].frames > _MOST_BRIDGED >= sharp[1].frames:
        del sharp[0]
    clean = [loss for loss in sharp if loss.sweeps <= _CLEAN_SHARE]
    choices = [*clean, min(sharp, key=lambda loss: loss.sweeps), dull]
    return next((loss for loss in choices if loss.sweeps <= _USABLE_SHARE), None)


def lost_frames(losses: list[Loss], chosen_rate_hz: int | None) -> Check:
    """`chosen_rate_hz` is the one in the settings, if any: then that one has to hold."""
    name, measured = "lost frames", ", ".join(map(str, losses))
    held = held_rate(losses)
    if held is None:
        return Check(name, "fail", measured, f"Too many frames are lost at every rate. {_BUSY}")
    used = next((loss for loss in losses if loss.rate_hz == chosen_rate_hz), held)
    cost = f"Lost frames cost {used.sweeps:.0%} of the sweeps at {used.rate_hz} SPS."
    if used.sweeps > _USABLE_SHARE:
        remedy = f"Remove sample_rate_hz from settings.toml: the unit holds {held.rate_hz} SPS."
        return Check(name, "fail", measured, f"{cost} {remedy}")
    if used.sweeps > _CLEAN_SHARE:
        harmless = "Those are left out, so results are right but take longer."
        return Check(name, "warning", measured, f"{cost} {harmless} {_BUSY}")
    if held.rate_hz == RATES_HZ[-1]:
        dull = f"The unit holds only {held.rate_hz} SPS, which blunts the early waves."
        return Check(name, "warning", measured, f"{dull} {_BUSY}")
    return Check(name, "pass", measured)


def _loss(rate_hz: int, run: Capture) -> Loss:
    length = round(_SWEEP_S * rate_hz)
    whole = run.valid[: len(run.valid) // length * length].reshape(-1, length).all(axis=1)
    return Loss(
        rate_hz, run.sample_rate_hz, run.lost_frames / len(run.valid), 1 - float(whole.mean())
    )
