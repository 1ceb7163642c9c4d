"""Checks of the sound, as the loop-back shows it, and of the TTL line against it."""

import numpy as np

from edge_app.unit.selftest.check import Capture, Check, clicks
from firmware_bridge.config import BridgeConfig, Wiring
from firmware_bridge.converter import DELAY_SAMPLES
from firmware_bridge.host.follower import LATEST_MS
from stimuli.levels import SIDES, Side

# A channel carries clicks if their peaks reach this share of the drive. The ADC's filter leaves
# 0.3 of a click at 4 kSPS.
_PRESENT_SHARE = 0.03
_CROSSTALK_SHARE = 0.1
_GAIN_TOLERANCE_DB = 2.0
_FOUND_SHARE = 0.9
_PROMPT_MS = 1.0
_TTL_REACH_MS = 5.0
_TTL_DELAY_TOLERANCE_MS = 0.15
_TTL_JITTER_MS = 0.1


def loopback(run: Capture, side: Side, config: BridgeConfig) -> Check:
    train, own = clicks(side), 2 + SIDES.index(side)
    drive = config.calibration.peak_amplitude(train.sound, side, train.level_nhl_db)
    present_uv = _PRESENT_SHARE * drive * config.wiring.loopback_full_scale_v * 1e6
    own_uv, other_uv = (_click_peak_uv(run, channel) for channel in (own, 5 - own))
    gains = [onset.gain for onset in run.onsets if onset.gain is not None]
    judged = sum(onset.doubt != "gap" for onset in run.onsets)
    gain_db = 20 * np.log10(np.median(gains)) if gains else 0.0
    measured = f"{len(gains)} of {judged} clicks" + f", {gain_db:+.1f} dB" * bool(gains)
    if gains and abs(late_ms := _late_ms(run)) > _PROMPT_MS:
        measured += f", {late_ms:.0f} ms late"
    cause = None
    if max(abs(own_uv), abs(other_uv)) < present_uv:
        cause = (
            f"No sound reaches the {side} loop-back: the DAC is silent, or the wire to channel "
            f"{own + 1} is off. Check sound_card, the DAC's overlay and that wire."
        )
    elif abs(own_uv) < _CROSSTALK_SHARE * abs(other_uv):
        cause = "Left and right are swapped. The left output goes to channel 3, the right to 4."
    elif abs(other_uv) > _CROSSTALK_SHARE * abs(own_uv):
        cause = (
            f"The {side} sound also reaches the other side. "
            "Look for a mono plug, or a short between the outputs."
        )
    elif own_uv < 0:
        cause = f"The {side} loop-back is upside down. Swap the two inputs of channel {own + 1}."
    elif abs(gain_db) > _GAIN_TOLERANCE_DB:
        cause = (
            f"The {side} loop-back is {gain_db:+.1f} dB off its proper size. "
            "Check the divider's resistors against loopback_full_scale_v."
        )
    elif not gains and any(onset.doubt == "mistimed" for onset in run.onsets):
        cause = (
            f"The sound card plays early, or over {LATEST_MS:.0f} ms later than it says. "
            "Set sound_card to the I2S DAC, and take any processor or wireless link out of the "
            "sound's way."
        )
    elif not gains or len(gains) < _FOUND_SHARE * judged:
        cause = (
            f"The {side} clicks are too weak, cut or mistimed. Check the divider's resistors "
            "against loopback_full_scale_v, dac_delay_ms, and that the DAC's auto-mute is off."
        )
    return Check.unless(cause, f"{side} loop-back", measured)


def ttl(runs: list[Capture], config: BridgeConfig, *, is_trigger: bool) -> Check:
    """The time from each TTL edge to its sound leaving the DAC."""
    delays_ms = np.concatenate([_ttl_delays_ms(run, config.wiring) for run in runs])
    if not len(delays_ms):
        return Check("TTL", "skipped", None, "There is no sound to time it against.")
    in_reach = delays_ms[np.isfinite(delays_ms)]
    if len(in_reach) < _FOUND_SHARE * len(delays_ms):
        cause = "TTL pulses do not arrive. Check the wire from ttl_pin to the ADS1299's GPIO1."
        return Check("TTL", "fail", f"{len(in_reach)} of {len(delays_ms)} pulses", cause)
    delay_ms, jitter_ms = float(np.median(in_reach)), float(in_reach.std())
    measured = f"{delay_ms:.2f} ms before the sound, jitter {jitter_ms * 1000:.0f} µs"
    # An edge is seen only to the nearest sample.
    sample_ms = 1000 / runs[0].sample_rate_hz
    if jitter_ms > np.hypot(_TTL_JITTER_MS, sample_ms / 2):
        cause = 'The pulses are too uneven to time sweeps by. Use trigger = "loopback".'
    elif delay_ms > _TTL_REACH_MS:
        cause = 'The sound card is too late for the TTL trigger. trigger = "loopback" follows it.'
    elif abs(delay_ms - config.wiring.dac_delay_ms) > _TTL_DELAY_TOLERANCE_MS:
        cause = f"The TTL trigger would be off. Set dac_delay_ms = {delay_ms:.2f} in settings.toml."
    else:
        return Check("TTL", "pass", measured)
    return Check("TTL", "fail" if is_trigger else "warning", measured, cause)


def _click_peak_uv(run: Capture, channel: int) -> float:
    """The usual peak of a tenth of a second, with its sign. No onset need be known."""
    length = round(run.sample_rate_hz / 10)
    uv = run.uv[channel, : run.uv.shape[1] // length * length].reshape(-1, length)
    uv = uv - np.median(uv, axis=1, keepdims=True)
    up_uv, down_uv = np.median(uv.max(axis=1)), np.median(uv.min(axis=1))
    return float(up_uv if up_uv > -down_uv else down_uv)


def _late_ms(run: Capture) -> float:
    return float(np.median([onset.late_ms for onset in run.onsets if onset.doubt is None]))


def _ttl_delays_ms(run: Capture, wiring: Wiring) -> np.ndarray:
    """For each click that was found; infinite if no edge came when its sound was due."""
    per_ms = run.sample_rate_hz / 1000
    to_ear = (wiring.tube_delay_ms + wiring.loopback_tau_us / 1000) * per_ms + DELAY_SAMPLES
    edges = np.append(np.flatnonzero(run.ttl[1:] & ~run.ttl[:-1]) + 0.5, np.inf)
    delays_ms = []
    for onset in (onset for onset in run.onsets if onset.doubt is None):
        since_edges_ms = (onset.sample - to_ear - edges) / per_ms
        off_ms = np.abs(since_edges_ms - onset.late_ms - wiring.dac_delay_ms)
        delays_ms.append(
            since_edges_ms[off_ms.argmin()] if off_ms.min() < _TTL_REACH_MS else np.inf
        )
    return np.array(delays_ms)
