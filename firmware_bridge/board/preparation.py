"""Gets a run's sound ready, inside the level limit."""

from firmware_bridge.board.ads1299 import loopback_gain
from firmware_bridge.board.player import Player
from firmware_bridge.board.ports import Ports
from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.converter import EEG_GAIN
from firmware_bridge.limit import bounded_audio
from firmware_bridge.ring import Ring
from wavefive_errors import InputError


def prepare(run: Run, ring: Ring, ports: Ports, config: BridgeConfig) -> tuple[Player | None, int]:
    if run.train is None or config.external:
        return None, EEG_GAIN
    if run.train.sound.kind == "tone" and 2 * run.train.sound.frequency_hz > run.sample_rate_hz:
        raise InputError(
            f"The loop-back cannot time a {run.train.sound.name} at {run.sample_rate_hz} samples "
            "a second. Raise sample_rate_hz."
        )
    audio = bounded_audio(run.train, config.calibration, infant=run.infant)
    ports.audio.set_volume()
    peak_uv = audio.peaks.max() * config.wiring.loopback_full_scale_v * 1e6
    return Player(ports, ring, run.train, audio, run.sample_rate_hz), loopback_gain(peak_uv)
