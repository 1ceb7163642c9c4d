"""The bridge process: opens the board, then carries out one run after another."""

import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from firmware_bridge.ads1299 import EEG_GAIN, Ads1299, loopback_gain
from firmware_bridge.config import BridgeConfig, Run
from firmware_bridge.errors import DeviceError, RunBrokenError
from firmware_bridge.limit import bounded_audio
from firmware_bridge.player import Player
from firmware_bridge.ports import Ports
from firmware_bridge.readloop import read_frames
from firmware_bridge.ring import Ring
from stimuli.errors import InputError, WavefiveError


@dataclass(frozen=True)
class Opened:
    chip_id: int
    warnings: list[str]


@dataclass(frozen=True)
class Started:
    loop_gain: int


def open_ports(config: BridgeConfig) -> AbstractContextManager[Ports]:
    if config.simulation:
        from firmware_bridge.sim.board import open_simulated

        return open_simulated(config.simulation, config.wiring)
    from firmware_bridge.pi import open_pi

    return open_pi(config.wiring)


def serve(
    app: Connection, ring: Ring, ports: Ports, config: BridgeConfig, app_alive: Callable[[], bool]
) -> None:
    """Answer each Run with Started and, when it has ended, None; or with an error."""
    chip = Ads1299(ports)
    chip.power_up()
    app.send(Opened(chip.chip_id, ports.warnings))
    while True:
        run: Run = app.recv()
        try:
            player, loop_gain = prepare(run, ring, ports, config)
            chip.start(run.sample_rate_hz, run.source, loop_gain)
            try:
                app.send(Started(loop_gain))
                asked_to_stop = read_frames(
                    ports,
                    ring,
                    player,
                    app_alive,
                    frame_bytes=chip.frame_bytes,
                    speed_hz=config.wiring.spi_speed_hz,
                )
            finally:
                ports.audio.stop()
                ports.gpio.set_ttl(False)
                chip.stop()
            if not asked_to_stop:
                raise _why_silent(chip)
            app.send(None)
        except WavefiveError as error:
            app.send(error)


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


def _why_silent(chip: Ads1299) -> DeviceError:
    if wrong := chip.wrong_register():
        return RunBrokenError(
            f"The ADS1299 reset itself ({wrong}). Check its supply and the RESET wire."
        )
    return DeviceError("The ADS1299 answers but signals no data. Check the DRDY wire and its pin.")


def main() -> None:
    socket_fd, ring_fd, app_pid = map(int, sys.argv[1:])
    # The app closing its end, or dying, is the normal way out.
    with Connection(socket_fd) as app, suppress(EOFError, ConnectionError):
        config: BridgeConfig = app.recv()
        try:
            with open_ports(config) as ports:
                serve(app, Ring(ring_fd), ports, config, lambda: os.getppid() == app_pid)
        except WavefiveError as error:
            app.send(error)
