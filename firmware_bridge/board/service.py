"""Carries out one run after another for the app."""

from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from firmware_bridge.board.ads1299 import Ads1299
from firmware_bridge.board.ports import Ports
from firmware_bridge.board.preparation import prepare
from firmware_bridge.board.readloop import read_frames
from firmware_bridge.config import BridgeConfig, GroundCheck, Opened, Run, Started
from firmware_bridge.errors import DeviceError, RunBrokenError
from firmware_bridge.ring import Ring
from wavefive_errors import WavefiveError


def serve(
    app: Connection, ring: Ring, ports: Ports, config: BridgeConfig, app_alive: Callable[[], bool]
) -> None:
    """Answer each Run with Started and, when it has ended, None; or with an error."""
    chip = Ads1299(ports)
    chip.power_up()
    app.send(Opened(chip.chip_id, ports.warnings))
    while True:
        run: Run | GroundCheck = app.recv()
        try:
            if isinstance(run, GroundCheck):
                app.send(chip.ground_is_loose())
                continue
            ports.arrange(run.setup, run.elapsed_s)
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
                # Whatever fault ended the run says more, and the next run finds one that lasts.
                with suppress(DeviceError):
                    chip.stop()
            if not asked_to_stop:
                raise _why_silent(chip)
            app.send(None)
        except WavefiveError as error:
            app.send(error)


def _why_silent(chip: Ads1299) -> DeviceError:
    if wrong := chip.wrong_register():
        return RunBrokenError(
            f"The ADS1299 reset itself ({wrong}). Check its supply and the RESET wire."
        )
    return DeviceError("The ADS1299 answers but signals no data. Check the DRDY wire and its pin.")
