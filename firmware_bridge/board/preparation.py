"""Gets a run's sound ready, inside the level limit."""

from dataclasses import replace

import numpy as np

from firmware_bridge.board.ads1299 import loopback_gain
from firmware_bridge.board.player import Player
from firmware_bridge.board.ports import Ports
from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.converter import EEG_GAIN
from firmware_bridge.limit import bounded_mix
from firmware_bridge.ring import Ring
from stimuli.trains import Mix
from wavefive_errors import InputError


def prepare(run: Run, ring: Ring, ports: Ports, config: BridgeConfig) -> tuple[Player | None, int]:
    if run.train is None or config.external:
        return None, EEG_GAIN
    mix = Mix.of(run.train)
    if config.trigger == "ttl":
        mix = replace(mix, pulses=True)
    elif config.wiring.front_end == "hackeeg":
        mix = replace(mix, pulses=False)
    for sound in (train.sound for train in mix.trains):
        hz = sound.frequency_hz if sound.kind == "tone" else sound.band_hz or 0
        if 2 * hz > run.sample_rate_hz:
            raise InputError(
                f"The loop-back cannot time a {sound.name} at {run.sample_rate_hz} samples "
                "a second. Raise sample_rate_hz."
            )
    audios = bounded_mix(mix.trains, config.calibration, infant=run.infant)
    ports.audio.set_volume()
    peak_uv = (
        np.sum([audio.peaks for audio in audios], axis=0).max()
        * config.wiring.loopback_full_scale_v
        * 1e6
    )
    return Player(ports, ring, mix, audios, run.sample_rate_hz), loopback_gain(peak_uv)
